"""A start that lies ahead, and the wall clock."""

from datetime import UTC, datetime, timedelta
from decimal import Decimal
from unittest import mock

import pytest

from bot.errors import InputError
from bot.runner import scheduler
from bot.runner.delivery import Heartbeat
from bot.venues import wall_clock
from harness import kit

LATER = {"start": (kit.START + kit.MINUTE / 2).isoformat()}


def on_the_first_nap(rig, action):
    real_sleep, actions = rig.clock.sleep, [action]

    def sleep(seconds):
        real_sleep(seconds)
        while actions:
            actions.pop()()

    rig.clock.sleep = sleep


def test_the_legs_are_sized_at_the_start_and_not_when_the_waiting_began(make_rig):
    rig = make_rig(balances={"BTC": 1}).configure({"BTC": "all"}, schedule=LATER)
    on_the_first_nap(rig, lambda: rig.sandbox.deposit("BTC", 1))
    assert kit.filled(rig.finish()) == {"BTC": 2}
    assert rig.minute(rig.placed()[0].time) == pytest.approx(0.5, abs=0.01)


def test_a_waiting_run_can_be_cancelled(rig):
    rig.configure(schedule=LATER)
    on_the_first_nap(rig, lambda: rig.command("cancel"))
    rig.finish("cancelled")
    assert rig.placed() == []


def test_a_run_whose_balance_is_gone_by_its_start_ends_with_the_reason(make_rig):
    rig = make_rig(balances={"BTC": 1}).configure({"BTC": "1"}, schedule=LATER)
    on_the_first_nap(rig, lambda: rig.sandbox.deposit("BTC", -1))
    assert "BTC" in rig.finish("incomplete")["reason"]


def test_a_deadline_that_has_passed_is_refused(rig):
    rig.configure(schedule={"horizon": None, "deadline": "2024-03-01T11:00:00Z"})
    with pytest.raises(InputError, match=r"schedule\.deadline"):
        rig.run()


@pytest.mark.parametrize("ahead_s", [2, -10])
def test_the_wall_clock_follows_the_exchange_but_not_one_odd_reply(ahead_s):
    wall, ahead = wall_clock.WallClock(), timedelta(seconds=ahead_s)
    replies = iter([datetime(2001, 1, 1, tzinfo=UTC)])
    wall.sync(lambda: next(replies, datetime.now(UTC)))
    assert wall.offset == timedelta(0)
    wall.sync(lambda: datetime.now(UTC) + ahead)
    assert abs(wall.offset - ahead) < timedelta(seconds=0.5)


def test_a_jump_of_the_machines_clock_calls_for_a_new_reading():
    wall = wall_clock.WallClock()
    wall.sync(lambda: datetime.now(UTC))
    assert not wall.needs_sync
    with mock.patch("time.time", return_value=datetime.now(UTC).timestamp() + 3600):
        assert wall.jumped
        assert wall.needs_sync


MUCH_LATER = {"start": (kit.START + 10 * kit.MINUTE).isoformat()}


def at_minute(rig, minute, action, *arguments):
    real_sleep, actions = rig.clock.sleep, [action]

    def sleep(seconds):
        real_sleep(seconds)
        while actions and rig.minute(rig.clock.now()) >= minute:
            actions.pop()(*arguments)

    rig.clock.sleep = sleep


@pytest.mark.parametrize("fault", ["refuse_key", "maintenance"])
def test_a_fault_at_the_start_is_waited_out(rig, fault):
    at_minute(rig, 0.4, getattr(rig.sandbox, fault), 60)
    assert kit.filled(rig.configure(schedule=LATER).finish()) == {"BTC": 1, "ETH": 10}


@pytest.mark.parametrize("held", [{"balances": {"BTC": 1}}, {"positions": {"BTC": 1}}], ids=str)
def test_so_is_a_holding_that_reads_zero_just_then(make_rig, held):
    rig = make_rig("binance" if "balances" in held else "binance-usdm", **held)
    at_minute(rig, 0.4, rig.sandbox.blank, "BTC", 90)
    assert kit.filled(rig.configure({"BTC": "all"}, schedule=LATER).finish()) == {"BTC": 1}


def test_a_delisting_is_told_during_the_wait_and_the_other_legs_trade(rig):
    at_minute(rig, 1, rig.sandbox.delist, "SOL")
    rig.configure({"BTC": "1", "ETH": "10", "SOL": "100"}, schedule=MUCH_LATER)
    status = rig.finish("incomplete")
    assert kit.filled(status) == {"BTC": 1, "ETH": 10, "SOL": 0}
    assert "100 SOL (the market is halted or delisted" in status["reason"]
    ((minute, _),) = rig.told("start_at_risk")
    assert minute < 3


def test_a_change_of_unit_during_the_wait_stops_that_leg(make_rig):
    rig = make_rig(balances={"BTC": 1000, "ETH": 10}).configure(schedule=LATER)
    at_minute(rig, 0.1, rig.sandbox.redenominate, "BTC", 1000)
    assert kit.filled(rig.finish("incomplete")) == {"BTC": 0, "ETH": 10}


def test_the_watchdog_and_the_heartbeat_cover_the_wait(rig, monkeypatch):
    at_minute(rig, 2, rig.sandbox.block, 451, 330)
    rig.configure(schedule=MUCH_LATER, notify={"heartbeat_url": "http://127.0.0.1:1/"})
    beats = set()
    monkeypatch.setattr(Heartbeat, "beat", lambda _: beats.add(int(rig.minute(rig.clock.now()))))
    rig.finish()
    ((stalled_at, alert),), ((well_at, _),) = rig.told("stalled"), rig.told("moving")
    assert stalled_at < well_at < 10
    assert "451" in alert
    assert {0, 1, 9} <= beats
    assert 6 not in beats


def test_a_pause_during_the_wait_holds_the_run_at_its_start(rig):
    at_minute(rig, 1, rig.command, "pause")
    rig.configure(schedule=MUCH_LATER).after(13, rig.command, "resume")
    rig.finish()
    assert rig.minute(rig.placed()[0].time) >= 13


def test_a_position_that_was_partly_closed_during_the_wait_is_not_reversed(make_rig):
    rig = make_rig("binance-usdm", positions={"BTC": 1}).configure({"BTC": "1"}, schedule=LATER)
    at_minute(rig, 0.1, rig.sandbox.manual_trade, "BTC", "sell", "0.6")
    assert kit.filled(rig.finish("incomplete")) == {"BTC": Decimal("0.4")}


def test_a_change_of_unit_in_a_halt_across_the_start_stops_that_leg(make_rig):
    rig = make_rig(balances={"BTC": 1000, "ETH": 10}, volatility=0).configure(schedule=LATER)
    at_minute(rig, 0.1, rig.sandbox.halt, "BTC")
    at_minute(rig, 0.2, rig.sandbox.deposit, "BTC", -999)
    rig.after(2, rig.sandbox.set_price, "BTC", 60_000_000)
    rig.after(2, rig.sandbox.halt, "BTC", False)
    assert kit.filled(rig.finish("incomplete")) == {"BTC": 0, "ETH": 10}


def test_a_wallets_coin_that_is_not_there_at_the_start_is_named(make_rig):
    rig = make_rig(balances={"BTC": 1, "ETH": 10})
    rig.configure({}, wallet={"sell": "all", "into": "USDT"}, schedule=LATER)
    at_minute(rig, 0.4, rig.sandbox.blank, "BTC", 90)
    assert kit.filled(rig.finish()) == {"ETH": 10}
    assert [e.symbol for e in rig.rows("events") if e.kind == "left_out"] == ["BTC/USDT"]


def test_a_jump_of_the_clock_while_the_exchange_is_silent_is_an_outage(rig):
    def jump(trader):
        wall, step = wall_clock.WallClock(), mock.Mock()
        rig.sandbox.block(451)
        with (
            mock.patch.object(wall_clock.WallClock, "jumped", True),
            mock.patch.object(trader.context, "clock", wall),
            mock.patch.object(scheduler, "_schedule", lambda pulse, *_: pulse()),
        ):
            scheduler._on_the_wall_clock(trader, wall, step, bool)
        step.assert_not_called()
        rig.stop.set()

    rig.each_step = jump
    assert "451" in rig.run()["blocker"]["detail"]
