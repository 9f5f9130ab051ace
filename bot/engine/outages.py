"""What makes whole ticks fail: telling the owner of it, and keeping it as a blocker."""

from dataclasses import replace
from datetime import datetime

from adapters import Unavailable
from bot.engine.context import Context
from bot.engine.state import Blocker, RunState
from bot.engine.state.blockers import advice_for
from bot.errors import InputError, StoreUnavailable


def tell_outage(context: Context, error: Exception) -> str:
    """Returns its code."""
    if isinstance(error, StoreUnavailable):
        code, message, level = "database_down", "No order is sent until it is back", "error"
    elif isinstance(error, Unavailable):
        code, message, level = "exchange_down", "Waiting for the exchange", "warning"
    elif isinstance(error, InputError):
        code, message, level = "cannot_start", "The start waits until this is mended", "error"
    else:
        code, message, level = "access_denied", "Trading waits until this is mended", "error"
    advice = f". {advice_for(code, '')}" if code == "database_down" else ""
    context.warn(code, f"{message}: {error}{advice}", level=level)
    return code


def note_outage(run: RunState, code: str, detail: str, now: datetime) -> None:
    """It lasts from the first tick that failed, whatever makes the later ones fail."""
    earlier = run.progress.outage
    outage = Blocker.after(earlier, code, detail, now)
    run.progress.outage = replace(outage, since=earlier.since) if earlier else outage


def end_outage(run: RunState) -> None:
    run.progress.outage = None
