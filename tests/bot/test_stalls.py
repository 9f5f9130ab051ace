"""A leg that should be trading and is not: the alert, the blocker and the last line agree."""

from decimal import Decimal

import pytest

from bot.errors import Stopped
from harness import kit
from harness.liveness import endure

IDLE = """
import numpy as np
from strategies import Policy
class Idle(Policy):
    def trade(self, tick):
        return np.zeros(len(tick.prices))
"""


def freeze_ticker_and_book(sandbox):
    sandbox.inject("book", "error", times=10**6)
    sandbox.freeze_ticker("BTC")
    sandbox.set_price("BTC", 55000)


FAULTS = {
    "refusals": (lambda s: s.refuse_orders(), None, ("MAX_NUM_ORDERS", "cancel some")),
    "451": (lambda s: s.block(451), "exchange_down", ("451", "location")),
    "locked": (lambda s: s.lock("BTC", "0.8"), "balance", ("0.8 of 0.8 BTC is locked", "Cancel")),
    "frozen ticker": (freeze_ticker_and_book, "unfilled", ("expire unfilled", "Look at")),
    "key": (lambda s: s.refuse_key(), "access_denied", ("-2015", "API key")),
    "halt": (lambda s: s.halt("BTC"), "frozen", ("halted or delisted", "reopens")),
    "unknown error": (lambda s: s.refuse_orders(-7777, "Moon is full"), None, ("Moon is full", "")),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_lasting_fault_is_alerted_in_time_and_everything_gives_one_cause(make_rig, fault):
    begin, code, (words, mend) = FAULTS[fault]
    rig, seen = make_rig(balances={"BTC": 1}).configure({"BTC": "1"}), []
    rig.after(1, begin, rig.sandbox)
    rig.after(5, lambda: seen.append(rig.status()))
    final = rig.finish("incomplete")

    minute, alert = rig.told("stalled")[0]
    assert 5 <= minute <= 2 + 3 + 2
    assert words in alert
    assert mend in alert.partition("What to do")[2]
    assert words in final["reason"]
    assert "max_catch_up" not in alert + final["reason"]
    for blocker in (seen[0]["blocker"], seen[0]["assets"][0]["blocker"], final["blocker"]):
        assert blocker["code"] == (code or seen[0]["blocker"]["code"])
        assert words in blocker["detail"]
    assert 2 <= rig.minute(seen[0]["blocker"]["since"]) <= 3
    assert len(rig.told("stalled")) <= 2


@pytest.mark.parametrize("dialect", ["binance", "binance-usdm", "okx-swap"])
@pytest.mark.parametrize("style", ["taker", "maker"])
@pytest.mark.parametrize("fault", ["refuse_orders", "refuse_key", "maintenance"])
def test_a_fault_that_passes_is_told_twice_and_the_run_completes(make_rig, dialect, style, fault):
    rig = make_rig(dialect).configure({"BTC": "1"}, orders={"style": style})
    rig.after(0, getattr(rig.sandbox, fault), seconds=5.5 * 60)
    assert rig.finish()["blocker"] is None
    ((stalled_at, _),), ((moved_at, _),) = rig.told("stalled"), rig.told("moving")
    assert stalled_at < moved_at


def test_the_last_line_blames_the_outage_and_not_the_limit_that_it_ran_into(rig):
    rig.configure({"BTC": "1"}, schedule={"horizon": "20m"}, limits={"grace": "0s"})
    rig.after(0, rig.sandbox.maintenance, 14.5 * 60)
    final = rig.finish("incomplete")
    assert "max_catch_up" in kit.reasons(rig.config)
    assert final["blocker"]["code"] == "exchange_down"
    assert final["blocker"]["detail"] in final["reason"]
    ((_, warning),) = rig.told("behind_pace")
    assert "earlier, the exchange gives no usable answer" in warning


def test_a_strategy_that_asks_for_nothing_is_a_stall_too(rig):
    (rig.folder / "idle.py").write_text(IDLE)
    rig.configure({"BTC": "1"}, strategy={"name": "idle.py"})
    assert rig.finish("incomplete")["blocker"]["code"] == "strategy_idle"
    assert rig.told("stalled")[0][0] <= 5


def test_a_stall_outlives_a_restart(rig):
    rig.configure({"BTC": "1"}).after(0, rig.sandbox.block, 451)
    rig.after(2, rig.stop.set)
    rig.run()
    rig.finish("incomplete")
    assert rig.told("stalled")[0][0] == 4


def test_a_frozen_ticker_gives_way_to_the_order_book(rig):
    rig.configure({"BTC": "1"}, limits={"price_collar_bps": 50})
    rig.after(1, rig.sandbox.freeze_ticker, "BTC")
    rig.after(1, rig.sandbox.set_price, "BTC", 58800)
    rig.finish()
    assert [order.state for order in rig.rows("orders")].count("cancelled") == 1
    assert rig.told("stalled") == []


def test_a_coin_whose_spread_cannot_be_under_220_bp_is_sold(make_rig):
    rules = {"PUP": {"tick": "0.00000001", "lot": 1}}
    rig = make_rig(
        prices={"BTC": 60000, "ETH": 3000, "PUP": "0.000000455"}, rules=rules, volatility=0
    )
    assert kit.filled(rig.configure({"PUP": "2000000000"}).finish())["PUP"] == 2 * 10**9
    rig.configure({"PUP": "2000000000"}, name="strict", limits={"max_spread_bps": 100})
    assert rig.run()["blocker"]["code"] == "max_spread"


@pytest.mark.parametrize(
    ("assets", "changes"),
    [
        ({"BTC": "0.02"}, {}),
        ({"BTC": "1"}, {"orders": {"style": "maker"}}),
        ({"BTC": "1"}, {"strategy": {"name": "acou", "urgency": 30}}),
    ],
    ids=["slices under a lot", "resting", "ahead"],
)
def test_ordinary_waiting_is_no_stall(make_rig, assets, changes):
    rig = make_rig(rules={"BTC": {"lot": "0.01"}}, volatility=0)
    rig.configure(assets, schedule={"horizon": "40m"}, notify={"stalled_after": "1m"}, **changes)
    rig.finish()
    assert {event.level for event in rig.rows("events")} == {"info"}


def test_nor_is_a_pause(rig):
    rig.configure({"BTC": "1"}).after(0, rig.command, "pause")
    rig.after(6, rig.command, "resume")
    rig.finish()
    assert rig.told("stalled") == []


def test_a_floor_that_holds_a_leg_is_told_once_as_news(make_rig, inbox):
    rig = make_rig(volatility=0).configure(
        {"BTC": {"sell": "1", "floor_price": 59700}},
        schedule={"horizon": "3h", "tick": "10m"},
        notify={"urls": f"json://{inbox.address}"},
    )
    rig.after(0, rig.sandbox.set_price, "BTC", 59000)
    assert rig.finish("incomplete")["blocker"]["code"] == "floor_price"
    _, news, _ = inbox.received
    assert (news["type"], "floor" in news["message"]) == ("info", True)


def test_a_pace_that_will_miss_the_deadline_is_warned_of_once_and_early(rig):
    rig.configure({"BTC": "1"}, schedule={"horizon": "20m"}, limits={"max_order_value": 1500})
    assert kit.filled(rig.finish("incomplete"))["BTC"] < Decimal("0.7")
    ((minute, warning),) = rig.told("behind_pace")
    assert minute <= 4
    assert "max_order_value" in warning
    assert "by about 19m" in warning
    assert rig.told("stalled") == []


@pytest.mark.parametrize("at_the_start", [False, True])
def test_a_ban_is_remembered_across_a_restart(rig, at_the_start):
    if at_the_start:
        rig.sandbox.inject("markets", "rate_limit", seconds=200)
        rig.sandbox.on_request(lambda r, _: r.kind == "markets" and rig.stop.set())
        with pytest.raises(Stopped):
            rig.run()
        rig.sandbox.on_request(lambda *_: None)
    else:
        rig.after(0, rig.sandbox.inject, "account", "rate_limit", seconds=200)
        rig.after(1, rig.stop.set)
        rig.run()
    rig.finish()
    assert [request.status for request in rig.sandbox.requests].count(429) == 1
    assert 418 not in {request.status for request in rig.sandbox.requests}


@pytest.mark.parametrize("seed", [158, 497], ids=["a missing holding", "a fill booked late"])
def test_a_stall_is_told_in_time_when_an_outage_comes_with(folder, seed):
    assert endure(folder, seed)["stalls"]


def test_a_floor_does_not_hide_an_outage(make_rig):
    rig = make_rig(volatility=0).configure({"BTC": {"sell": "1", "floor_price": 59700}})
    rig.after(0, rig.sandbox.set_price, "BTC", 59000)
    rig.after(2, rig.sandbox.block, 451)
    rig.finish("incomplete")
    minute, alert = rig.told("stalled")[0]
    assert (minute, "451" in alert) == (6, True)


def test_faults_that_are_each_too_short_for_a_stall_bring_a_warning_of_the_pace(rig):
    rig.configure({"BTC": "1"}, schedule={"horizon": "30m"}, limits={"grace": "0s"})
    for minute in range(0, 30, 3):
        rig.after(minute, rig.sandbox.refuse_orders, seconds=150)
    rig.finish("incomplete")
    ((minute, warning),) = rig.told("behind_pace")
    assert minute <= 15
    assert "MAX_NUM_ORDERS" in warning
    assert rig.told("stalled") == []
