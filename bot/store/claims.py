"""Becoming the trader of a run, old or new."""

from datetime import UTC, datetime

import sqlalchemy as sa
from sqlalchemy.exc import IntegrityError

from bot.config.changes import forbidden_changes
from bot.config.sections import Config
from bot.engine.state import RunState
from bot.errors import InputError, RunHeld
from bot.store import rows
from bot.store.checkpoint import Checkpoint
from bot.store.lease import Lease
from bot.store.runs import Run, count_unsettled, latest_run, locked
from bot.store.schema import runs
from bot.store.sql_journal import write_rows


def claim(connection: sa.Connection, config: Config, new: bool) -> tuple[Run | None, Lease | None]:
    """The latest run of this name, and its lease if it has work left."""
    if (row := latest_run(connection, config.name)) is None:
        return None, None
    row = locked(connection, row.id)
    over = row.ended_at is not None and not count_unsettled(connection, row.id)
    lease = None if over else Lease(connection, row.id)
    if new and not over:
        state = "has unknown orders" if row.ended_at else f"is {row.state}"
        raise InputError(
            f"{row.name!r} {state}, and --new needs it to have ended: "
            "resume it without --new, or `unwinder cancel` it"
        )
    if not new:
        refuse_changes(config, row)
    return row, lease


def refuse_changes(config: Config, row: Run) -> None:
    if changed := forbidden_changes(row.config, config.for_the_record()):
        mend = "pass --new to begin another" if row.ended_at else "cancel it and pass --new"
        raise InputError(
            f"{config.name!r} began with other values of {', '.join(changed[:8])}. "
            f"Put them back, or give the config a new name, or {mend}"
        )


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
