"""How far a run has come, in words: for `notify.progress_every`, and for other alerts."""

from collections.abc import Sequence
from datetime import datetime

from bot.engine.context import Context
from bot.engine.state import Leg, RunState
from bot.engine.state.blockers import in_words
from bot.text import listed, plain, rounded_span


def what_is_left(legs: Sequence[Leg]) -> str:
    return "left: " + listed([f"{plain(abs(leg.inventory))} {leg.market.base}" for leg in legs])


def time_left(run: RunState, now: datetime) -> str:
    deadline = run.schedule.deadline
    gap = rounded_span(abs(deadline - now))
    when = f"is in {gap}" if deadline >= now else f"passed {gap} ago"
    return f"the deadline, {deadline:%H:%M} UTC, {when}"


class ProgressAlerts:
    def __init__(self, context: Context, run: RunState) -> None:
        self._context, self._run, self._told_at = context, run, context.clock.now()

    def tell_if_due(self, now: datetime) -> None:
        run, every = self._run, self._context.config.notify.progress_every
        if run.ended_at or run.state == "waiting":
            self._told_at = now
        elif every and now - self._told_at >= every:
            self._told_at = now - (now - self._told_at) % every
            self._context.tell("progress", self._progress(now))

    def _progress(self, now: datetime) -> str:
        run, currency = self._run, self._context.config.quote_currency
        legs = [leg for leg in run.legs if leg.size and not leg.is_done]
        left = sum(abs(leg.inventory) * leg.arrival_price for leg in legs)
        done = f"{1 - left / (run.value or 1):.0%} of {run.value:,.0f} {currency} is traded"
        if not all(leg.one_way for leg in run.legs):
            done = f"positions worth {left:,.0f} {currency} are open"
        parts = [done, *([what_is_left(legs)] if legs else []), time_left(run, now)]
        if run.state != "running":
            parts.append(f"the run is {run.state}")
        causes = dict.fromkeys(in_words(blocker.code) for blocker in run.blockers().values())
        parts += [f"held back, as {cause}" for cause in causes]
        return "Progress: " + "; ".join(parts)
