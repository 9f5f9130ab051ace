"""Waiting for a start that lies ahead, as patiently as a run waits out a fault."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime, timedelta

from adapters import SetupError, Unavailable
from bot.engine import amending, lifecycle, outages
from bot.engine.context import Context
from bot.engine.state import RunState
from bot.engine.state.legs import held
from bot.errors import InputError, StoreUnavailable
from bot.planning.continuation import draft_continuation
from bot.planning.draft import Draft, draft_run
from bot.planning.expectation import expected_course
from bot.planning.preflight import require_sound
from bot.runner.scheduler import LONGEST_PULSE, keep_time
from bot.runner.startup import nap
from bot.runner.watchdog import stalled_after
from bot.store import rows
from bot.store.sql_journal import SqlJournal
from bot.text import iso, plain
from bot.venues.venue import Venue

POLL_S = 1
CHECK_AT_LEAST_EVERY = timedelta(minutes=5)


class Wait:
    def __init__(self, context: Context, venue: Venue, journal: SqlJournal, run: RunState) -> None:
        self._context, self._venue, self._journal, self._run = context, venue, journal, run
        self._next_try = context.clock.now()
        self._troubles: set[tuple[str, str]] = set()

    def for_start(self, stepped: Callable[[bool], None]) -> Draft | None:
        """The run drafted afresh, at the prices and balances of its start. None if it ended."""
        context, run = self._context, self._run
        context.tell("waiting", f"Waiting for the start, at {iso(run.schedule.starts_at)}")
        while not run.ended_at:
            if draft := self._step():
                return draft
            stepped(not run.progress.outage)
            to_go = (run.schedule.starts_at - context.clock.now()).total_seconds()
            nap(context.clock, to_go if 0 < to_go < POLL_S else POLL_S, context.stop)
        return None

    def _step(self) -> Draft | None:
        context, run, now = self._context, self._run, self._context.clock.now()
        try:
            command = self._journal.command()
            if amending.take_up(context, run):
                self._journal.flush(run)
            if command == "cancel":
                self._end("cancelled", "at the user's request, before the start")
            elif now >= run.schedule.deadline:
                outage = run.progress.outage
                why = outage.text if outage else "the bot was down"
                self._end("incomplete", f"the deadline passed before it could start ({why})")
            elif now >= self._next_try:
                keep_time(context)
                if context.clock.now() >= run.schedule.starts_at:
                    return self._redraft(now)
                self._check(now)
        except (StoreUnavailable, Unavailable, SetupError, InputError) as error:
            outages.note_outage(run, outages.tell_outage(context, error), str(error), now)
            with suppress(StoreUnavailable):
                self._journal.flush(run)
        return None

    def _check(self, now: datetime) -> None:
        """So that a dead key or a delisting is heard of while there is time."""
        context, run = self._context, self._run
        every = min(stalled_after(context.config.notify, run.schedule) / 2, CHECK_AT_LEAST_EVERY)
        self._next_try = min(now + every, run.schedule.starts_at)
        troubles = dict(self._find_troubles())
        outages.end_outage(run)
        for key in troubles.keys() - self._troubles:
            context.tell("start_at_risk", troubles[key], key[0], "error")
        self._troubles.update(troubles)
        self._journal.flush(run)

    def _find_troubles(self) -> Iterator[tuple[tuple[str, str], str]]:
        exchange, legs = self._context.exchange, self._run.legs
        account, markets = exchange.account(), exchange.markets([leg.symbol for leg in legs])
        others = "The other assets start as planned"
        for leg in (leg for leg in legs if leg.size):
            holding = held(leg.market, account)
            reduces = leg.start_inventory * leg.start_holding > 0
            if not (leg.symbol in markets and markets[leg.symbol].active):
                mend = f"If it stays so, withdraw or convert the coin. {others}"
                yield (leg.symbol, "market"), f"Before the start: its market is closed. {mend}"
            elif reduces and abs(holding) < min(leg.size, abs(leg.start_holding)):
                what = f"the account holds only {plain(abs(holding))} {leg.market.base}"
                mend = f"If you did not move it, check the account. {others}"
                yield (leg.symbol, "holding"), f"Before the start: {what}. {mend}"

    def _redraft(self, now: datetime) -> Draft:
        """A leg that cannot trade starts with the others, and has a blocker."""
        context, journal = self._context, self._journal
        self._next_try = now + min(self._run.schedule.tick, LONGEST_PULSE)
        if self._run.continues:
            draft = draft_continuation(context, self._venue, self._run)
        else:
            draft = draft_run(context, self._venue, self._run.by_symbol)
        amending.count_as_taken_up(draft.run, self._run)
        if not draft.account:
            require_sound(draft)
        plan = expected_course(context.config, draft)
        lifecycle.start(context, draft.run)
        self._tell_left_out(draft.run)
        journal.amend(**rows.of_terms(draft.run, plan))
        if draft.run.fit:
            journal.fit(context.clock.now(), draft.run.fit)
        return draft

    def _tell_left_out(self, started: RunState) -> None:
        """A wallet is read afresh at the start, and that reading may have missed a coin."""
        message = (
            "It was in the wallet when the wait began, but at the start there is none to trade, so "
            "this run leaves it out. If you did not move it, check the account"
        )
        for leg in self._run.legs:
            if leg.size and leg.symbol not in started.by_symbol:
                self._context.tell("left_out", message, leg.symbol, "error")

    def _end(self, state: str, reason: str) -> None:
        lifecycle.end(self._context, self._run, state, reason, self._context.clock.now())
        self._journal.flush(self._run)
