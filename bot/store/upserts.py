"""Writing many rows at once."""

from collections.abc import Mapping
from functools import cache, lru_cache
from importlib import import_module
from operator import itemgetter
from typing import Any

import sqlalchemy as sa

from bot.store import schema
from bot.store.rows import Row

# The columns that a later row with the same key replaces. In other tables the first row stands.
REWRITTEN = {
    "legs": [column.name for column in schema.legs.c if not column.primary_key],
    "orders": ["exchange_order_id", "state", "filled", "reason", "closed_at"],
    "candles": ["high", "low", "close", "volume"],
}
MANY_ROWS = 50


def write_rows(connection: sa.Connection, run_id: int, tables: Mapping[str, list[Row]]) -> None:
    """Harmless to repeat, as after a commit whose outcome was not heard."""
    for name, rows in tables.items():
        for row in rows:
            row["run_id"] = run_id
        if len(rows) >= MANY_ROWS and connection.dialect.positional:
            _write_by_column(connection, name, rows)
        elif rows:
            connection.execute(_upsert(connection.dialect.name, name), rows)


@cache
def _upsert(dialect: str, name: str) -> Any:
    table = schema.metadata.tables[name]
    insert = import_module(f"sqlalchemy.dialects.{dialect}").insert(table)
    if name not in REWRITTEN:
        return insert.on_conflict_do_nothing()
    newer = {column: insert.excluded[column] for column in REWRITTEN[name]}
    return insert.on_conflict_do_update(index_elements=list(table.primary_key), set_=newer)


def _write_by_column(connection: sa.Connection, name: str, rows: list[Row]) -> None:
    """As `execute` does, except that it converts row by row, which is slower than the write."""
    dialect, table, columns = connection.dialect, schema.metadata.tables[name], []
    compiled = _compiled(dialect, name, tuple(rows[0]))
    for key in compiled.positiontup:
        convert = table.c[key].type.dialect_impl(dialect).bind_processor(dialect)
        values = map(itemgetter(key), rows)
        columns.append(map(convert, values) if convert else values)
    connection.exec_driver_sql(compiled.string, list(zip(*columns, strict=True)))


@lru_cache(maxsize=16)
def _compiled(dialect: sa.Dialect, name: str, keys: tuple[str, ...]) -> Any:
    return _upsert(dialect.name, name).compile(dialect=dialect, column_keys=keys)
