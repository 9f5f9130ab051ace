"""A warning when something slows a leg so much that it will miss the deadline."""

from collections import deque
from datetime import datetime, timedelta
from decimal import Decimal

from bot.engine.carryover import NO_STALLS
from bot.engine.context import Context
from bot.engine.state import Blocker, Leg, RunState
from bot.engine.state.blockers import advice_for, in_words
from bot.runner.progress_alerts import time_left, what_is_left
from bot.text import listed, rounded_span, sentence

FEWEST_TICKS = 3  # to measure a pace over


class PaceWatch:
    def __init__(self, context: Context, run: RunState) -> None:
        self._context, self._run = context, run
        self._last_tick = run.progress.last_tick
        #: By symbol, while something slows it: the time of each tick and what was left after it.
        self._slowed: dict[str, deque[tuple[datetime, Decimal]]] = {}
        self._idled: dict[str, Blocker] = {}  # by symbol, what kept it idle in the tick before
        self._warned: set[tuple[str, datetime]] = set()  # with the deadline, which may move

    def warn_if_late(self, now: datetime, window: timedelta) -> None:
        """Between ticks only."""
        run = self._run
        if run.progress.last_tick != self._last_tick and not run.ended_at:
            self._last_tick = run.progress.last_tick
            ends = {leg.symbol: end for leg in run.legs if (end := self._end_of(leg, window))}
            if any((symbol, run.schedule.deadline) not in self._warned for symbol in ends):
                self._warned.update((symbol, run.schedule.deadline) for symbol in ends)
                self._warn(ends, now)
            self._idled = {
                leg.symbol: leg.blocker for leg in run.legs if leg.idle_since and leg.blocker
            }

    def _end_of(self, leg: Leg, window: timedelta) -> datetime | None:
        """When it will finish, if that is late. The strategy's own pace is its own affair."""
        run, left = self._run, abs(leg.workable)
        now = run.schedule.time_of(run.progress.last_tick)
        if leg.idle_since and now - leg.idle_since < window:  # too short to be told as a stall
            return None
        is_slowed = leg.behind or leg.symbol in self._idled
        told_otherwise = leg.idle_since or leg.last_setback in NO_STALLS
        if not (is_slowed and leg.one_way) or told_otherwise or leg.is_dust(left):
            self._slowed.pop(leg.symbol, None)
            return None
        ticks = self._slowed.setdefault(leg.symbol, deque())
        ticks.append((now, left))
        while len(ticks) > FEWEST_TICKS + 1 and now - ticks[1][0] >= window:
            ticks.popleft()
        then, left_then = ticks[0]
        if len(ticks) <= FEWEST_TICKS or left_then <= left or now >= run.schedule.deadline:
            return None
        end = now + (now - then) * min(float(left / (left_then - left)), 1e4)
        return end if end > run.schedule.deadline else None

    def _warn(self, ends: dict[str, datetime], now: datetime) -> None:
        run = self._run
        leg = run.by_symbol[max(ends, key=ends.__getitem__)]
        blocker = self._idled.get(leg.symbol) or leg.blocker
        code = blocker.code if blocker else leg.last_setback or "price_collar"
        why = blocker.text if blocker else in_words(code)
        if leg.delay_cause and leg.delay_cause.code != code:
            why = f"earlier, {leg.delay_cause.text}; now {why}"
        late = rounded_span(ends[leg.symbol] - run.schedule.deadline)
        legs = [run.by_symbol[symbol] for symbol in ends]
        self._context.tell(
            "behind_pace",
            f"Too slow: at the present pace {listed(list(ends))} will miss the deadline, by about "
            f"{late}.\nWhy: {why}.\nWhat to do: {advice_for(code, why)}\n"
            f"{sentence(what_is_left(legs))}; {time_left(run, now)}.",
            level="warning",
        )
