"""Stopping the trading until the owner has had a look."""

from decimal import Decimal

from bot.engine.context import Context
from bot.engine.limits import BP
from bot.engine.state import RunState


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
