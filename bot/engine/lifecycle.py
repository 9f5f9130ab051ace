"""Every change of a run's state: its start, a pause, a halt, and its end."""

from datetime import datetime
from decimal import Decimal

from adapters.records import BP
from bot.engine.context import Context
from bot.engine.observe.estimation import count_fit_as_fresh
from bot.engine.state import RunState
from bot.engine.state.schedule import schedule_from


def start(context: Context, run: RunState) -> None:
    """The time that the preparations took does not come off the horizon."""
    now = context.clock.now()
    run.schedule = schedule_from(context.config, now)
    run.state = "waiting" if run.schedule.starts_at > now else "running"
    count_fit_as_fresh(run)


def obey(context: Context, run: RunState) -> None:
    command = context.journal.command()
    if command == "cancel":
        run.progress.cancelling = True
    elif command == "pause" and run.state == "running":
        run.state = "paused"
        context.tell("paused", "Paused. `unwinder resume` goes on, toward the same deadline")
    elif command == "resume" and run.state in ("paused", "halted"):
        if run.state == "halted":
            run.progress.accepted_loss = max(run.loss, run.progress.accepted_loss)
        run.state, run.reason = "running", None
        context.tell("resumed", "Resumed")


def end(context: Context, run: RunState, state: str, reason: str | None, time: datetime) -> None:
    if behind := run.terms.left_behind:
        reason = "; ".join(filter(None, [reason, f"stays behind: {'; '.join(behind)}"]))
    run.state, run.reason, run.ended_at = state, reason, time
    message = state.capitalize() + (f": {reason}" if reason else "")
    context.tell("ended", message, level="info" if state == "completed" else "warning")


def halt_if_needed(context: Context, run: RunState, position_change: str | None) -> None:
    if reason := position_change or _excess_loss(run, context.config.limits.max_loss_bps):
        run.state, run.reason = "halted", reason
        message = f"Halted: {reason}. `unwinder resume` goes on; `unwinder cancel` ends the run"
        context.tell("halted", message, level="error")


def _excess_loss(run: RunState, limit_bps: Decimal | None) -> str | None:
    if not limit_bps or run.state != "running":
        return None
    if run.loss - run.progress.accepted_loss <= limit_bps * BP * run.value:
        return None
    return f"the loss of {run.loss / run.value / BP:.0f} bp passed max_loss_bps"
