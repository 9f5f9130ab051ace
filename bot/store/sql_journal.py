"""The journal that writes to SQL. What a failed commit did not write waits for the next one."""

import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from datetime import datetime
from decimal import Decimal
from time import monotonic
from typing import Any

import sqlalchemy as sa

from adapters import Candles, Clock, Fill, Quote
from bot.engine.journal import Event, Journal, Payment
from bot.engine.state import ENDED, Blocker, Order, RunState
from bot.engine.state.amendment import Amendment
from bot.errors import StoreUnavailable
from bot.store import rows, schema
from bot.store.amendments import amendments_after
from bot.store.blockers import write_blockers
from bot.store.checkpoint import Checkpoint
from bot.store.database import sqlite_path, transaction_on
from bot.store.lease import Lease
from bot.store.rows import Row
from bot.store.schema import runs
from bot.store.upserts import write_rows
from strategies import Fit

BATCH_S = 0.25


class SqlJournal(Journal):
    def __init__(
        self, engine: sa.Engine, lease: Lease, clock: Clock, venue_state: Callable[[], Any]
    ) -> None:
        self._engine, self._lease = engine, lease
        self._clock, self._venue_state = clock, venue_state
        self._this_run = runs.c.id == lease.run_id
        self._rows = defaultdict[str, list[Row]](list)
        self._orders: dict[int, Order] = {}
        self._events: list[Row] = []
        self._event_lock = threading.Lock()  # the watchdog adds events from its own thread
        self._blockers: Mapping[str, Blocker] | None = None  # as last written
        self._run_changes: Row = {}
        self._obeyed: str | None = None
        self._amendments: list[Amendment] = []
        self._amendments_written = 0
        self._file_id = self._identify_file()
        with self._transaction() as connection:
            self._last_numbers = {
                table.name: _last_number(connection, table, lease.run_id)
                for table in (schema.fills, schema.events)
            }

    def command(self) -> str | None:
        with self._transaction() as connection:
            self._obeyed = connection.scalar(sa.select(runs.c.command).where(self._this_run))
        return self._obeyed or None

    def pending(self, run: RunState) -> list[Amendment]:
        return self._amendments[run.progress.amendments :]

    def commit(self, run: RunState) -> None:
        self.flush(run)

    def end_step(self, run: RunState) -> None:
        self.flush(run)

    def flush(self, run: RunState) -> None:
        events, blockers = self._events[:], run.blockers()
        with self._transaction() as connection:
            self._write(connection, run)
            self._write_news(connection, events, blockers)
        del self._events[: len(events)]
        self._blockers = blockers
        self._rows.clear()
        self._orders.clear()
        self._run_changes, self._obeyed = {}, None
        self._amendments_written = run.progress.amendments

    def report(self, blockers: Mapping[str, Blocker], release: bool = False) -> None:
        """Writes the events so far and these blockers. For the watchdog, while a tick is stuck."""
        self._blockers = None
        with self._transaction() as connection:
            self._write_news(connection, self._events[:], blockers)
            if release:
                self._lease.release(connection)

    def amend(self, **columns: Any) -> None:
        """Columns of the run's own row, for the next commit."""
        self._run_changes |= columns

    def order(self, order: Order) -> None:
        self._orders[order.number] = order

    def fill(self, order: Order, fill: Fill, fee_value: Decimal | None) -> None:
        self._rows["fills"].append(self._numbered("fills", rows.of_fill(order, fill, fee_value)))

    def payment(self, payment: Payment) -> None:
        self._rows["payments"].append(asdict(payment))

    def fit(self, time: datetime, fit: Fit) -> None:
        self._rows["fits"].append(rows.of_fit(time, fit))

    def candles(self, symbol: str, candles: Candles) -> None:
        self._rows["candles"] += rows.of_candles(symbol, candles)

    def event(self, event: Event) -> None:
        with self._event_lock:
            self._events.append(self._numbered("events", asdict(event)))

    def tick(
        self,
        run: RunState,
        time: datetime,
        policy: str | None,
        quotes: Mapping[str, Quote],
        wanted: Sequence[float],
    ) -> None:
        tick = {"number": run.progress.last_tick, "time": time, "policy": policy}
        self._rows["ticks"].append(tick)
        self._rows["inventory"] += rows.of_inventory(run, time, quotes, wanted)

    def _numbered(self, table: str, row: Row) -> Row:
        row["number"] = self._last_numbers[table] = self._last_numbers[table] + 1
        return row

    @contextmanager
    def _transaction(self) -> Iterator[sa.Connection]:
        # SQLite goes on writing happily to a file that has been deleted.
        if self._identify_file() != self._file_id:
            raise StoreUnavailable(f"{sqlite_path(self._engine.url)} is gone: put it back")
        with transaction_on(self._engine) as connection:
            self._lease.renew(connection)
            known = len(self._amendments)
            self._amendments += amendments_after(connection, self._lease.run_id, known)
            yield connection

    def _identify_file(self) -> int | None:
        path = sqlite_path(self._engine.url)
        return path.stat().st_ino if path and path.is_file() else None

    def _write_news(
        self, connection: sa.Connection, events: list[Row], blockers: Mapping[str, Blocker]
    ) -> None:
        write_rows(connection, self._lease.run_id, {"events": events})
        if blockers != self._blockers:
            write_blockers(connection, self._lease.run_id, blockers)

    def _write(self, connection: sa.Connection, run: RunState) -> None:
        orders = [rows.of_order(order) for order in self._orders.values()]
        write_rows(connection, self._lease.run_id, self._rows | {"orders": orders})
        if "terms" in self._run_changes:  # drafted again, when a wallet may hold other coins
            legs = schema.legs
            gone = (legs.c.run_id == self._lease.run_id) & legs.c.symbol.not_in(run.by_symbol)
            connection.execute(legs.delete().where(gone))
        write_rows(connection, self._lease.run_id, {"legs": [rows.of_leg(leg) for leg in run.legs]})
        checkpoint = Checkpoint.of(run, self._clock.now(), self._venue_state())
        changes = self._run_changes | rows.of_state(run) | {"checkpoint": checkpoint.to_json()}
        if run.progress.amendments > self._amendments_written and not self.pending(run):
            changes |= {"deadline": run.schedule.deadline, "terms": run.terms.to_dict()}
        if run.state in ENDED:
            changes["command"] = None
        elif self._obeyed in ("pause", "resume") and run.state != "waiting":
            # It is kept for a start that lies ahead, and so is a newer one that came meanwhile.
            changes["command"] = sa.func.nullif(runs.c.command, self._obeyed)
        connection.execute(runs.update().where(self._this_run).values(changes))


class BatchingJournal(SqlJournal):
    """For a replay, whose exchange is saved in the same transaction and so is lost with it."""

    _due = 0.0
    _writes_this_step = True
    _written_state: str | None = None

    def command(self) -> str | None:
        self._writes_this_step = monotonic() >= self._due
        return super().command() if self._writes_this_step else None

    def commit(self, run: RunState) -> None:
        """Resuming from the middle of a tick would give other orders."""

    def end_step(self, run: RunState) -> None:
        if self._writes_this_step or run.state != self._written_state:
            self.flush(run)
            self._due, self._written_state = monotonic() + BATCH_S, run.state


def _last_number(connection: sa.Connection, table: sa.Table, run_id: int) -> int:
    query = sa.select(sa.func.max(table.c.number)).where(table.c.run_id == run_id)
    return connection.scalar(query) or 0
