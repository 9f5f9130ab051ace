"""What calls the trader's `step`: a plain loop at full speed, or else APScheduler."""

import math
import threading
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any

from adapters import SetupError, Unavailable
from adapters.clock import VirtualClock
from bot.engine.context import Context
from bot.engine.trader import Trader
from bot.venues.wall_clock import WallClock

# Between ticks the trader still wakes this often, to obey commands and settle unknown orders.
LONGEST_PULSE = timedelta(seconds=5)
MARGIN = timedelta(milliseconds=2)
POLL_S = 0.05

Step = Callable[[], None]
Done = Callable[[], bool]


def drive(trader: Trader, stop: threading.Event, after_step: Callable[[Trader], None]) -> None:
    def step() -> None:
        trader.step()
        after_step(trader)

    def done() -> bool:
        return trader.finished or stop.is_set()

    clock, speed = trader.context.clock, trader.context.config.paper.speed
    if isinstance(clock, WallClock):
        _on_the_wall_clock(trader, clock, step, done)
    elif isinstance(speed, float):
        _paced(trader, trader.run.schedule.tick / speed, step, done)
    else:
        while not done():
            step()
            if not advance(trader):
                time.sleep(POLL_S)


def keep_time(context: Context) -> None:
    """Raises the exchange's failure if the machine's clock has jumped: the time is in doubt."""
    clock = context.clock
    if not (isinstance(clock, WallClock) and clock.needs_sync):
        return
    offset = clock.offset
    try:
        clock.sync(context.exchange.time)
    except (Unavailable, SetupError):
        if clock.jumped:
            raise
    if clock.offset != offset:
        ahead = -clock.offset.total_seconds()
        message = f"This machine's clock is {ahead:+.1f} s off the exchange's, which is followed"
        context.warn("clock_off", message)


def advance(trader: Trader) -> bool:
    """A replay's time stands still for a pause or a database outage, so that neither alters it."""
    clock, run = trader.context.clock, trader.run
    moves = trader.recorded and (
        run.state != "paused" or not run.stands_still or run.progress.cancelling
    )
    if moves and not trader.finished and isinstance(clock, VirtualClock):
        clock.move_to(trader.next_tick_after(clock.now()))
    return moves


def _pulses_in(tick: timedelta) -> int:
    return math.ceil(tick / LONGEST_PULSE)


def _paced(trader: Trader, real_tick: timedelta, step: Step, done: Done) -> None:
    pulses, count = _pulses_in(real_tick), 0

    def pulse() -> None:
        nonlocal count
        if count and not count % pulses:
            advance(trader)
        count += 1
        step()

    period, started = max(real_tick / pulses, MARGIN), datetime.now(UTC)
    _schedule(pulse, done, lambda now: period - (now - started) % period)


def _on_the_wall_clock(trader: Trader, clock: WallClock, step: Step, done: Done) -> None:
    schedule = trader.run.schedule
    period = schedule.tick / _pulses_in(schedule.tick)

    def pulse() -> None:
        try:
            keep_time(trader.context)
        except (Unavailable, SetupError) as error:
            trader.sit_out(error)
        else:
            step()

    def wait_after(now: datetime) -> timedelta:
        now += clock.offset  # reading the clock itself would pass for the trader's sign of life
        to_next = trader.next_tick_after(now) - now  # off the pulses, with jitter
        into_tick = (now - schedule.starts_at) % schedule.tick
        return max(min(period - into_tick % period, to_next), timedelta(0)) + MARGIN

    _schedule(pulse, done, wait_after)


def _schedule(pulse: Step, done: Done, wait_after: Callable[[datetime], timedelta]) -> None:
    from apscheduler.schedulers.background import BackgroundScheduler
    from apscheduler.triggers.base import BaseTrigger

    class Pulses(BaseTrigger):  # type: ignore[misc]
        def get_next_fire_time(self, previous: Any, now: datetime) -> datetime:
            return now + wait_after(now)

    failures: list[BaseException] = []

    def job() -> None:
        try:
            if not (failures or done()):
                pulse()
        except BaseException as error:  # APScheduler would swallow it
            failures.append(error)

    scheduler, last_look = BackgroundScheduler(timezone=UTC), datetime.now(UTC)
    entry = scheduler.add_job(job, Pulses(), next_run_time=last_look, misfire_grace_time=None)
    scheduler.start()
    try:
        while not (failures or done()):
            time.sleep(POLL_S)
            now = datetime.now(UTC)
            if now < last_look:  # the clock was set back, and the job would wait as much longer
                entry.modify(next_run_time=now)
            last_look = now
    finally:
        scheduler.shutdown(wait=True)
    if failures:
        raise failures[0]
