"""From rows of text to a table: finding where it starts, and what is not part of it."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import islice

import numpy as np

from adapters.files.formats.headers import (
    NUMBER_LIKE,
    has_usual_prices,
    is_data,
    is_header,
    is_short_data,
    named_layout,
    names_a_close,
    unnamed_layout,
)
from adapters.files.options import PRICES, SET_COLUMNS, ReadOptions
from adapters.files.table import SPARES, Cells, Integers, Layout, Source, Table, to_cells

Row = tuple[int, list[str]]  # a line's number and its cells

HEAD_ROWS = 200
BATCH_ROWS = 20_000
NUMBERED_COLUMNS = list("01234")  # pandas writes these where the columns have no names
DIGIT = re.compile(r"\d")
SUMMARY = re.compile(
    r"(?:grand |sub)?totals?|sum(?:me)?|gesamt|average|mean|min|max|count|ticker", re.IGNORECASE
)


def find_layout(
    source: Source, head: Sequence[Row], options: ReadOptions, symbol: str | None
) -> tuple[Layout, int]:
    """The columns, and the line after which the rows begin."""
    filled = [(line, row) for line, row in head if _filled(row) and row[:5] != NUMBERED_COLUMNS]
    has_candles = any(is_data(row) or is_header(row) for _, row in filled)
    is_row, least_titles = (is_data, 4) if has_candles else (is_short_data, 2)
    first = next((at for at, (_, row) in enumerate(filled) if is_row(row)), len(filled))
    source.remarks += [" ".join(row).strip() for _, row in filled[:first]]
    # A row or two of figures may stand above the header, as a summary.
    headers = [at for at, (_, row) in enumerate(filled[: first + 3]) if is_header(row)]
    if headers := headers or _headers_of_closes(filled[: first + 1]):
        line, header = filled[headers[0]]
        sample = next((row for _, row in filled[headers[0] + 1 :] if is_row(row)), [])
        return named_layout(source, line, header, sample, options, symbol), line
    if first == len(filled):
        raise source.error(
            filled[0][0] if filled else 1,
            "no candles were found; a candle file has columns for time, open, high, low and close",
        )
    # The first rows may be bad ones: they begin as a sound one does, and a title does not.
    row = next((row for _, row in filled[first:] if has_usual_prices(row)), filled[first][1])
    first = next(at for at, (_, each) in enumerate(filled) if at == first or _alike(each, row))
    line = filled[first][0]
    if first and _filled(above := filled[first - 1][1]) >= least_titles:
        if not (options.columns and above[0].strip()[:1].isdigit()):
            return named_layout(source, filled[first - 1][0], above, row, options, symbol), line - 1
        line = filled[first - 1][0]  # a damaged row, to be reported as one
    if first:
        source.note_rows("Skipped above the table", first, filled[0][0])
    return unnamed_layout(source, line, row, options), line - 1


def _alike(row: Sequence[str], sound: Sequence[str]) -> bool:
    shape, sound_shape = (DIGIT.sub("0", each[0]) for each in (row, sound))
    return _filled(row) > 1 and "0" in shape and shape == sound_shape


def _headers_of_closes(rows: Sequence[Row]) -> list[int]:
    """Of the rows down to the first with figures, those as wide as it that name a close."""
    titled = (at for at, (_, row) in enumerate(rows[:-1]) if names_a_close(row))
    return [at for at in titled if _filled(rows[at][1]) >= _filled(rows[-1][1]) - 1]


def gather(source: Source, layout: Layout, rows: Iterable[Row]) -> Table:
    batches: dict[str, list[Cells]] = {role: [] for role in layout.positions}
    lines: list[Integers] = []
    candles = _candle_rows(source, layout, rows)
    while batch := list(islice(candles, BATCH_ROWS)):
        lines.append(np.array([line for line, _ in batch]))
        for role, position in layout.positions.items():
            batches[role].append(to_cells([row[position] for _, row in batch]))
    if not lines:
        raise source.refusal(layout)
    columns = {role: np.concatenate(batches.pop(role)) for role in layout.positions}
    return Table(source, layout, columns, np.concatenate(lines))


def _candle_rows(source: Source, layout: Layout, rows: Iterable[Row]) -> Iterator[Row]:
    time = layout.positions["time"]
    needed = max(at for role, at in layout.positions.items() if role not in (*SPARES, "ticks")) + 1
    skipped = first_skipped = 0
    for line, row in rows:
        if len(row) == layout.width and row[time][:1].isdigit():
            yield line, row
        elif not _filled(row):
            continue
        elif _is_remark(source, layout, line, row):
            skipped, first_skipped = skipped + 1, first_skipped or line
        elif len(row) < needed or _filled(row[layout.width :]):
            source.bad.add([line], partial(_miscount, len(row), layout.width))
        else:
            yield line, row + [""] * (layout.width - len(row))
    if skipped:
        source.note_rows("Skipped as headings, totals or remarks", skipped, first_skipped)


def _miscount(cells: int, width: int, _: int) -> str:
    hint = " (a number with the separator in it needs quotes)" if cells > width else ""
    return f"there are {cells} cells where {width} are expected{hint}"


def _is_remark(source: Source, layout: Layout, line: int, row: list[str]) -> bool:
    if row[0].lstrip().startswith("#"):
        return True
    if _filled(row) == 1:  # but not a row that was cut short, or split by another separator
        text = "".join(row).strip()
        return not text[0].isdigit() and not is_data(re.split(r"[;,\t|]", text))
    cells = {role: row[at].strip() for role, at in layout.positions.items() if at < len(row)}
    if DIGIT.search(cells.get("time", "")):
        return False
    if is_header(row) and _titles(row) != _titles(layout.header) and not _agrees(layout, cells):
        raise source.error(line, f"a second header differs; split the file here, or {SET_COLUMNS}")
    priced = any(NUMBER_LIKE.fullmatch(cells.get(role, "")) for role in PRICES)
    return not priced or any(SUMMARY.fullmatch(cell.strip(" :")) for cell in row)


def _agrees(layout: Layout, cells: dict[str, str]) -> bool:
    """Binance's monthly files gained a header on the way, and people join them."""
    return not layout.header and all(cells.get(role, "").lower() == role for role in PRICES)


def _titles(row: Sequence[str]) -> list[str]:
    return [cell.strip('\ufeff" ').lower() for cell in row if cell.strip()]


def _filled(row: Sequence[str]) -> int:
    return sum(bool(cell.strip()) for cell in row)
