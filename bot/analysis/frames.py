"""A run's tables as pandas frames."""

from typing import Any

import pandas as pd
import sqlalchemy as sa

from bot.store import schema
from bot.store.runs import Run, rows_of
from bot.store.types import Exact, UtcTime

TABLES = ("legs", "fills", "orders", "inventory", "fits", "events", "payments", "candles")


def frames_of(connection: sa.Connection, run: Run) -> dict[str, pd.DataFrame]:
    return {name: _frame(connection, schema.metadata.tables[name], run.id) for name in TABLES}


def _frame(connection: sa.Connection, table: sa.Table, run_id: int) -> pd.DataFrame:
    columns = [column for column in table.c if column.name != "run_id"]
    rows = connection.execute(rows_of(table, run_id).with_only_columns(*columns)).all()
    frame = pd.DataFrame(rows, columns=[column.name for column in columns])
    return frame.astype({column.name: kind for column in columns if (kind := _dtype(column))})


def _dtype(column: sa.Column[Any]) -> str | None:
    if isinstance(column.type, Exact | sa.Double):
        return "float64"
    return "datetime64[us, UTC]" if isinstance(column.type, UtcTime) else None
