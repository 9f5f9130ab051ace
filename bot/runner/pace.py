"""How far a run has come: the lines of progress, and a warning when it will be late."""

from collections import deque
from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import Decimal

from bot.engine.carryover import NO_STALLS
from bot.engine.context import Context
from bot.engine.state import Blocker, Leg, RunState
from bot.engine.state.blockers import advice_for, in_words
from bot.text import listed, plain, sentence, span

FEWEST_TICKS = 3  # to measure a pace over


def what_is_left(legs: Sequence[Leg]) -> str:
    return "left: " + listed([f"{plain(abs(leg.inventory))} {leg.market.base}" for leg in legs])


def time_left(run: RunState, now: datetime) -> str:
    deadline = run.schedule.deadline
    gap = _roughly(abs(deadline - now))
    when = f"is in {gap}" if deadline >= now else f"passed {gap} ago"
    return f"the deadline, {deadline:%H:%M} UTC, {when}"


class PaceWatch:
    def __init__(self, context: Context, run: RunState) -> None:
        self._context, self._run = context, run
        self._last_tick, self._progress_at = run.progress.last_tick, context.clock.now()
        #: By symbol, while something slows it: the time of each tick and what was left after it.
        self._slowed: dict[str, deque[tuple[datetime, Decimal]]] = {}
        self._idled: dict[str, Blocker] = {}  # by symbol, what kept it idle in the tick before
        self._warned: set[tuple[str, datetime]] = set()  # with the deadline, which may move

    def tell_progress(self, now: datetime) -> None:
        run, every = self._run, self._context.config.notify.progress_every
        if run.ended_at or run.state == "waiting":
            self._progress_at = now
        elif every and now - self._progress_at >= every:
            self._progress_at = now - (now - self._progress_at) % every
            self._context.tell("progress", self._progress(now))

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
        late = _roughly(ends[leg.symbol] - run.schedule.deadline)
        legs = [run.by_symbol[symbol] for symbol in ends]
        self._context.tell(
            "behind_pace",
            f"Too slow: at the present pace {listed(list(ends))} will miss the deadline, by about "
            f"{late}.\nWhy: {why}.\nWhat to do: {advice_for(code, why)}\n"
            f"{sentence(what_is_left(legs))}; {time_left(run, now)}.",
            level="warning",
        )

    def _progress(self, now: datetime) -> str:
        run, currency = self._run, self._context.config.quote_currency
        legs = [leg for leg in run.legs if leg.size and not leg.is_done]
        left = sum(abs(leg.inventory) * leg.arrival_price for leg in legs)
        done = f"{1 - left / (run.value or 1):.0%} of {run.value:,.0f} {currency} is traded"
        if not all(leg.one_way for leg in run.legs):
            done = f"positions worth {left:,.0f} {currency} are open"
        parts = [done, *([what_is_left(legs)] if legs else []), time_left(run, now)]
        parts += [f"the run is {run.state}"] if run.state != "running" else []
        parts += {f"held back, as {in_words(b.code)}": 0 for b in run.blockers().values()}
        return "Progress: " + "; ".join(parts)


def _roughly(duration: timedelta) -> str:
    unit = timedelta(seconds=60 if duration >= timedelta(minutes=10) else 1)
    return span(round(duration / unit) * unit)
