"""What `plan` proves of an account and its markets, and what a run says of them."""

from datetime import timedelta
from decimal import Decimal

import pytest

from adapters.ccxt import CcxtExchange
from bot.errors import InputError
from bot.planning.plan import make_plan
from harness import kit

SHORT = {"horizon": "2m"}


def checks(rig, level):
    found = make_plan(rig.config, live=False)["checks"]
    assert rig.sandbox.orders == []
    return "\n".join(check["message"] for check in found if check["level"] == level)


def told_at_the_start(rig):
    return "\n".join(event.message for event in rig.rows("events") if event.kind == "preflight")


def test_a_key_that_may_not_trade_is_an_error_and_one_that_may_withdraw_a_warning(any_rig):
    any_rig.sandbox.set_key(may_trade=False, may_withdraw=True)
    assert "not trade" in checks(any_rig, "error")
    assert "may withdraw" in checks(any_rig, "warning")
    with pytest.raises(InputError, match="not trade"):
        any_rig.run()


def test_every_problem_is_listed_at_once(make_rig):
    rig = make_rig(balances={"BTC": 1, "SOL": 5})
    rig.configure({"BTC": "2", "ETH": "all", "SOL": "0.001", "BNB": "1"})
    rig.sandbox.delist("BNB")
    rig.sandbox.set_key(may_trade=False)
    errors = checks(rig, "error")
    for words in ("not trade", "not list BNB/USDT", "balance is 1", "has no ETH", "0.001 SOL is"):
        assert words in errors


def test_a_wrong_account_mode_hides_no_other_problem(make_rig):
    rig = make_rig("binance-usdm")
    model = {"reversion": [[1, 0], [0, 2]], "mean": [6e4, 3e3], "covariance": [[1e6, 0], [0, 3e3]]}
    rig.configure({"BTC": "1", "ETH": "0.0001"}, strategy={"estimator": "fixed", "model": model})
    rig.sandbox.delist("BTC")
    rig.sandbox.set_hedge_mode()
    errors = checks(rig, "error")
    for words in ("one-way", "not list BTC/USDT:USDT", "0.0001 ETH is under"):
        assert words in errors


@pytest.mark.parametrize("broken", ["requests", "adapter"])
def test_what_could_not_be_checked_stops_nothing(rig, monkeypatch, broken):
    rig.configure(schedule=SHORT).sandbox.inject("review", "error", times=1000)
    rig.sandbox.inject("rehearse", "error", times=1000)
    if broken == "adapter":
        monkeypatch.setattr(CcxtExchange, "review_account", lambda self: 1 / 0)
    assert "not checked" in checks(rig, "warning")
    assert checks(rig, "error") == ""
    rig.finish()


@pytest.mark.parametrize(("dialect", "place"), [("binance", "earn"), ("okx", "funding")])
def test_coins_that_all_cannot_reach_are_named_to_the_end(make_rig, dialect, place):
    rig = make_rig(dialect, balances={"BTC": "0.1"})
    rig.sandbox.hold_elsewhere(place, "BTC", "2.9")
    assert "move the 2.9 BTC in" in checks(rig.configure({"BTC": "3"}), "error")
    assert "2.9 BTC in" in checks(rig.configure({"BTC": "all"}, schedule=SHORT), "warning")
    status = rig.finish()
    assert kit.filled(status) == {"BTC": Decimal("0.1")}
    for words in (told_at_the_start(rig), status["reason"], rig.rows("events")[-1].message):
        assert "2.9 BTC in" in words
        assert place in words.lower()


def test_a_settlement_before_the_deadline_is_said_by_plan_and_run(make_rig):
    rig = make_rig("binance-usdm").configure(schedule={"horizon": "8h"})
    rig.sandbox.announce_delisting("BTC", kit.START + timedelta(hours=1))
    rig.sandbox.announce_delisting("ETH", kit.START + timedelta(days=3))
    rig.after(0, rig.stop.set)
    warnings = checks(rig, "warning")
    rig.run()
    for words in (warnings, told_at_the_start(rig)):
        assert "BTC/USDT:USDT: it is to be settled and delisted at 2024-03-01T13:00:00Z" in words
        assert "ETH" not in words


def test_a_tick_too_short_for_the_basket_comes_with_one_that_would_do(rig, monkeypatch):
    each = timedelta(seconds=3.2)
    monkeypatch.setattr(CcxtExchange, "shortest_tick", lambda self, assets, maker: assets * each)
    assert 'tick = "7s" would do' in checks(rig.configure(schedule={"tick": "6s"}), "warning")
    assert "schedule.tick" not in checks(rig.configure(schedule={"tick": "7s"}), "warning")


def test_the_cost_of_a_spread_that_the_tick_makes_wide_is_shown(make_rig):
    prices = {"BTC": 60_000, "ETH": "0.000000455"}
    rules = {"ETH": {"tick": "0.00000001", "lot": 1}}
    rig = make_rig(prices=prices, rules=rules, volatility=0).configure({"ETH": "1000000000"})
    assert "220 bp. Crossing it costs 110 bp from the mid, or 5.00 USDT" in checks(rig, "warning")


def test_a_position_too_small_to_open_can_be_closed(make_rig):
    rig = make_rig("binance-usdm", positions={"BTC": "0.001"}, rules={"BTC": {"min_value": 100}})
    assert "minimum order" in checks(rig.configure({"BTC": {"buy": "0.001"}}), "error")
    rig.configure({}, wallet={"sell": "all", "into": "USDT", "markets": "perpetuals"}).finish()
    assert rig.sandbox.positions == {}
