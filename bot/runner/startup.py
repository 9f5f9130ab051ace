"""Getting a new run ready."""

import threading
from collections.abc import Callable
from datetime import timedelta

from adapters import Clock, Unavailable
from bot.engine.context import Context
from bot.engine.observe.units import unit_alert
from bot.engine.state import RunState
from bot.engine.state.schedule import schedule_from
from bot.errors import Stopped
from bot.planning.continuation import draft_continuation
from bot.planning.draft import Draft, draft_run
from bot.planning.preflight import check_draft, require_sound
from bot.runner.scheduler import keep_time
from bot.runner.watchdog import stalled_after
from bot.text import iso_seconds, span
from bot.venues.venue import Venue

RETRY_WAITS_S = (1, 2, 4, 8, 15)
NAP_S = 0.1


def nap(clock: Clock, seconds: float, stop: threading.Event) -> None:
    """Polls, because `stop` is set by a signal handler, which could deadlock with a `wait`."""
    while seconds > 0 and not stop.is_set():
        clock.sleep(min(seconds, NAP_S))
        seconds -= NAP_S
    if stop.is_set():
        raise Stopped


def patient_draft(
    context: Context, venue: Venue, earlier: RunState | None, remember_ban: Callable[[], None]
) -> Draft:
    """Of the config, or else of what an `earlier` attempt left. A ban is sat out."""
    waits_s = iter(RETRY_WAITS_S)
    while True:
        try:
            keep_time(context)
            draft = (
                draft_continuation(context, venue, earlier)
                if earlier
                else draft_run(context, venue)
            )
            require_sound(draft)
            return draft
        except Unavailable as error:
            remember_ban()
            if not (wait_s := error.retry_after_s or next(waits_s, 0)):
                raise
            context.warn("exchange_down", f"Waiting for the exchange: {error}")
            schedule = schedule_from(context.config, context.clock.now())
            if timedelta(seconds=wait_s) >= stalled_after(context.config.notify, schedule):
                what = f"Stalled before the start.\nWhy: {error}.\nWhat to do: the run starts after"
                advice = "that pause. Stop other programs that use this key or this address."
                context.warn("stalled", f"{what} {advice}", level="error")
            nap(context.clock, wait_s, context.stop)


def announce_start(context: Context, draft: Draft) -> None:
    config, run = context.config, draft.run
    deadline = iso_seconds(run.schedule.deadline)
    context.tell(
        "started",
        f"Started in {config.exchange.mode} mode: {run.value:,.2f} {config.quote_currency} by "
        f"{deadline}, with {config.strategy.name}, in ticks of {span(run.schedule.tick)}",
    )
    for finding in check_draft(draft):
        if finding.level != "ok":
            context.tell("preflight", finding.message, level=finding.level)
    for leg in run.legs:
        if leg.unit_change and not leg.is_dropped:
            context.tell("unit_changed", unit_alert(leg.unit_change), leg.symbol, "error")
