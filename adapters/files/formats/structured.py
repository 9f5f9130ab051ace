"""JSON, Feather and Parquet."""

import json
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adapters.errors import SetupError
from adapters.files.formats.delimited import TEXT_ROLES, read_delimited
from adapters.files.formats.headers import named_layout
from adapters.files.formats.text_rows import BATCH_ROWS, HEAD_ROWS, find_layout, gather, no_rows
from adapters.files.formats.unpacking import check_rows, check_size
from adapters.files.options import ReadOptions
from adapters.files.table import Source, Table, to_cells

# Pasted from elsewhere, it may come with a code fence or a comment above it.
JSON_START = re.compile(rb'(?P<above>(?:\s*+(?:```|//).*\n){0,9})\s*+(?:\[\s*[\[\]{\d]|\{\s*["}])')
ARROW_STARTS = (b"PAR1", b"ARROW1")


def read_json(source: Source, content: bytes, options: ReadOptions, symbol: str | None) -> Table:
    source.notes.insert(0, "Format: JSON")
    source.row_word, options = "row", options.model_copy(update={"decimal": "."})
    if (start := JSON_START.match(content)) and (above := start["above"]):
        content = b"\n" * above.count(b"\n") + content[len(above) :].rstrip(b"`\n ")
    if (lines := _as_lines(content)) is not None:
        return read_delimited(source, lines, options, symbol)
    check_rows(source.name, content.count(b"[") + content.count(b"{"))
    records = _records(source, _parsed(source, content))
    rows = [(number, _texts(row)) for number, row in enumerate(records, 1)]
    if isinstance(records[0], dict):
        header = list(records[0])
        rows = [(n, _texts([row.get(key) for key in header])) for n, row in enumerate(records, 1)]
        layout, skipped = named_layout(source, 1, header, rows[0][1], options, symbol), 0
    else:
        layout, skipped = find_layout(source, rows[:HEAD_ROWS], options, symbol)
    return gather(source, layout, rows[skipped:])


def read_arrow(source: Source, content: bytes, options: ReadOptions, symbol: str | None) -> Table:
    import pyarrow as pa
    import pyarrow.dataset as ds

    parquet = content.startswith(b"PAR1")
    kind, source.row_word = "Parquet" if parquet else "Feather", "row"
    source.notes.append(f"Format: {kind}")
    try:
        form = ds.ParquetFileFormat() if parquet else ds.IpcFileFormat()
        file = form.make_fragment(pa.py_buffer(content))
        if parquet:
            size = sum(group.total_byte_size for group in file.row_groups)
            check_size(source.name, size, " unpacked")
        return _arrow_table(source, file, options, symbol)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise SetupError(
            f"cannot read {source.name} as {kind} ({error}); export or fetch it again"
        ) from None


def _as_lines(content: bytes) -> bytes | None:
    """Freqtrade's compact lists of numbers are CSV but for the brackets, and far cheaper as CSV."""
    content = content.strip()
    if not (content.startswith(b"[[") and content.endswith(b"]]")):
        return None
    lines = content[2:-2].replace(b"],[", b"\n")
    return None if b"\n" in content or lines.translate(None, b"0123456789.,eE+-\n") else lines


def _parsed(source: Source, content: bytes) -> Any:
    """Numbers stay text, to be read like any other cell."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    try:
        if re.match(rb"\s*[\[{][^\n]*[\]}]\s*\n\s*[\[{]", content[:100_000]):  # a record a line
            content = b"[" + re.sub(rb"(?<=[\]}])[ \t]*\n", b",\n", content.rstrip()) + b"]"
        return decoder.decode(content.decode())
    except (json.JSONDecodeError, RecursionError) as error:
        line, reason = getattr(error, "lineno", 1), getattr(error, "msg", "nested too deeply")
        raise SetupError(
            f"{source.name}, line {line}: this is not valid JSON ({reason}); fetch it again"
        ) from None


def _records(source: Source, value: Any) -> list[Any]:
    if isinstance(value, dict):
        value = _unwrapped(value)
    if value == []:
        raise no_rows(source)
    if isinstance(value, list) and isinstance(value[0], list | dict):
        for number, row in enumerate(value, 1):
            if type(row) is not type(value[0]):
                raise source.error(number, "this is not a candle like the first; mend or delete it")
        return value
    raise SetupError(
        f"{source.name} holds no list of candles: write [[time, open, high, low, close, volume], "
        "...], or a list of objects with those keys"
    )


def _unwrapped(value: dict[str, Any]) -> Any:
    """The records under a wrapper's key, or those of a table that is kept by column."""
    lists = {key: item for key, item in value.items() if isinstance(item, list) and item}
    nested = [item for item in lists.values() if isinstance(item[0], list | dict)]
    if len(nested) == 1:
        if "columns" not in lists:
            return nested[0]
        rows = [lists["columns"], *nested[0]]
        index = ["index", *lists.get("index", [])]
        if len(index) == len(rows) and all(isinstance(row, list) for row in rows):
            return [[key, *row] for key, row in zip(index, rows, strict=True)]
        return rows
    if len({len(column) for column in lists.values()}) == 1:
        return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
    return None


def _texts(row: Any) -> list[str]:
    return [cell if isinstance(cell, str) else "" if cell is None else "[...]" for cell in row]


def _arrow_table(source: Source, file: Any, options: ReadOptions, symbol: str | None) -> Table:
    check_rows(source.name, count := file.count_rows())
    if not count:
        raise no_rows(source)
    names, first = file.physical_schema.names, file.head(1)
    header = [
        "time" if name == "__index_level_0__" and _is_timed(first[name]) else name for name in names
    ]
    sample = [_arrow_cells(column)[0].decode(errors="replace") for column in first.columns]
    layout = named_layout(source, 1, header, sample, options, symbol)
    read = file.to_table(columns=[names[position] for position in layout.positions.values()])
    check_size(source.name, read.nbytes, " unpacked")
    columns = {
        role: _arrow_cells(column) if role in TEXT_ROLES else _arrow_numbers(column)
        for role, column in zip(layout.positions, read.columns, strict=True)
    }
    return Table(source, layout, columns, np.arange(1, count + 1))


def _is_timed(column: Any) -> bool:
    import pyarrow as pa

    return bool(pa.types.is_temporal(column.type))


def _arrow_numbers(column: Any) -> NDArray[Any]:
    import pyarrow as pa

    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        return np.asarray(column.cast(pa.float64(), safe=False))
    return _arrow_cells(column)


def _arrow_cells(column: Any) -> NDArray[Any]:
    import pyarrow as pa

    if pa.types.is_nested(column.type):
        return to_cells(["[...]"] * len(column))
    zoned = pa.types.is_timestamp(column.type) and column.type.tz
    if pa.types.is_floating(column.type):  # as text, Arrow would write it with an exponent
        return np.asarray(column.cast(pa.float64())).astype("S24")
    texts = (column.cast(pa.timestamp(column.type.unit)) if zoned else column).cast(pa.string())
    starts = range(0, len(texts), BATCH_ROWS)
    cells = np.concatenate(
        [to_cells(texts.slice(start, BATCH_ROWS).fill_null("").to_pylist()) for start in starts]
    )
    return np.strings.add(cells, np.where(cells == b"", b"", b"Z")) if zoned else cells
