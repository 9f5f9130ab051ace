"""Becoming the trader of a run, old or new."""

from datetime import UTC, datetime

import sqlalchemy as sa
from sqlalchemy.exc import IntegrityError

from bot.config.sections import Config
from bot.engine.state import RunState
from bot.errors import InputError, RunHeld
from bot.store import rows
from bot.store.checkpoint import Checkpoint
from bot.store.config_edits import admit_file
from bot.store.lease import Lease
from bot.store.runs import Run, is_unfinished, latest_run, locked
from bot.store.schema import runs
from bot.store.upserts import write_rows


def claim(
    connection: sa.Connection, config: Config, *, new: bool, continuing: bool
) -> tuple[Run | None, Lease | None]:
    """The latest run of this name, and its lease if it has work left."""
    if (row := latest_run(connection, config.name)) is None:
        return None, None
    row = locked(connection, row.id)
    over = not is_unfinished(connection, row)
    lease = None if over else Lease(connection, row.id)
    if row.ended_at and not over and (new or continuing):
        raise InputError(
            f"{row.name!r} has an order whose fate is unknown, so what it left is unknown too. "
            "A plain `unwinder run` settles it and trades nothing"
        )
    if new and not over:
        raise InputError(
            f"{row.name!r} is {row.state}, and --new needs it to have ended. "
            "A plain `unwinder run` resumes it, and `unwinder amend` changes its terms"
        )
    if not (new or (continuing and over)):
        admit_file(connection, row, config)
    return row, lease


def create_run(
    connection: sa.Connection,
    config: Config,
    attempt: int,
    run: RunState,
    plan: rows.Row | None,
    checkpoint: Checkpoint,
) -> Lease:
    exchange = config.exchange
    row = {
        "name": config.name,
        "attempt": attempt,
        "mode": exchange.mode,
        "exchange": "paper" if config.is_replay else exchange.id,
        "strategy": config.strategy.name,
        "quote_currency": config.quote_currency,
        "created_at": datetime.now(UTC),
        "config": config.for_the_record(),
        "checkpoint": checkpoint.to_json(),
    }
    plan = None if run.state == "waiting" else plan
    insert = runs.insert().values(row | rows.of_terms(run, plan) | rows.of_state(run))
    try:
        run_id: int = connection.execute(insert.returning(runs.c.id)).scalar_one()
    except IntegrityError:
        raise RunHeld("another process has just started this run") from None
    fits = [rows.of_fit(checkpoint.time, run.fit)] if run.fit else []
    write_rows(connection, run_id, {"legs": [rows.of_leg(leg) for leg in run.legs], "fits": fits})
    return Lease(connection, run_id)
