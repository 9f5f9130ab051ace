"""Getting a new run ready, and waiting for a start that lies ahead."""

import threading
from contextlib import suppress

from adapters import Clock, SetupError, Unavailable
from bot.engine import amending, lifecycle
from bot.engine.context import Context
from bot.engine.state import RunState
from bot.errors import InputError, Stopped, StoreUnavailable
from bot.planning.continuation import draft_continuation
from bot.planning.draft import Draft, draft_run
from bot.planning.expectation import expected_course
from bot.planning.preflight import check_draft, require_sound
from bot.runner.scheduler import keep_time
from bot.store import rows
from bot.store.sql_journal import SqlJournal
from bot.text import iso, span
from bot.venues.venue import Venue

RETRY_WAITS_S = (1, 2, 4, 8, 15)
WAITING_POLL_S = 1
NAP_S = 0.1


def nap(clock: Clock, seconds: float, stop: threading.Event) -> None:
    """Polls, because `stop` is set by a signal handler, which could deadlock with a `wait`."""
    while seconds > 0 and not stop.is_set():
        clock.sleep(min(seconds, NAP_S))
        seconds -= NAP_S
    if stop.is_set():
        raise Stopped


def patient_draft(context: Context, venue: Venue, earlier: RunState | None = None) -> Draft:
    """A ban is sat out: a process that was restarted instead would forget it, and prolong it."""
    waits_s = iter(RETRY_WAITS_S)
    while True:
        try:
            return sound_draft(context, venue, earlier)
        except Unavailable as error:
            if not (wait_s := error.retry_after_s or next(waits_s, 0)):
                raise
            context.warn("exchange_down", f"Waiting for the exchange: {error}")
            nap(context.clock, wait_s, context.stop)


def sound_draft(context: Context, venue: Venue, earlier: RunState | None) -> Draft:
    """Of the config, or else of what an `earlier` attempt left."""
    keep_time(context)
    draft = draft_continuation(context, venue, earlier) if earlier else draft_run(context, venue)
    require_sound(draft)
    return draft


def announce_start(context: Context, draft: Draft) -> None:
    config, run = context.config, draft.run
    deadline = iso(run.schedule.deadline.replace(microsecond=0))
    context.tell(
        "started",
        f"Started in {config.exchange.mode} mode: {run.value:,.2f} {config.quote_currency} by "
        f"{deadline}, with {config.strategy.name}, in ticks of {span(run.schedule.tick)}",
    )
    for finding in check_draft(draft):
        if finding.level != "ok":
            context.tell("preflight", finding.message, level="warning")


def wait_for_start(
    context: Context, venue: Venue, journal: SqlJournal, run: RunState
) -> Draft | None:
    """The run drafted afresh, at the prices and balances of its start. None if it ended first."""
    context.tell("waiting", f"Waiting for the start, at {iso(run.schedule.starts_at)}")
    journal.flush(run)
    while True:
        with suppress(StoreUnavailable, Unavailable):
            command = journal.command()
            if amending.take_up(context, run):
                journal.flush(run)
            if command == "cancel":
                _end(context, journal, run, "cancelled", "at the user's request, before the start")
                return None
            if keep_time(context) and context.clock.now() >= run.schedule.starts_at:
                try:
                    return _redraft(context, venue, journal, run)
                except (InputError, SetupError) as error:
                    _end(context, journal, run, "incomplete", " ".join(str(error).split()))
                    return None
        to_go = (run.schedule.starts_at - context.clock.now()).total_seconds()
        nap(context.clock, to_go if 0 < to_go < WAITING_POLL_S else WAITING_POLL_S, context.stop)


def _redraft(context: Context, venue: Venue, journal: SqlJournal, waiting: RunState) -> Draft:
    draft = sound_draft(context, venue, waiting if waiting.continues else None)
    amending.count_as_taken_up(draft.run, waiting)
    plan = expected_course(context.config, draft)
    lifecycle.start(context, draft.run)
    journal.amend(**rows.of_terms(draft.run, plan))
    if draft.run.fit:
        journal.fit(context.clock.now(), draft.run.fit)
    return draft


def _end(context: Context, journal: SqlJournal, run: RunState, state: str, reason: str) -> None:
    lifecycle.end(context, run, state, reason, context.clock.now())
    journal.flush(run)
