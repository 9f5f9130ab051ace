"""When a run is over, and what to say of it."""

from datetime import datetime

from bot.config.sections import LimitsSection
from bot.engine.state import Leg, RunState
from bot.engine.state.blockers import in_words
from bot.engine.state.run import HELD
from bot.engine.state.schedule import cutoff, grace
from bot.text import plain


class Ending:
    def __init__(self, run: RunState, limits: LimitsSection) -> None:
        self._run, self._final_tick = run, run.schedule.ticks - 1
        self._grace_ticks = grace(run.schedule, limits) / run.schedule.tick
        self._one_way = all(leg.one_way for leg in run.legs)
        self._must_end_flat = run.terms.terminal_penalty is None
        self.cutoff = cutoff(run.schedule, limits) if self._must_end_flat else run.schedule.deadline

    def is_due(self, now: datetime) -> bool:
        run, progress = self._run, self._run.progress
        if progress.cancelling or now >= self.cutoff:
            return True
        final_tick_done = progress.last_tick >= self._final_tick
        grace_is_over = progress.grace_ticks >= self._grace_ticks or not self._must_end_flat
        if final_tick_done and grace_is_over:
            return True
        if not (final_tick_done or all(map(_ends_at_target, run.legs))):
            return False
        return all(_is_finished(leg, now) for leg in run.legs)

    def outcome(self) -> tuple[str, str | None]:
        """The final state, and the reason with what is left."""
        run = self._run
        left = [leg for leg in run.legs if leg.unit_change or not leg.is_dust(leg.inventory)]
        left = [leg for leg in left if not leg.is_dropped]
        unknown = len(run.unsettled)
        had_amounts = any(leg.start_inventory or leg.resized for leg in run.legs)
        if run.progress.cancelling and (left or unknown or not self._one_way):
            state, reason = "cancelled", "at the user's request"
        elif unknown or (left and (self._must_end_flat or any(map(_must_finish, left)))):
            state, reason = "incomplete", self._why_incomplete(left)
        elif left:
            state, reason = "completed", "the terminal penalty allows a final position"
        elif not (run.progress.orders_made or had_amounts):
            return "completed", "the strategy saw no trade that would earn its costs"
        else:
            dust = [_amount(leg) for leg in run.legs if leg.inventory]
            under = "dust is left, under the exchange's minimum: "
            return "completed", under + ", ".join(dust) if dust else None
        if unknown:
            reason += f"; orders still unknown: {unknown} (run it again to settle them)"
        return state, reason + (f"; left: {_explained(run, left)}" if left else "")

    def _why_incomplete(self, left: list[Leg]) -> str:
        run = self._run
        if run.state in HELD:
            why = f" ({run.reason})" if run.reason else ""
            return f"the deadline passed while {run.state}{why}"
        if left and all(leg.is_dust(leg.workable) for leg in left):
            changed = any(leg.unit_change for leg in left)
            return "a unit changed" if changed else "the holding was reduced from outside"
        return "time ran out" if self._must_end_flat else "the terminal penalty allowed a remainder"


def _ends_at_target(leg: Leg) -> bool:
    return leg.one_way or leg.finish_tick is not None


def _is_finished(leg: Leg, now: datetime) -> bool:
    """An unsettled order may yet move a two-way leg away from its target."""
    if not leg.is_dust(leg.workable) or (leg.awaits_return(now) and not leg.is_done):
        return False
    return leg.one_way or not leg.orders


def _must_finish(leg: Leg) -> bool:
    return leg.side != "both" or leg.unit_changed


def _amount(leg: Leg) -> str:
    return f"{plain(abs(leg.inventory if leg.one_way else leg.workable))} {leg.market.base}"


def _explained(run: RunState, left: list[Leg]) -> str:
    """Legs that were held back alike share one explanation."""
    by_cause: dict[str, list[str]] = {}
    for leg in left:
        blocker, code = run.blocker_of(leg, at_the_end=True), leg.last_setback
        cause = blocker.text if blocker else in_words(code) if code else ""
        by_cause.setdefault(cause, []).append(_amount(leg))
    return ", ".join(
        ", ".join(amounts) + (f" ({cause})" if cause else "") for cause, amounts in by_cause.items()
    )
