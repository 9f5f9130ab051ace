"""Finding runs, and their rows in the other tables."""

import difflib
from datetime import datetime
from typing import Any

import sqlalchemy as sa

from bot.errors import InputError
from bot.store import schema

Run = sa.Row[Any]
CHECK = "check"  # the strategy of the small runs that hold the orders of `unwinder check`
LISTED = "`unwinder runs DATABASE` lists them"


def latest_run(connection: sa.Connection, name: str) -> Run | None:
    runs = schema.runs
    query = runs.select().where(runs.c.name == name).order_by(runs.c.attempt.desc()).limit(1)
    return connection.execute(query).first()


def find_run(connection: sa.Connection, name: str | None, attempt: int | None = None) -> Run:
    """The latest attempt, unless one is given. A database with one name in it needs no name."""
    runs = schema.runs
    traded = sa.select(runs.c.name).where(runs.c.strategy != CHECK)
    names = list(connection.scalars(traded.distinct()))
    if name is None and len(names) != 1:
        raise InputError(f"the database holds {len(names)} runs: name one with --run; {LISTED}")
    run = latest_run(connection, names[0] if name is None else name)
    if run is None:
        nearest = difflib.get_close_matches(str(name), names, n=1)
        hint = f"did you mean {nearest[0]!r}?" if nearest else LISTED
        raise InputError(f"the database has no run named {name!r}: {hint}")
    if attempt is None:
        return run
    query = runs.select().where(runs.c.name == run.name, runs.c.attempt == attempt)
    if (earlier := connection.execute(query).first()) is None:
        raise InputError(f"{run.name!r} has no attempt {attempt}: its latest is {run.attempt}")
    return earlier


def locked(connection: sa.Connection, run_id: int) -> Run:
    """Its row, which nobody else can change until the transaction ends."""
    query = schema.runs.select().where(schema.runs.c.id == run_id)
    return connection.execute(query.with_for_update()).one()


def count_unsettled(connection: sa.Connection, run_id: int) -> int:
    orders = schema.orders
    unsettled = (orders.c.run_id == run_id) & orders.c.state.in_(schema.UNSETTLED)
    return connection.execute(sa.select(sa.func.count()).where(unsettled)).scalar_one()


def is_unfinished(connection: sa.Connection, run: Run) -> bool:
    """It has not ended, or has ended with an order whose fate is unknown."""
    return run.ended_at is None or bool(count_unsettled(connection, run.id))


def checkpoint_time(run: Run) -> datetime:
    """When its trader last wrote, by the run's own clock."""
    return datetime.fromisoformat(run.checkpoint["time"])


def rows_of(table: sa.Table, run_id: int) -> sa.Select[Any]:
    """A run's rows of one table, in their natural order."""
    order = [table.c.number] if "number" in table.c else list(table.primary_key)
    return table.select().where(table.c.run_id == run_id).order_by(*order)


def rows_if_any(connection: sa.Connection, table: sa.Table, run_id: int) -> list[sa.Row[Any]]:
    """For a table that an older database lacks."""
    exists = sa.inspect(connection).has_table(table.name)
    return list(connection.execute(rows_of(table, run_id))) if exists else []


def pending_rows(connection: sa.Connection, run: Run) -> list[sa.Row[Any]]:
    """Of the amendments that no trader has taken up."""
    taken_up = (run.checkpoint or {}).get("progress", {}).get("amendments", 0)
    return rows_if_any(connection, schema.amendments, run.id)[taken_up:]


def pending_command(connection: sa.Connection, run: Run) -> str | None:
    """An amendment counts as one until a trader has taken it up."""
    kinds = [] if run.ended_at else [each.kind for each in pending_rows(connection, run)]
    return run.command or next((kind for kind in kinds if kind in ("amend", "finish")), None)
