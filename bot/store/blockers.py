"""What holds each leg back, where everyone who only reads the database can find it."""

from collections.abc import Mapping
from typing import Any

import sqlalchemy as sa

from bot.engine.state import Blocker
from bot.engine.state.blockers import PACES, PRICE_LIMITS
from bot.store.runs import Run, rows_if_any
from bot.store.schema import blockers
from bot.text import fields_of


def write_blockers(connection: sa.Connection, run_id: int, by_leg: Mapping[str, Blocker]) -> None:
    """The run's own is the earliest fault, or else the earliest limit."""
    connection.execute(blockers.delete().where(blockers.c.run_id == run_id))
    if by_leg:
        limits = PACES | PRICE_LIMITS
        first = min(by_leg.values(), key=lambda blocker: (blocker.code in limits, blocker.since))
        rows = [
            {"run_id": run_id, "symbol": symbol, "detail": b.text, **fields_of(b, "code", "since")}
            for symbol, b in {"": first, **by_leg}.items()
        ]
        connection.execute(blockers.insert(), rows)


def read_blockers(connection: sa.Connection, run: Run) -> dict[str, dict[str, Any]]:
    """By symbol, and under "" the run's own: its `code`, `since` and `detail`."""
    rows = rows_if_any(connection, blockers, run.id)
    return {row.symbol: fields_of(row, "code", "since", "detail") for row in rows}
