"""Telling the owner when a leg should be trading and is not, whatever the cause.

It only reads the run, and may do so from another thread while a tick is stuck.
"""

from collections.abc import Mapping
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from bot.config.sections import NotifySection
from bot.engine.context import Context
from bot.engine.state import Blocker, Leg, RunState, Schedule
from bot.engine.state.run import HELD
from bot.runner.pace_watch import PaceWatch
from bot.runner.progress_alerts import ProgressAlerts, time_left, what_is_left
from bot.text import listed, sentence, span

LONGEST_USUAL_STALL, FEWEST_TICKS = timedelta(minutes=10), 3
REMIND_AFTER = timedelta(hours=1)
MOST_CAUSES = 3  # in one alert


class Stall(NamedTuple):
    leg: Leg
    since: datetime
    blocker: Blocker


def stalled_after(notify: NotifySection, schedule: Schedule) -> timedelta:
    usual = max(min(schedule.horizon / 10, LONGEST_USUAL_STALL), FEWEST_TICKS * schedule.tick)
    return notify.stalled_after or usual


class Watchdog:
    def __init__(self, context: Context, run: RunState) -> None:
        self._context, self._run = context, run
        self._pace, self._progress = PaceWatch(context, run), ProgressAlerts(context, run)
        self._on_time_at = context.clock.now()  # up to then, no tick was overdue
        self._held_at: dict[str, datetime] = {}  # when a pause or a halt last held each leg
        self._traded_when_told: dict[str, Decimal] = {}
        self._told: dict[str, dict[str, datetime]] = {}  # by symbol, then code: until it moves
        self._has_stepped = False
        self.stalls: list[Stall] = []

    @property
    def patience(self) -> timedelta:
        return stalled_after(self._context.config.notify, self._run.schedule)

    def excuse_lateness(self) -> None:
        """The machine slept, or its clock jumped: the next tick will say what that cost."""
        self._on_time_at = self._context.clock.now()

    def note_step(self) -> None:
        """The trader has done all that was due, or else has noted an outage."""
        self._on_time_at, self._has_stepped = self._context.clock.now(), True
        self._pace.warn_if_late(self._on_time_at, self.patience)

    def check(self) -> None:
        run, now = self._run, self._context.clock.now()
        if run.state in HELD or run.progress.cancelling:
            held = (leg for leg in run.legs if run.holds(leg) or run.progress.cancelling)
            self._held_at.update((leg.symbol, now) for leg in held)
        found, patience = (self._stall_of(leg, now) for leg in run.legs), self.patience
        self.stalls = [stall for stall in found if stall and now - stall.since >= patience]
        if self._told:
            self._tell_recoveries(now)
        if any(self._is_news(stall, now) for stall in self.stalls):
            self._tell_stalls(now)
        self._progress.tell_if_due(now)

    def blockers(self) -> Mapping[str, Blocker]:
        return self._run.blockers() | {stall.leg.symbol: stall.blocker for stall in self.stalls}

    def _tell_recoveries(self, now: datetime) -> None:
        run, stalled = self._run, {stall.leg.symbol for stall in self.stalls}
        told = (leg for leg in run.legs if leg.symbol in self._told.keys() - stalled)
        moving = [leg for leg in told if leg.traded != self._traded_when_told[leg.symbol]]
        for leg in moving:
            del self._told[leg.symbol]
        if moving:
            left = f"{sentence(what_is_left(moving))}; {time_left(run, now)}"
            names = listed([leg.symbol for leg in moving])
            self._context.tell("moving", f"Moving again: {names}. {left}. Nothing to do")
        if run.state == "waiting" and self._told and not run.progress.outage:
            self._told.clear()
            self._context.tell("moving", "The start is no longer at risk. Nothing to do")

    def _stall_of(self, leg: Leg, now: datetime) -> Stall | None:
        """Since when it has been idle without an excuse, and why."""
        run, outage = self._run, self._run.progress.outage
        if run.state == "waiting" and outage:
            return Stall(leg, outage.since, outage) if leg.size else None
        idle_since = leg.idle_since if leg.traded == leg.traded_by_last_tick else None
        tick_due = max(run.schedule.time_of(run.progress.last_tick + 1), self._on_time_at)
        late_since = outage.since if outage else tick_due
        if not self._has_stepped:  # what was stored may be over, as the first tick will show
            idle_since, late_since = None, tick_due
        if not idle_since and (late_since >= now or not _has_work(leg, now)):
            return None
        if run.ended_at or leg.is_done:
            return None
        since = idle_since or leg.unfilled_since(late_since)
        since = max(since, self._held_at.get(leg.symbol, since))
        if not outage and now - tick_due > run.schedule.tick and not (idle_since and leg.blocker):
            return Stall(leg, since, Blocker("stuck", tick_due))
        blocker = run.blocker_of(leg)
        unexplained = Blocker("no_progress" if idle_since else "stuck", since)
        return Stall(leg, since, blocker or unexplained)

    def _is_news(self, stall: Stall, now: datetime) -> bool:
        told_at = self._told.get(stall.leg.symbol, {}).get(stall.blocker.code)
        return told_at is None or now - told_at >= REMIND_AFTER

    def _tell_stalls(self, now: datetime) -> None:
        by_code: dict[str, list[Stall]] = {}
        for stall in sorted(self.stalls, key=lambda stall: not self._is_news(stall, now)):
            by_code.setdefault(stall.blocker.code, []).append(stall)
        for stall in self.stalls:
            self._told.setdefault(stall.leg.symbol, {})[stall.blocker.code] = now
            self._traded_when_told[stall.leg.symbol] = stall.leg.traded
        groups = list(by_code.values())
        lines = [self._describe(stalls, now) for stalls in groups[:MOST_CAUSES]]
        if rest := [stall.leg.symbol for stalls in groups[MOST_CAUSES:] for stall in stalls]:
            lines.append(f"Also stalled: {listed(rest)}; `unwinder status` says why.")
        self._context.tell("stalled", "\n\n".join(lines), level="error")

    def _describe(self, stalls: list[Stall], now: datetime) -> str:
        legs, (_, since, blocker) = [stall.leg for stall in stalls], stalls[0]
        lasted = span(timedelta(seconds=round((now - since).total_seconds())))
        when = f"since {since:%H:%M:%S} UTC ({lasted})"
        what = f"Stalled: {listed([leg.symbol for leg in legs])}, no trade {when}"
        if self._run.state == "waiting":
            what = f"Stalled before the start of {self._run.schedule.starts_at:%H:%M} UTC, {when}"
        return (
            f"{what}.\nWhy: {blocker.text.rstrip('.')}.\nWhat to do: {blocker.advice}\n"
            f"{sentence(what_is_left(legs))}; {time_left(self._run, now)}."
        )


def _has_work(leg: Leg, now: datetime) -> bool:
    """While ticks fail, nobody knows whether a floor or ceiling still holds it."""
    if not leg.size or leg.unit_change:
        return False
    return not (leg.one_way and leg.is_dust(leg.workable)) or leg.awaits_return(now)
