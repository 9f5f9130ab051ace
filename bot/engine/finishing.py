"""Trading the rest soon: at the owner's word, or as a stop-loss."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from adapters.records import ZERO
from bot.engine import lifecycle
from bot.engine.context import Context
from bot.engine.observe.quotes import Quotes
from bot.engine.state import Leg, RunState

USUAL_TICKS = 5
TICKS_PAST_LOSS = 2  # so that one bad print sells nothing


def finish(run: RunState, legs: Iterable[Leg], now: datetime, within: timedelta) -> None:
    """Never later than the deadline. Where the next tick would come too late, it comes early."""
    first = run.next_tick(now)
    last = first + max(within // run.schedule.tick, 1) - 1
    last = min(last, max(run.schedule.ticks - 1, first))
    for leg in legs:
        leg.finish_tick = last if leg.finish_tick is None else min(last, leg.finish_tick)
    if now + within <= run.schedule.time_of(first):
        run.progress.early_tick = first


def call_off(legs: Iterable[Leg]) -> None:
    for leg in legs:
        leg.finish_tick = None


def stop_loss(context: Context, run: RunState, quotes: Quotes) -> None:
    """Called once in each tick, before it decides."""
    limits, progress = context.config.limits, run.progress
    if limits.on_loss != "finish" or not (loss := lifecycle.excess_loss(run, limits.max_loss_bps)):
        progress.ticks_past_loss = 0
        return
    unquoted = [leg for leg in run.legs if leg.symbol not in quotes]
    unseen = sum((max(leg.shortfall - leg.cost, ZERO) for leg in unquoted), ZERO)
    if lifecycle.excess_loss(run, limits.max_loss_bps, unseen):  # not on an old price alone
        progress.ticks_past_loss += 1
    legs = [leg for leg in run.legs if leg.is_open and leg.finish_tick is None]
    if legs and progress.ticks_past_loss >= TICKS_PAST_LOSS:
        for leg in legs:
            leg.finish_tick = min(progress.last_tick + USUAL_TICKS, run.schedule.ticks) - 1
        message = (
            f"Stop-loss: {loss} for two ticks, so the rest is traded within five, as far as floors "
            "and limits allow. `unwinder pause` stops that"
        )
        context.tell("stop_loss", message, level="error")
