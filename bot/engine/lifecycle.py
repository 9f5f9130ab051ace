"""Every change of a run's state: its start, a pause, a halt, and its end."""

from dataclasses import replace
from datetime import datetime
from decimal import Decimal

from adapters.records import BP, ZERO
from bot.engine.context import Context
from bot.engine.observe.estimation import count_fit_as_fresh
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
    if command in ("pause", "resume"):
        run.progress.released = ()
    if command == "cancel":
        run.progress.cancelling = True
    elif command == "pause" and run.state == "running":
        run.state = "paused"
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
    if not any(run.holds(leg) and _has_work(leg) for leg in run.legs):
        run.progress.released = run.progress.released if run.state == "halted" else ()
        _resume(run)


def _resume(run: RunState) -> None:
    if run.state == "halted":
        run.progress.accepted_loss = max(run.loss, run.progress.accepted_loss)
    run.state, run.reason = "running", None


def _has_work(leg: Leg) -> bool:
    return not (leg.unit_changed or (leg.one_way and leg.is_dust(leg.workable)))


def end(context: Context, run: RunState, state: str, reason: str | None, time: datetime) -> None:
    if behind := run.terms.left_behind:
        reason = "; ".join(filter(None, [reason, f"stays behind: {'; '.join(behind)}"]))
    run.state, run.reason, run.ended_at = state, reason, time
    message = state.capitalize() + (f": {reason}" if reason else "")
    context.tell("ended", message, level="info" if state == "completed" else "warning")


def halt_if_needed(context: Context, run: RunState, position_change: str | None) -> None:
    """A `finish` in answer to a halt is not halted again for its loss."""
    limits = context.config.limits
    is_answered = run.progress.released and all(
        leg.finish_tick is not None for leg in run.legs if _has_work(leg)
    )
    halts = limits.on_loss == "halt" and not is_answered
    if reason := position_change or (halts and excess_loss(run, limits.max_loss_bps)):
        run.state, run.reason, run.progress.released = "halted", reason, ()
        message = f"Halted: {reason}. `unwinder resume` goes on; `unwinder cancel` ends the run"
        context.tell("halted", message, level="error")


def excess_loss(run: RunState, limit_bps: Decimal | None, unseen: Decimal = ZERO) -> str | None:
    """In words. What is `unseen` of the loss does not count."""
    if not limit_bps or run.state != "running":
        return None
    if run.loss - unseen - run.progress.accepted_loss <= limit_bps * BP * run.value:
        return None
    return f"the loss of {run.loss / run.value / BP:.0f} bp passed max_loss_bps"
