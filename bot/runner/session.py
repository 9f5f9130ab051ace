"""`unwinder run`: begin a run or recover it, hold its lease, and trade it."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import datetime
from functools import cached_property
from typing import Any

import sqlalchemy as sa

from adapters import Unavailable
from bot.config.sections import Config
from bot.engine import lifecycle
from bot.engine.context import Context
from bot.engine.observe.history import History
from bot.engine.state import RunState, Schedule
from bot.engine.trader import Trader
from bot.errors import InputError, RunHeld, Stopped, StoreUnavailable
from bot.planning.continuation import Continuation, NothingLeft, continuation_of
from bot.planning.draft import Draft
from bot.planning.expectation import expected_course
from bot.runner import startup
from bot.runner.alerts import Alerts
from bot.runner.check.check_run import settle_earlier_checks
from bot.runner.logs import Log
from bot.runner.scheduler import drive
from bot.runner.supervisor import Exit, Supervisor
from bot.runner.waiting import Wait
from bot.secrecy import keep_secret
from bot.store import claims
from bot.store.bans import write_ban
from bot.store.checkpoint import Checkpoint
from bot.store.config_edits import config_in_force
from bot.store.database import (
    find_existing,
    open_for_trading,
    transaction,
    transaction_on,
)
from bot.store.ended_runs import after_the_end, already_traded
from bot.store.lease import Lease
from bot.store.recovery import recover
from bot.store.runs import Run, find_run
from bot.store.sql_journal import BatchingJournal, SqlJournal
from bot.store.status import status_of
from bot.text import counted
from bot.venues.connecting import open_venue, require_consent
from bot.venues.venue import Venue
from bot.venues.wall_clock import WallClock

STANDBY_POLL_S = 1


class Session:
    def __init__(
        self,
        config: Config,
        stop: threading.Event,
        *,
        live: bool = False,
        after_step: Callable[[Trader], None] = lambda trader: None,
        exit_now: Exit | None = None,
    ) -> None:
        self._config, self._stop, self._live, self._after_step = config, stop, live, after_step
        self._cleanup = ExitStack()
        at_full_speed = config.is_replay and not isinstance(config.paper.speed, float)
        self._log = Log(config.name, every_order=not at_full_speed)
        keep_secret(config.database_url.password)
        self._alerts = Alerts(config.name, config.notify, self._log)
        self._supervisor = Supervisor(self._alerts, stop, exit_now)
        self._has_begun = False
        self._banned_until: datetime | None = None

    def run(
        self, *, new: bool = False, continuing: bool = False, standby: bool = False
    ) -> dict[str, Any]:
        """Returns the run's status, once it has ended or been stopped."""
        with self._supervisor.running(), closing(self._alerts), self._cleanup:
            try:
                require_consent(self._config, self._live)
                return self._run(new, continuing, standby)
            except (RunHeld, Stopped):
                raise
            except Exception as error:
                if not self._has_begun:
                    self._alerts.cannot_start(error)
                raise

    def _run(self, new: bool, continuing: bool, standby: bool) -> dict[str, Any]:
        try:
            return self._claim_and_trade(new, continuing)
        except (RunHeld, StoreUnavailable) as error:
            if not standby:
                raise
            self._check_access()
            self._log.say("standby", f"Standing by: {str(error).partition(';')[0]}")
        while True:
            startup.nap(WallClock(), STANDBY_POLL_S, self._stop)
            with suppress(RunHeld, StoreUnavailable, Unavailable):
                return self._claim_and_trade(new=False, continuing=False)

    @cached_property
    def _engine(self) -> sa.Engine:
        """Creates the database, so a config that cannot start must never get here."""
        engine = open_for_trading(self._config.database_url)
        self._cleanup.callback(engine.dispose)
        return engine

    def _claim_and_trade(self, new: bool, continuing: bool) -> dict[str, Any]:
        row, lease = None, None
        if existing := find_existing(self._config.database_url, writes=False, any_revision=True):
            existing.dispose()
            with transaction_on(self._engine) as connection:
                row, lease = claims.claim(connection, self._config, new=new, continuing=continuing)
        if row and lease:
            self._resume(row, lease)
        elif row and new:
            with transaction_on(self._engine) as connection:
                self._log.say("new", already_traded(connection, row), "warning")
            self._begin(row.attempt + 1)
        elif row and continuing and row.state != "completed":
            self._continue(row)
        elif row:
            advice = "it left nothing" if continuing else after_the_end(row)
            self._log.say("finished", f"It has ended, so nothing is traded; {advice}")
        elif continuing:
            raise InputError(f"--continue: the database has no run named {self._config.name!r}")
        else:
            self._begin(1)
        return self._status()

    def _status(self) -> dict[str, Any]:
        """Through a reader, which a lock on the database does not hold up."""
        with transaction(self._config.database_url) as connection:
            return status_of(connection, find_run(connection, self._config.name))

    def _continue(self, row: Run) -> None:
        with transaction_on(self._engine) as connection:
            rest = continuation_of(connection, row, self._config)
        try:
            self._begin(row.attempt + 1, rest)
        except NothingLeft as reason:
            self._log.say("finished", str(reason))

    def _begin(self, attempt: int, rest: Continuation | None = None) -> None:
        config, schedule = (rest.config, rest.schedule) if rest else (self._config, None)
        with self._venue(config, schedule) as (venue, context):
            for outcome in settle_earlier_checks(context):
                self._log.say("check", outcome, "warning")
            if rest:
                venue.restore(rest.paper_account, venue.clock.now())
                context.config = rest.starting(venue.clock.now())
            draft = startup.patient_draft(
                context, venue, rest.earlier if rest else None, lambda: self._remember_ban(venue)
            )
            config, run, plan = draft.config, draft.run, expected_course(draft.config, draft)
            if self._stop.is_set():
                raise Stopped
            with transaction_on(self._engine) as connection:
                lifecycle.start(context, run)
                checkpoint = Checkpoint.of(run, venue.clock.now(), venue.snapshot())
                lease = claims.create_run(connection, config, attempt, run, plan, checkpoint)
                if rest:
                    rest.store(connection, lease.run_id, run, checkpoint.time)
            with lease.held(self._engine):
                self._trade(context, venue, lease, run, draft)

    def _resume(self, row: Run, lease: Lease) -> None:
        with lease.held(self._engine):
            with transaction_on(self._engine) as connection:
                run, checkpoint = recover(connection, row)
                config, remark = config_in_force(connection, row, self._config, run)
            with self._venue(config, run.schedule) as (venue, context):
                venue.restore(checkpoint.venue, checkpoint.time)
                venue.attune(run)
                self._trade(context, venue, lease, run, None, remark)

    @contextmanager
    def _venue(
        self, config: Config, schedule: Schedule | None = None
    ) -> Iterator[tuple[Venue, Context]]:
        venue = open_venue(config, live=self._live, resuming=schedule)
        # A replay finishes its tick, so that stopping it changes no order.
        stop = threading.Event() if config.is_replay else self._stop
        context = Context(config, venue.exchange, venue.clock, listener=self._alerts, stop=stop)
        with closing(venue):
            yield venue, context

    def _trade(
        self,
        context: Context,
        venue: Venue,
        lease: Lease,
        run: RunState,
        draft: Draft | None,
        remark: str = "",
    ) -> None:
        kind = BatchingJournal if self._config.is_replay else SqlJournal
        journal = context.journal = kind(self._engine, lease, venue.clock, venue.snapshot)
        if remark:
            context.tell("earlier_version", remark, level="warning")
        if run.state == "waiting":
            with self._supervisor.watching(context, venue, run, journal):
                wait = Wait(context, venue, journal, run)
                draft = wait.for_start(lambda healthy: self._stepped(venue, healthy))
            if not draft:
                return
            run = draft.run
        trader = Trader(context, run, draft.history if draft else History(context))
        if draft:
            startup.announce_start(context, draft)
        else:
            orders = counted(len(run.unsettled), "order")
            context.tell("recovered", f"Recovered, with {orders} to settle")
            if not self._config.is_replay:
                trader.settlement.distrust_resting_orders()
        self._drive(trader, venue, journal)

    def _drive(self, trader: Trader, venue: Venue, journal: SqlJournal) -> None:
        """Until the run ends, or else a signal or an error stops it."""
        context, run = trader.context, trader.run

        def stepped(trader: Trader) -> None:
            self._stepped(venue, trader.healthy)
            self._after_step(trader)

        self._has_begun = True
        try:
            with self._supervisor.watching(context, venue, run, journal):
                drive(trader, self._stop, stepped)
        except RunHeld:
            raise
        except Exception as error:
            context.tell("crashed", f"Stopped by an error, resumable: {error!r}", level="error")
            if not self._config.is_replay:
                self._leave(trader, journal)
            raise
        if not trader.finished:
            context.tell("stopped", "Stopped; the same command resumes the run", level="warning")
            self._leave(trader, journal)

    def _stepped(self, venue: Venue, healthy: bool) -> None:
        self._remember_ban(venue)
        self._supervisor.stepped(healthy)

    def _remember_ban(self, venue: Venue) -> None:
        if (until := venue.silent_until()) and until != self._banned_until:
            with suppress(StoreUnavailable), transaction_on(self._engine) as connection:
                write_ban(connection, self._config, until)
                self._banned_until = until

    def _leave(self, trader: Trader, journal: SqlJournal) -> None:
        trader.stand_down()
        if count := len(trader.run.unsettled):
            message = f"{counted(count, 'order')} may still be open or unknown: resume soon"
            trader.context.tell("left_unsettled", message, level="error")
        with suppress(StoreUnavailable):  # every order's intent is there; recovery finds the rest
            journal.flush(trader.run)

    def _check_access(self) -> None:
        """A standby with the wrong keys should say so now, and not when it is needed."""
        if self._config.exchange.mode != "paper":
            with self._venue(self._config) as (venue, _), suppress(Unavailable):
                venue.exchange.account()
