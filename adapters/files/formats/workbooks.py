"""Excel's workbooks."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import islice
from typing import Any

from adapters.errors import SetupError
from adapters.files.formats.headers import is_data, is_header, names_a_close
from adapters.files.formats.limits import check_rows, check_size
from adapters.files.formats.text_rows import HEAD_ROWS, Row, find_layout, gather
from adapters.files.names import own_label
from adapters.files.options import ReadOptions
from adapters.files.table import Source, Table

LONGEST_TEXT = 200


def read_workbook(
    source: Source, content: bytes, options: ReadOptions, symbol: str | None
) -> Table:
    import openpyxl

    source.row_word = "row"
    try:
        members = zipfile.ZipFile(io.BytesIO(content)).infolist()
        check_size(source.name, sum(member.file_size for member in members), " unpacked")
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            return _read_sheet(source, _sheet(source, book.worksheets, symbol), options, symbol)
    except (SetupError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise SetupError(
            f"cannot read {source.name} as a workbook ({error}); save it again, or as CSV"
        ) from None


def _read_sheet(source: Source, sheet: Any, options: ReadOptions, symbol: str | None) -> Table:
    source.notes.append(f"Format: workbook, sheet {sheet.title!r}")
    head = list(islice(_rows(source, sheet), HEAD_ROWS))
    layout, start = find_layout(source, head, options, symbol)
    # A sheet leaves out a row's last empty cells, and people write beside the table.
    blank = [""] * layout.width
    rows = ((n, (row + blank)[: layout.width]) for n, row in _rows(source, sheet) if n > start)
    return gather(source, layout, rows)


def _sheet(source: Source, sheets: list[Any], symbol: str | None) -> Any:
    heads = {each.title: list(islice(_rows(source, each), HEAD_ROWS)) for each in sheets}
    for fits in (is_header, is_data, names_a_close):
        fitting = {s.title: s for s in sheets if any(fits(row) for _, row in heads[s.title])}
        if fitting:
            return fitting[own_label(source.name, "sheets", list(fitting), symbol)]
    return sheets[0]


def _rows(source: Source, sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # those that the file states may be wrong, or vast
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        check_rows(source.name, number)
        if values:
            yield number, [_text(value) for value in values]


def _text(value: Any) -> str:
    if isinstance(value, datetime):  # kept as a fraction of a day, and so a little off
        return (value + timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(value, float) and value.is_integer():
        return f"{value:.0f}"
    return "" if value is None else str(value)[:LONGEST_TEXT]
