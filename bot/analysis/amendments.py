"""The owner's changes of mind, for the report."""

from typing import Any

import sqlalchemy as sa

from bot.analysis.formats import Table, moment
from bot.store import schema
from bot.store.runs import Run, pending_rows, rows_if_any

KINDS = {"amend": "Amended", "finish": "Finish", "edit": "Edited", "continue": "Continued"}


def amendments(connection: sa.Connection, run: Run) -> list[dict[str, Any]]:
    pending = {row.number for row in pending_rows(connection, run)}
    return [
        {"time": row.time, "kind": row.kind, "changes": row.details["changes"]}
        | {"taken_up": row.number not in pending}
        for row in rows_if_any(connection, schema.amendments, run.id)
    ]


def left_its_plan(connection: sa.Connection, run: Run) -> bool:
    """By an amendment, a finish or a stop-loss. A continuation has a plan of its own."""
    kinds = {row.kind for row in rows_if_any(connection, schema.amendments, run.id)}
    event = schema.events.c
    stopped = sa.exists().where(event.run_id == run.id, event.kind == "stop_loss")
    return bool(kinds - {"continue"} or connection.scalar(stopped.select()))


def amendments_table(items: list[dict[str, Any]]) -> Table:
    rows = [
        [moment(item["time"]), KINDS[item["kind"]], change]
        for item in items
        for change in _lines(item)
    ]
    note = "Quantities and the deadline are as amended. A plan is that of the start."
    return Table("Amendments", ["Time (UTC)", "What", "Change"], rows, note, left=(0, 1, 2))


def _lines(item: dict[str, Any]) -> list[str]:
    return [*item["changes"], *([] if item["taken_up"] else ["no trader has taken this up"])]
