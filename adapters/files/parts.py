"""One file's candles, checked but not yet put in order."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from adapters.files.cells.numbers import read_numbers
from adapters.files.cells.times import read_times
from adapters.files.formats.delimited import read_delimited, to_utf8
from adapters.files.formats.headers import is_closing
from adapters.files.formats.structured import ARROW_STARTS, JSON_START, read_arrow, read_json
from adapters.files.formats.text_rows import no_rows
from adapters.files.names import squeezed
from adapters.files.options import PRICES, SET_COLUMNS, ReadOptions
from adapters.files.table import Floats, Integers, Source, Table, quoted

# Yahoo's opens and closes stray a little outside the day's range.
STRAY = 0.01
LARGEST = 1e30
BINANCE_WIDTHS = (11, 12)


@dataclass(frozen=True, slots=True)
class Part:
    source: Source
    lines: Integers
    time_ms: Integers
    values: Floats  # five rows: open, high, low, close and volume
    closing: bool  # the times are those at which the candles close


def read_part(name: str, content: bytes, options: ReadOptions, symbol: str | None) -> Part:
    table = _read_table(Source(name), content, options, symbol)
    _keep_symbol(table, symbol)
    table.columns |= read_numbers(table, options.decimal)
    _drop_unpriced(table)
    times = read_times(table, options)
    _check_prices(table)
    _check_ranges(table)
    values = np.stack([*(table.columns[role] for role in PRICES), _base_volume(table)])
    last_moments = bool(np.all(times % 60_000 >= 59_000))
    if closing := last_moments or is_closing(table.layout.title("time")):
        table.source.notes.append("The times are closing times, and were moved back by one candle")
        times = -(-times // 1000) * 1000
        times += 1000 * (times % 60_000 == 59_000) * last_moments
    return Part(table.source, table.lines, times, values, closing)


def _read_table(source: Source, content: bytes, options: ReadOptions, symbol: str | None) -> Table:
    if content.startswith(ARROW_STARTS):
        return read_arrow(source, content, options, symbol)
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


def _drop_unpriced(table: Table) -> None:
    empty = np.logical_and.reduce([np.isnan(table.columns[role]) for role in PRICES])
    if empty.all():
        raise no_rows(table.source)
    if empty.any():
        _note(table, "Skipped for having no prices", empty)
        table.keep(~empty)


def _check_prices(table: Table) -> None:
    for role in PRICES:
        prices = table.columns[role]
        if (bad := ~((prices > 0) & (prices < LARGEST))).any():
            price = prices[row := bad.argmax()]
            fault = "is missing" if np.isnan(price) else f"is {price:g}, which is not a price"
            raise table.error(row, f"the {role} {fault}; {_mend(table)}")


def _check_ranges(table: Table) -> None:
    opened, high, low, close = (table.columns[role] for role in PRICES)
    beyond = np.maximum(np.maximum(opened, close) / high, low / np.minimum(opened, close)) - 1
    # Without a header, this is all that shows that the columns are in another order.
    if (bad := (high < low) | (beyond > (0 if table.layout.assumed else STRAY))).any():
        row = bad.argmax()
        prices = ", ".join(f"{role} {table.columns[role][row]:.15g}" for role in PRICES)
        raise table.error(
            row, f"the high and low do not hold the prices ({prices}); {_mend(table)}"
        )
    if (beyond > 0).any():
        _note(table, "Kept with an open or close just outside the high and low", beyond > 0)


def _base_volume(table: Table) -> Floats:
    roles = {role: role for role in ("time", "clock", *PRICES, "volume") if role in table.columns}
    if _volumes_are_swapped(table):
        roles["volume"] = "turnover"
        table.source.notes.append("The figures show that the two volumes' titles are swapped")
    described = (f"{role} = {_described(table, column)}" for role, column in roles.items())
    table.source.notes.insert(1, f"Columns: {', '.join(described)}")
    if "volume" not in roles:
        table.source.notes.append("Volume: unknown, as no column has it in base units")
        return np.full(len(table.lines), np.nan)
    volume: Floats = table.columns[roles["volume"]]
    _check_volume(table, volume)
    return volume


def _volumes_are_swapped(table: Table) -> bool:
    """Turnover is volume times a price within the candle."""
    if not {"volume", "turnover"} <= table.columns.keys():
        return False
    volume, turnover, low, high = (table.columns[r] for r in ("volume", "turnover", "low", "high"))

    def fitting(base: Floats, quote: Floats) -> int:
        return int(
            np.sum((base > 0) & (quote / low >= base * 0.99) & (quote / high <= base * 1.01))
        )

    return fitting(turnover, volume) > 10 * fitting(volume, turnover) + int(np.sum(volume > 0)) // 2


def _check_volume(table: Table, volume: Floats) -> None:
    if (bad := (volume < 0) | (volume >= LARGEST)).any():
        raise table.error(bad.argmax(), f"the volume is {volume[bad][0]:g}; {_mend(table)}")
    if (unknown := np.isnan(volume)).any():
        _note(table, "Candles whose volume is unknown", unknown)
    spare = table.layout.width - table.layout.positions["volume"] - 1
    if table.layout.assumed and spare and table.layout.width not in BINANCE_WIDTHS:
        # Yahoo has the adjusted close there, and Kraken's API the average price.
        share = volume / table.columns["high"]
        if share.min() > 0.2 and share.max() <= min(1, 1.25 * share.min()):
            raise table.error(0, f"the column after the close may be a price; {SET_COLUMNS}")


def _described(table: Table, role: str) -> str:
    title = table.layout.title(role)
    return repr(title) if title else f"column {table.layout.positions[role] + 1}"


def _mend(table: Table) -> str:
    reorder = f"; if the columns are in another order, {SET_COLUMNS}"
    return "mend or delete the row" + ("" if table.layout.header else reorder)


def _note(table: Table, what: str, rows: NDArray[np.bool_]) -> None:
    table.source.note_rows(what, int(rows.sum()), table.lines[rows.argmax()])
