"""Whole runs on each dialect, within the exchange's own rate limits and price bands."""

import math
from collections import Counter
from decimal import Decimal

import pytest

from adapters.sandbox import DIALECTS
from adapters.sandbox.dialects.kraken import protocol
from harness.rig import Crash, crash
from tests.adapters.ccxt.kit import connect, problems

STYLES = pytest.mark.parametrize("style", ["taker", "maker"])
TEN = dict.fromkeys(("BTC", "ETH", "SOL", "XRP", "ADA", "DOT", "LTC", "XLM", "UNI", "DOGE"), 100)
PACED = {"options": {"rate_limit": True}}


@pytest.fixture
def real_rig(make_rig):
    return lambda dialect, **settings: make_rig(dialect, rate_limits=True, band=None, **settings)


def let_resting_orders_fill(rig, *shares):
    def each_step(trader):
        for symbol in rig.sandbox.symbols:
            for share in shares:
                rig.sandbox.trade_through(symbol, share)

    rig.each_step = each_step


@STYLES
@pytest.mark.parametrize("dialect", DIALECTS)
def test_a_liquidation_with_faults_and_a_kill_completes_with_equal_books(real_rig, dialect, style):
    rig = real_rig(dialect).configure(
        exchange=PACED, orders={"style": style}, schedule={"horizon": "6m"}
    )
    let_resting_orders_fill(rig, "0.5")
    rig.sandbox.inject("place", "drop", after=True)
    rig.sandbox.inject("place", "lagging_fills", skip=1, count=1)
    rig.sandbox.inject("look_up", "error", skip=1)
    rig.sandbox.inject("cancel", "race")
    rig.after(1, rig.sandbox.inject, "place", "invisible", count=2)
    rig.after(2, crash)
    with pytest.raises(Crash):
        rig.run()
    rig.clock.sleep(45)
    rig.finish()
    rig.check_holdings()
    assert {request.fault and request.fault.name for request in rig.placed()} >= {"invisible"}


def sell_ten(rig, style, tick_s, ticks):
    """Asserts that each coin trades in each tick, and that no call is over a limit."""
    schedule = {"tick": f"{tick_s}s", "horizon": f"{tick_s * ticks}s"}
    terms = {"orders": {"style": style}, "strategy": {"name": "twap"}, "schedule": schedule}
    rig.configure(dict.fromkeys(TEN, "80"), exchange=PACED, **terms)
    assert rig.run()["state"] == "completed"
    assert rig.sandbox.over_limit == []
    traded = {(order.tick, order.symbol) for order in rig.rows("orders") if order.filled}
    assert sorted(Counter(tick for tick, _ in traded).values())[-ticks:] == [len(TEN)] * ticks


@pytest.mark.parametrize(
    ("style", "shares"), [("taker", ()), ("maker", ("0.5", 1)), ("maker", ("0.4",))]
)
def test_ten_coins_on_krakens_lowest_tier_trade_every_minute(real_rig, monkeypatch, style, shares):
    monkeypatch.setattr(protocol, "HISTORY", (*protocol.HISTORY, "QueryTrades"))
    rig = real_rig("kraken", prices=TEN, account_mode="starter")
    let_resting_orders_fill(rig, *shares)
    sell_ten(rig, style, tick_s=60, ticks=10)
    rig.check_books()


def test_and_also_if_each_order_fills_at_ten_prices(real_rig, monkeypatch):
    monkeypatch.setattr(protocol, "HISTORY", (*protocol.HISTORY, "QueryTrades"))
    rig = real_rig("kraken", prices=TEN)
    for coin in TEN:
        rig.sandbox.set_depth(coin, 2)
    sell_ten(rig, "taker", tick_s=60, ticks=4)
    ours, theirs = rig.rows("fills"), rig.sandbox.trades
    assert len(ours) < len(theirs)
    for total in (lambda f: f.quantity, lambda f: f.quantity * f.price, lambda f: f.fee):
        assert sum(map(total, ours)) == pytest.approx(sum(map(total, theirs)), abs=Decimal("1e-6"))
    rig.check_holdings()


@STYLES
@pytest.mark.parametrize("dialect", ["bybit", "bybit-linear", "coinbase", "kraken", "kucoin"])
def test_the_shortest_tick_that_is_stated_will_do(real_rig, dialect, style):
    rig = real_rig(dialect, prices=TEN)
    let_resting_orders_fill(rig, 1)
    stated = connect(rig.sandbox, paced=True).shortest_tick(len(TEN), style == "maker")
    sell_ten(rig, style, math.ceil(stated.total_seconds()), ticks=5)


@pytest.mark.parametrize("dialect", ["bybit", "bybit-linear", "coinbase", "kraken", "kucoin"])
def test_the_review_finds_the_key_the_fees_and_the_coins_elsewhere(real_rig, dialect):
    sandbox = real_rig(dialect).sandbox
    sandbox.set_fees(maker="0.0002", taker="0.0007")
    sandbox.hold_elsewhere("earn", "BTC", "2.9")
    exchange = connect(sandbox, paced=True)
    review = exchange.review_account()
    assert {check.level for check in review.checks} == {"ok"}
    assert review.checks[-1].message == "The account's fees are 7 bp as taker and 2 bp as maker"
    assert list(review.elsewhere["BTC"].values()) == [Decimal("2.9")]
    sandbox.set_key(may_trade=False, may_withdraw=True)
    assert {level for level, _ in problems(exchange.review_account())} == {"error", "warning"}
    assert "place" not in {request.kind for request in sandbox.requests}
