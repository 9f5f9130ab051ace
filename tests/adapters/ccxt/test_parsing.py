"""Quotes, candles, fills and positions arrive whole and exact."""

import json
from datetime import timedelta
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest

from adapters import SetupError
from adapters.clock import VirtualClock, from_ms
from adapters.sandbox import DIALECTS, Sandbox
from adapters.sandbox.messages import Reply
from tests.adapters.ccxt import test_bybit, test_untested
from tests.adapters.ccxt.kit import MINUTE, START, START_MS, Canned, connect, sell

RECORDED = Path(__file__).parents[4] / "shared/data/exchange"
PERPETUALS = [name for name, dialect in DIALECTS.items() if dialect.perpetual]


def opened(dialect, **settings):
    return Sandbox(
        dialect, VirtualClock(START), volatility=0, rate_limits=False, band="0.8", **settings
    )


@pytest.mark.parametrize(("bid", "ask"), [(0, 0), (0, 60_000), (60_010, 60_000)])
def test_a_bad_quote_is_passed_on_as_it_is(sandbox, bid, ask):
    sandbox.set_quote("BTC", bid, ask)
    quote = connect(sandbox).quotes(sandbox.symbols)[sandbox.symbols[0]]
    assert (quote.bid, quote.ask) == (bid, ask)


@pytest.mark.parametrize("sandbox", ["binance-usdm", "okx"], indirect=True)
def test_a_stale_quote_keeps_the_exchanges_stamp(sandbox):
    sandbox.set_quote("BTC", age_s=600)
    assert connect(sandbox).quotes(sandbox.symbols)[sandbox.symbols[0]].time == START - 10 * MINUTE


def test_history_is_paged_across_a_gap_longer_than_a_page(sandbox):
    sandbox.drop_candles("BTC", START - 2000 * MINUTE, START - 900 * MINUTE)
    sandbox.set_volume("BTC", 7)
    sandbox.clock.sleep(59)
    candles = connect(sandbox).candles(
        sandbox.symbols[0], MINUTE, START - 2200 * MINUTE, START + 5 * MINUTE
    )
    minutes = np.r_[-2200:-2000, -900:0]
    assert candles.time_ms.tolist() == (START_MS + 60_000 * minutes).tolist()
    assert set(candles.volume) == {7}


def test_a_bar_that_no_candles_add_up_to_is_refused():
    with opened("okx") as sandbox, pytest.raises(SetupError, match="1m, 3m"):
        connect(sandbox).candles("BTC/USDT", timedelta(seconds=90), START - 9 * MINUTE, START)


@pytest.mark.parametrize(("dialect", "count"), [("binance", 1005), ("okx-swap", 205)])
def test_fills_beyond_one_page_all_arrive_though_they_share_a_millisecond(dialect, count):
    with opened(dialect) as sandbox:
        exchange, order = connect(sandbox), sell(sandbox, "50", "61000", post_only=True)
        exchange.place(order)
        for _ in range(count):
            sandbox.trade_through("BTC", "0.001")
        fills = exchange.look_up(order).fills
        assert len(fills) == count
        assert {(fill.trade_id, fill.quantity, fill.fee) for fill in fills} == {
            (trade.trade_id, trade.quantity, trade.fee) for trade in sandbox.trades
        }


@pytest.mark.parametrize(("fees_in", "currency"), [("received", "BTC"), ("BNB", "BNB")])
def test_fees_keep_their_currency(fees_in, currency):
    with opened("binance", fees_in=fees_in) as sandbox:
        (fill,) = connect(sandbox).place(sell(sandbox, price="61000", side="buy")).fills
        assert (fill.fee, fill.fee_currency) == (sandbox.trades[0].fee, currency)


@pytest.mark.parametrize("dialect", ["binance", "okx"])
def test_numbers_keep_more_digits_than_a_float_has(dialect):
    held, rules = Decimal("123456789012.12345678"), {"PEPE": {"lot": "1e-8", "tick": "1e-10"}}
    with opened(dialect, prices={"PEPE": "1e-6"}, rules=rules, balances={"PEPE": held}) as sandbox:
        exchange, order = connect(sandbox), sell(sandbox, "9123456789.12345678", "9e-7")
        assert exchange.account().balances["PEPE"].total == held
        exchange.place(order)
        assert exchange.look_up(order).filled == order.quantity == -sandbox.traded("PEPE")


@pytest.mark.parametrize("dialect", PERPETUALS)
def test_positions_and_leverage_are_the_exchanges(dialect):
    with opened(dialect, positions={"BTC": "-0.12345", "ETH": 3}, leverage=7) as sandbox:
        exchange = connect(sandbox)
        account = exchange.account()
        assert {s: size for s, size in account.positions.items() if size} == sandbox.positions
        assert set(account.leverage.values()) == {7}
        sandbox.liquidate("BTC")
        assert exchange.account().positions["BTC/USDT:USDT"] == 0


@pytest.mark.parametrize("dialect", PERPETUALS)
def test_hedge_mode_is_refused_with_the_mend(dialect):
    with opened(dialect) as sandbox:
        sandbox.set_hedge_mode()
        with pytest.raises(SetupError, match="one-way mode"):
            connect(sandbox).account()


@pytest.mark.parametrize("dialect", PERPETUALS)
def test_forty_days_of_funding_all_arrive(dialect):
    with opened(dialect, positions={"BTC": 1}) as sandbox:
        sandbox.clock.sleep(40 * 86_400)
        assert len(sandbox.funding) == 120
        assert connect(sandbox).funding("BTC/USDT:USDT", START) == sandbox.funding


def recorded(exchange_id, name):
    if not (path := RECORDED / exchange_id / f"fetch_{name}.json").exists():
        pytest.skip("the recorded replies are absent")
    return json.loads(path.read_text())


def instruments():
    steps = {"tickSz": "0.1", "lotSz": "0.00000001", "state": "live"}
    btc = {"instType": "SPOT", "instId": "BTC-USDT", "baseCcy": "BTC", "quoteCcy": "USDT", **steps}
    return {"/api/v5/public/instruments": {"code": "0", "data": [btc]}}


@pytest.mark.parametrize(
    ("exchange_id", "markets", "paths"),
    [
        ("okx", instruments(), ("/api/v5/market/", "tickers", "books", "candles")),
        ("bybit", test_bybit.SPOT, ("/v5/market/", "tickers", "orderbook", "kline")),
    ],
)
def test_recorded_public_replies_are_read(exchange_id, markets, paths):
    names = "tickers_BTC_ETH", "order_book_BTC_USDT", "ohlcv_BTC_USDT"
    tickers, book, bars = records = [recorded(exchange_id, name) for name in names]
    replies = {paths[0] + p: r["http_response"] for p, r in zip(paths[1:], records, strict=True)}
    rows, hour = bars["parsed_response"], timedelta(hours=1)
    with Canned(exchange_id, "BTC/USDT", markets | replies, mode="public") as canned:
        canned.clock.move_to(now := from_ms(rows[-1][0]) + MINUTE)
        quote = canned.exchange.quotes(["BTC/USDT"])["BTC/USDT"]
        best_ask = canned.exchange.order_book("BTC/USDT").asks[0]
        candles = canned.exchange.candles("BTC/USDT", hour, from_ms(rows[0][0]), now + hour)
    assert float(quote.bid) == tickers["parsed_response"]["BTC/USDT"]["bid"]
    assert list(map(float, best_ask)) == book["parsed_response"]["asks"][0][:2]
    assert candles.close.tolist() == [row[4] for row in rows[:-1]]


def test_a_server_that_does_not_tell_the_leverage_is_taken_to_give_none():
    btc = test_untested.MARKET | {"contractType": "PERPETUAL", "marginAsset": "USDT"}
    replies = {
        "/fapi/v1/exchangeInfo": {"symbols": [btc]},
        "/fapi/v3/account": {"assets": []},
        "/fapi/v1/positionSide/dual": {"dualSidePosition": False},
        "/fapi/v1/leverageBracket": [],
        "/fapi/v1/symbolConfig": Reply(404, {}),
        "/fapi/v3/positionRisk": [],
    }
    with Canned("binanceusdm", "BTC/USDT:USDT", replies) as canned:
        assert canned.exchange.account().leverage == {}
