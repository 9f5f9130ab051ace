"""Every change of a run's state: its start, a pause, a halt, and its end."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from decimal import Decimal

from adapters.records import BP, ZERO
from bot.engine.context import Context
from bot.engine.observe.estimation import count_fit_as_fresh
from bot.engine.observe.holdings import PositionChange
from bot.engine.outages import end_outage
from bot.engine.state import Leg, RunState
from bot.engine.state.run import HELD
from bot.engine.state.schedule import schedule_from


def start(context: Context, run: RunState) -> None:
    """The time that the preparations took does not come off the horizon."""
    now = context.clock.now()
    run.schedule = schedule_from(context.config, now)
    run.state = "waiting" if run.schedule.starts_at > now else "running"
    count_fit_as_fresh(run)


def move_deadline(run: RunState, deadline: datetime) -> None:
    """The start and the tick stay, and with them the numbers and times of the ticks so far."""
    run.schedule = replace(run.schedule, deadline=deadline)


def obey(context: Context, run: RunState, command: str | None) -> None:
    if command in ("pause", "resume"):  # once the owner has spoken, no halt ends by itself
        run.progress.released, run.progress.halted_from = (), {}
    if command == "cancel":
        run.progress.cancelling = True
    elif command == "pause" and run.state == "running":
        run.state = "paused"
        end_outage(run)
        context.tell("paused", "Paused. `unwinder resume` goes on, toward the same deadline")
    elif command == "resume" and run.state in HELD:
        _resume(run)
        context.tell("resumed", "Resumed")


def release(run: RunState, legs: list[Leg], *, after_pause: bool) -> None:
    """Sets these legs going in a pause or a halt, which is over if it holds no other."""
    if after_pause and run.state == "running":
        run.state = "paused"
    if run.state not in HELD:
        return
    run.progress.released += tuple(leg.symbol for leg in legs)
    if not any(run.holds(leg) and leg.is_open for leg in run.legs):
        run.progress.released = run.progress.released if run.state == "halted" else ()
        _resume(run)


def _resume(run: RunState) -> None:
    if run.state == "halted":
        run.progress.accepted_loss = max(run.loss, run.progress.accepted_loss)
    run.state, run.reason, run.progress.halted_from = "running", None, {}


def end(context: Context, run: RunState, state: str, reason: str | None, time: datetime) -> None:
    if behind := run.terms.left_behind:
        reason = "; ".join(filter(None, [reason, f"stays behind: {'; '.join(behind)}"]))
    run.state, run.reason, run.ended_at = state, reason, time
    message = state.capitalize() + (f": {reason}" if reason else "")
    if state == "incomplete":
        message += f". {_what_next(run)}"
    context.tell("ended", message, level="info" if state == "completed" else "warning")


def _what_next(run: RunState) -> str:
    if run.unsettled:
        return "Do not trade the rest by hand before `unwinder run` has settled every order"
    if any(not leg.is_dust(leg.workable) for leg in run.legs):
        return "Once the cause has passed, `unwinder run --continue` trades what is left"
    return "Check what the account holds"


def halt_if_needed(context: Context, run: RunState, changes: Sequence[PositionChange]) -> None:
    _lift_halt_if_undone(context, run, changes)
    moved = "; ".join(change.words for change in changes)
    limits = context.config.limits
    # A `finish` in answer to a halt is not halted again for its loss.
    is_answered = run.progress.released and all(
        leg.finish_tick is not None for leg in run.legs if leg.is_open
    )
    halts = limits.on_loss == "halt" and not is_answered
    if reason := moved or (halts and excess_loss(run, limits.max_loss_bps)):
        run.state, run.reason, run.progress.released = "halted", reason, ()
        message = f"Halted: {reason}. `unwinder resume` goes on; `unwinder cancel` ends the run"
        undone = ". If it is undone within ten minutes, the halt ends by itself" if moved else ""
        context.tell("halted", message + undone, level="error")


def _lift_halt_if_undone(
    context: Context, run: RunState, changes: Sequence[PositionChange]
) -> None:
    progress = run.progress
    if changes and (run.state == "running" or progress.halted_from):
        for symbol, before, _ in changes:
            returned_late = progress.halted_from.get(symbol) == run.by_symbol[symbol].outside_change
            progress.halted_from.setdefault(symbol, before)
            if returned_late:  # too late to count as undone, so it may be the owner's own trade
                progress.halted_from = {}
                break
    elif progress.halted_from and all(
        run.by_symbol[symbol].outside_change == before
        for symbol, before in progress.halted_from.items()
    ):
        run.state, run.reason, progress.halted_from = "running", None, {}
        context.tell("resumed", "Resumed: every position is as it was. Nothing to do")


def excess_loss(run: RunState, limit_bps: Decimal | None, unseen: Decimal = ZERO) -> str | None:
    """In words. What is `unseen` of the loss does not count."""
    if not limit_bps or run.state != "running":
        return None
    if run.loss - unseen - run.progress.accepted_loss <= limit_bps * BP * run.value:
        return None
    return f"the loss of {run.loss / run.value / BP:.0f} bp passed max_loss_bps"
