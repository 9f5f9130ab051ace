"""One file's candles, checked but not yet put in order."""

from dataclasses import dataclass

import numpy as np

from adapters.files.cells.numbers import read_numbers
from adapters.files.cells.times import read_times
from adapters.files.formats.arrow import read_arrow
from adapters.files.formats.delimited import read_delimited, to_utf8
from adapters.files.formats.json_files import JSON_START, read_json
from adapters.files.formats.limits import ARROW_STARTS, ZIP_STARTS
from adapters.files.formats.titles import role_of
from adapters.files.formats.workbooks import read_workbook
from adapters.files.names import squeezed
from adapters.files.options import PRICES, ReadOptions
from adapters.files.prices import reject_bad_prices, settle_prices
from adapters.files.producers import Producer, producer_of
from adapters.files.table import Floats, Integers, Source, Table, quoted
from adapters.files.volumes import base_volume, reject_bad_volumes


@dataclass(frozen=True, slots=True)
class Part:
    source: Source
    lines: Integers
    time_ms: Integers
    values: Floats  # five rows: open, high, low, close and volume; NaN for what the file lacks
    closing: bool  # the times are those at which the candles close


def read_part(name: str, content: bytes, options: ReadOptions, symbol: str | None) -> Part:
    table = _read_table(Source(name), content, options, symbol)
    _keep_symbol(table, symbol)
    producer = producer_of(table)
    _read_cells(table, producer, options)
    volume, volume_role = base_volume(table, producer, options.volume)
    if volume_role:
        table.note("Candles whose volume is unknown", np.isnan(volume))
    _note_columns(table, volume_role)
    prices = (table.columns.get(role, np.full(len(volume), np.nan)) for role in PRICES)
    times, closing = _stamps(table, producer, options.stamps)
    return Part(table.source, table.lines, times, np.stack([*prices, volume]), closing)


def _read_table(source: Source, content: bytes, options: ReadOptions, symbol: str | None) -> Table:
    if content.startswith(ARROW_STARTS):
        return read_arrow(source, content, options, symbol)
    if content.startswith(ZIP_STARTS):
        return read_workbook(source, content, options, symbol)
    content = to_utf8(source, content)
    read = read_json if JSON_START.match(content) else read_delimited
    return read(source, content, options, symbol)


def _keep_symbol(table: Table, symbol: str | None) -> None:
    cells = table.columns.get("symbol")
    if cells is None or (cells == cells[0]).all():
        return
    names = {cell: squeezed(cell.decode(errors="replace")) for cell in np.unique(cells) if cell}
    if len(set(names.values())) == 1:
        return
    for wanted in (symbol, symbol.partition("/")[0]) if symbol else ():
        if own := [cell for cell, name in names.items() if name == squeezed(wanted)]:
            table.source.notes.append(f"Of several symbols, only the rows of {quoted(own[0])}")
            table.keep(np.isin(cells, own))
            return
    row = np.argmax(cells != cells[0])
    raise table.error(
        row,
        f"{quoted(cells[row])} follows {quoted(cells[0])}; keep one symbol in the file, or name "
        "one of them in the asset's `symbol` key or with --symbol",
    )


def _read_cells(table: Table, producer: Producer, options: ReadOptions) -> None:
    """Leaves only sound rows, with numbers in every column that is used."""
    read_numbers(table, options.decimal)
    _drop_unpriced(table)
    times = read_times(table, options, producer.zone)
    table.columns["time"] = times
    settle_prices(table, times, producer)
    reject_bad_prices(table)
    reject_bad_volumes(table)
    if bad := table.source.bad:
        # Without a header, so many faults mean that the rest is misread too.
        if options.bad_rows != "skip" or (table.layout.assumed and len(bad) > len(table.lines)):
            raise table.source.refusal(table.layout)
        table.source.notes.append(bad.note(table.source.row_word))


def _drop_unpriced(table: Table) -> None:
    empty = np.logical_and.reduce([np.isnan(table.columns[role]) for role in table.prices])
    if empty.any():
        table.note("Skipped for having no prices", empty)
        table.keep(~empty)


def _note_columns(table: Table, volume_role: str) -> None:
    roles = {role: role for role in ("time", "clock", *PRICES) if role in table.columns}
    roles |= {"volume": volume_role} if volume_role else {}
    described = (f"{role} = {table.layout.described(column)}" for role, column in roles.items())
    table.source.notes.insert(1, f"Columns: {', '.join(described)}")


def _stamps(table: Table, producer: Producer, setting: str | None) -> tuple[Integers, bool]:
    """The times, and whether they are closing times. A title wins, then the setting."""
    times, titled = table.columns["time"], role_of(table.layout.title("time"))
    last_moments = bool(np.all(times % 60_000 >= 59_000))
    closing = setting == "close" if setting else last_moments or producer.stamps_close
    if titled in ("opening", "closing") and not (last_moments and closing):
        if setting and closing != (titled == "closing"):
            table.source.notes.append("The `stamps` setting conflicts with the header, which wins")
        closing = titled == "closing"
    if closing:
        table.source.notes.append("The times are closing times, and were moved back by one candle")
        times = -(-times // 1000) * 1000
        times += 1000 * (times % 60_000 == 59_000) * last_moments
    return times, closing
