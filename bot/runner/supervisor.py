"""A second thread that runs the watchdog, and ends a process whose trader is stuck."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import NoReturn

from bot.engine.context import Context
from bot.engine.state import Blocker, RunState
from bot.errors import RunHeld, StoreUnavailable
from bot.runner.alerts import Alerts
from bot.runner.watchdog import Watchdog
from bot.store.sql_journal import SqlJournal
from bot.venues.venue import Venue
from bot.venues.wall_clock import WallClock

POLL_S = 0.25
LONGEST_POLL_S = 5  # any longer, and the whole process was suspended
# Without a sign of life: `stalled_after`, within these bounds.
STUCK_AFTER_S, STUCK_AT_LATEST_S = 30, 300
# After a signal: for the tick in hand, and then for all of the way out.
TICK_MAY_END_S, ALL_MUST_END_S = 12, 50
LAST_WRITE_S = 6

Exit = Callable[[], NoReturn]


@dataclass
class _Watched:
    context: Context
    venue: Venue
    run: RunState
    journal: SqlJournal
    watchdog: Watchdog


class Supervisor:
    def __init__(self, alerts: Alerts, stop: threading.Event, exit_now: Exit | None) -> None:
        """Without `exit_now`, a stuck trader is reported but never ended."""
        self._alerts, self._stop, self._exit_now = alerts, stop, exit_now
        self._lock, self._done = threading.Lock(), threading.Event()
        self._watched: _Watched | None = None
        self._steps = 0
        self._leaving = False

    @contextmanager
    def running(self) -> Iterator[None]:
        threading.Thread(target=self._work, daemon=True).start()
        try:
            yield
        finally:
            self._done.set()

    @contextmanager
    def watching(
        self, context: Context, venue: Venue, run: RunState, journal: SqlJournal
    ) -> Iterator[None]:
        self._watched = _Watched(context, venue, run, journal, Watchdog(context, run))
        self._leaving = False
        try:
            yield
        finally:
            with self._lock:
                self._watched, self._leaving = None, True

    def stepped(self, healthy: bool) -> None:
        """From the trader's own thread, whenever it has done what was due."""
        self._steps += 1
        if watched := self._watched:
            with self._lock, _surviving(watched.context):
                watched.watchdog.note_step()
                watched.watchdog.check()
            self._alerts.send_gathered()
            if healthy:
                self._alerts.beat(bool(watched.watchdog.stalls), watched.run.state == "halted")

    def _work(self) -> None:
        lifeless_s = stopping_s = 0.0
        signs, last_poll = self._signs_of_life(), time.monotonic()
        while not self._done.wait(POLL_S):
            passed_s, last_poll = time.monotonic() - last_poll, time.monotonic()
            watched, suspended = self._watched, passed_s > LONGEST_POLL_S
            is_alive = signs != self._signs_of_life() or not watched or watched.venue.is_busy()
            lifeless_s = 0 if is_alive or suspended else lifeless_s + passed_s
            stopping_s += min(passed_s, LONGEST_POLL_S) * self._stop.is_set()
            if stopping_s > (ALL_MUST_END_S if self._leaving else TICK_MAY_END_S):
                self._end("stopped", "Stopped in mid-tick; the same command resumes the run")
            if watched:
                self._look_after(watched, lifeless_s, suspended)
            signs, last_poll = self._signs_of_life(), time.monotonic()

    def _look_after(self, watched: _Watched, lifeless_s: float, suspended: bool) -> None:
        clock, watchdog = watched.context.clock, watched.watchdog
        if isinstance(clock, WallClock):  # a virtual one stands still within a step
            before = watchdog.stalls
            with self._lock, _surviving(watched.context):
                if suspended or clock.jumped:
                    watchdog.excuse_lateness()
                watchdog.check()
            self._alerts.send_gathered()
            if any(s.blocker.code == "stuck" and s not in before for s in watchdog.stalls):
                _in_time(lambda: watched.journal.report(watchdog.blockers()))
        patience_s = min(max(watchdog.patience.total_seconds(), STUCK_AFTER_S), STUCK_AT_LATEST_S)
        if lifeless_s > patience_s:
            self._end(
                "stuck",
                f"Stuck: the bot has shown no sign of life for {patience_s:.0f} s, and exits. "
                "A standby or systemd takes over if you have one; otherwise start it again with "
                "`unwinder run`. Orders that rest stay on the exchange until then",
            )

    def _end(self, kind: str, message: str) -> None:
        """As safe as a kill: every start is a recovery."""
        if not self._exit_now:
            return
        if watched := self._watched:
            context, legs = watched.context, watched.run.legs
            context.tell(kind, message, level="error" if kind == "stuck" else "warning")
            blockers = dict(watched.watchdog.blockers())
            if kind == "stuck":
                stuck = Blocker("stuck", context.clock.now())
                blockers = {leg.symbol: stuck for leg in legs if not leg.is_done} | blockers
            _in_time(lambda: watched.journal.report(blockers, release=True))
        self._alerts.close()
        self._exit_now()

    def _signs_of_life(self) -> tuple[int, int]:
        """The engine reads the clock between any two requests, and pacing sleeps on it."""
        clock = self._watched and self._watched.context.clock
        return self._steps, clock.readings if isinstance(clock, WallClock) else 0


@contextmanager
def _surviving(context: Context) -> Iterator[None]:
    """A fault in the watchdog must not stop the trading."""
    try:
        yield
    except Exception as error:
        message = f"The watchdog failed ({error!r}), so a stall may go untold: watch the run"
        context.warn("watchdog_failed", message, level="error")


def _in_time(write: Callable[[], None]) -> None:
    """The database may be the very thing that hangs."""

    def attempt() -> None:
        with suppress(StoreUnavailable, RunHeld):
            write()

    writer = threading.Thread(target=attempt, daemon=True)
    writer.start()
    writer.join(LAST_WRITE_S)
