"""A start that lies ahead, and the wall clock."""

from datetime import UTC, datetime, timedelta
from unittest import mock

import pytest

from bot.errors import InputError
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
