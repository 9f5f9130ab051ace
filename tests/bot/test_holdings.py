"""Holdings that vanish, come back, are bought anew, or change their unit."""

from decimal import Decimal

import pytest

from harness import kit


@pytest.fixture(params=["binance", "binance-usdm", "okx-swap"])
def holding(request, make_rig):
    """An account with 1 BTC and 10 ETH, as coins or as positions."""

    def make(btc=1, **settings):
        kind = "balances" if request.param == "binance" else "positions"
        held = {"BTC": btc, "ETH": 10} | ({"USDT": 10**6} if kind == "balances" else {})
        return make_rig(request.param, volatility=0, **{kind: held}, **settings)

    return make


@pytest.mark.parametrize("restart", [False, True])
def test_a_holding_that_reads_zero_for_a_while_is_traded_when_it_is_back(holding, restart):
    rig = holding().configure({"BTC": "all"})
    rig.after(1, rig.sandbox.blank, "BTC", 3.5 * 60)
    if restart:
        rig.after(3, rig.stop.set)
        assert rig.run()["ended_at"] is None
    assert kit.filled(rig.finish()) == {"BTC": 1}
    assert rig.told("outside_change") + rig.told("halted")
    assert [minute for minute, _ in rig.told("holding_back")] == [5]


@pytest.mark.parametrize(("horizon", "ends_at"), [("1h", 13), ("4m", 5)])
def test_it_is_given_up_after_ten_minutes_or_with_the_ordinary_grace(holding, horizon, ends_at):
    rig = holding().configure({"BTC": "all"}, schedule={"horizon": horizon})
    rig.after(1, rig.sandbox.blank, "BTC")
    assert rig.minute(rig.finish("incomplete")["ended_at"]) == ends_at


@pytest.mark.parametrize(
    ("minute", "side", "quantity"), [(5, "buy", "0.5"), (5, "buy", "2"), (14, "buy", "0.9")]
)
def test_anything_else_is_the_owners_own_trade_and_is_left_alone(holding, minute, side, quantity):
    rig = holding().configure({"BTC": "all", "ETH": "all"}, schedule={"horizon": "20m"})
    rig.after(1, rig.sandbox.manual_trade, "BTC", "sell", "0.9")
    rig.after(minute, rig.sandbox.manual_trade, "BTC", side, quantity)
    rig.after(17, rig.command, "resume")
    assert kit.filled(rig.finish("incomplete")) == {"BTC": Decimal("0.1"), "ETH": 10}
    assert len(rig.told("outside_change") + rig.told("halted")) == 2
    assert rig.told("holding_back") == []


def test_a_position_that_comes_back_on_the_other_side_is_not_traded(make_rig):
    rig = make_rig("binance-usdm", positions={"BTC": 1}).configure({"BTC": "all"})
    rig.after(1, rig.sandbox.liquidate, "BTC")
    rig.after(4, rig.sandbox.manual_trade, "BTC", "sell", "0.8")
    rig.after(7, rig.command, "resume")
    assert kit.filled(rig.finish("incomplete")) == {"BTC": Decimal("0.2")}


def test_a_frozen_market_with_an_unknown_order_does_not_extend_the_grace(rig):
    rig.configure({"BTC": "1", "ETH": {"sell": "10", "floor_price": 9000}})
    rig.after(7, rig.sandbox.inject, "place", "timeout")
    rig.after(7, rig.sandbox.inject, "look_up", "error", times=10**6)
    rig.after(8, rig.sandbox.halt, "BTC")
    rig.finish("incomplete")
    assert rig.rows("ticks")[-1].number == 10 + 5 - 1


@pytest.mark.parametrize("ratio", [1000, 2, "0.001"])
@pytest.mark.parametrize("halted", [False, True])
def test_a_change_of_unit_stops_its_leg_for_good(holding, ratio, halted):
    rig = holding(btc=1000, rules={"BTC": {"tick": "0.001"}})
    rig.configure({"BTC": "60000 USDT", "ETH": "10"}, limits={"max_loss_bps": 500})
    rig.after(1, rig.sandbox.halt, "BTC", halted)
    rig.after(2, rig.sandbox.redenominate, "BTC", ratio)
    rig.after(2, rig.stop.set)
    rig.after(4, rig.sandbox.halt, "BTC", False)
    rig.run()
    status = rig.finish("incomplete")
    assert max(rig.minute(request.time) for request in rig.placed("BTC")) <= 2
    assert kit.filled(status)["ETH"] == 10
    assert status["blocker"]["code"] == "unit_changed"
    assert "unit has changed" in status["reason"]
    assert len(rig.told("unit_changed")) == 1


def test_it_is_seen_when_the_ticker_still_shows_the_old_unit(make_rig):
    rig = make_rig(balances={"BTC": 10}, volatility=0).configure({"BTC": "1"})
    rig.after(2, rig.sandbox.freeze_ticker, "BTC")
    rig.after(2, rig.sandbox.redenominate, "BTC", 1000)
    assert kit.filled(rig.finish("incomplete")) == {"BTC": Decimal("0.3")}


def test_and_when_the_price_changes_some_ticks_before_the_balance(make_rig):
    rig = make_rig(balances={"BTC": 100}, volatility=0).configure({"BTC": "1"})
    rig.after(1, rig.sandbox.set_price, "BTC", 6000)
    rig.after(6, rig.sandbox.deposit, "BTC", 900)
    assert rig.finish("incomplete")["blocker"]["code"] == "unit_changed"


@pytest.mark.parametrize("sold_by_hand", [0, 50])
def test_a_crash_is_no_change_of_unit(make_rig, sold_by_hand):
    rig = make_rig(balances={"BTC": 100}).configure({"BTC": "1"})
    rig.after(2, rig.sandbox.set_price, "BTC", 6000)
    rig.after(2, rig.sandbox.deposit, "BTC", -sold_by_hand)
    assert kit.filled(rig.finish()) == {"BTC": 1}


def test_a_change_of_unit_is_seen_when_a_restart_comes_between_its_halves(make_rig):
    rig = make_rig(balances={"BTC": 1000}, volatility=0).configure({"BTC": "1"})
    rig.after(1, rig.sandbox.deposit, "BTC", -900)
    rig.after(4, rig.stop.set)
    rig.run()
    rig.sandbox.set_price("BTC", 600000)
    assert kit.filled(rig.finish("incomplete")) == {"BTC": Decimal("0.5")}


def test_a_halt_does_not_end_by_itself_once_the_owner_has_asked_for_a_pause(make_rig):
    rig = make_rig("binance-usdm", positions={"BTC": 1}).configure({"BTC": "all"})
    rig.after(0, rig.sandbox.blank, "BTC", 3.5 * 60)
    rig.after(2, rig.command, "pause")
    rig.after(6, rig.command, "resume")
    rig.finish()
    assert rig.minute(rig.placed()[1].time) == 7


def test_a_resumed_run_is_not_said_to_be_halted_until_its_next_tick(make_rig):
    rig = make_rig("binance-usdm", positions={"BTC": 1}).configure({"BTC": "all"})
    rig.after(0, rig.sandbox.manual_trade, "BTC", "sell", "0.1")

    def resume(trader):
        if trader.run.state == "halted":
            rig.command("resume")
            trader.step()
            rig.stop.set()

    rig.each_step = resume
    status = rig.run()
    assert (status["state"], status["blocker"]) == ("running", None)


def test_a_finish_that_comes_while_the_holding_is_missing_holds_when_it_is_back(make_rig):
    rig = make_rig(balances={"BTC": 1}).configure({"BTC": "all"}, schedule={"horizon": "1h"})
    rig.after(0, rig.sandbox.blank, "BTC", 4.5 * 60)
    rig.after(3, rig.ask_to_finish)
    assert rig.minute(rig.finish()["ended_at"]) <= 3 + 5
