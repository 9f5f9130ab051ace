"""A run's table as CSV or JSON, a row at a time."""

import csv
import json
import re
from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from typing import Any, TextIO

import sqlalchemy as sa

from bot.store import schema
from bot.store.runs import Run, rows_of
from bot.text import iso, plain, printable

FILL_COLUMNS = (
    *("time", "symbol", "side", "quantity", "price"),
    *("fee", "fee_currency", "trade_id", "client_order_id"),
)
FORMULA = re.compile(r"[\t\n]|\s*[=+\-@＝＋－＠]")
NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")
# Looked up by exact type, which is much faster than isinstance over a million rows.
SPELLINGS: dict[type, Callable[[Any], str]] = {Decimal: plain, datetime: iso}


def select_rows(connection: sa.Connection, run: Run, name: str) -> sa.Result[Any]:
    table = schema.metadata.tables[name]
    names = FILL_COLUMNS if name == "fills" else [c.name for c in table.c if c.name != "run_id"]
    query = rows_of(table, run.id).with_only_columns(*(table.c[column] for column in names))
    return connection.execute(query.execution_options(yield_per=1000))


def write_csv(rows: sa.Result[Any], output: TextIO) -> None:
    writer = csv.writer(output, lineterminator="\n")
    writer.writerow(rows.keys())
    writer.writerows([_cell(value) for value in row] for row in rows)


def write_json(rows: sa.Result[Any], output: TextIO) -> None:
    """An array with one object on each line."""
    encoder = json.JSONEncoder(default=lambda value: SPELLINGS[type(value)](value))
    output.write("[")
    for count, row in enumerate(rows.mappings()):
        output.write((",\n" if count else "\n") + encoder.encode(dict(row)))
    output.write("\n]\n")


def _cell(value: Any) -> str:
    if spell := SPELLINGS.get(type(value)):
        return spell(value)
    if isinstance(value, str):
        return _inert(printable(value))
    return "" if value is None else json.dumps(value)


def _inert(text: str) -> str:
    """With an apostrophe before whatever a spreadsheet would run."""
    return f"'{text}" if FORMULA.match(text) and not NEGATIVE_NUMBER.fullmatch(text) else text
