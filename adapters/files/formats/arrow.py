"""Feather and Parquet."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from adapters.errors import SetupError
from adapters.files.formats.delimited import TEXT_ROLES
from adapters.files.formats.headers import named_layout
from adapters.files.formats.limits import check_rows, check_size, open_arrow
from adapters.files.formats.text_rows import BATCH_ROWS
from adapters.files.options import ReadOptions
from adapters.files.table import Source, Table, to_cells


def read_arrow(source: Source, content: bytes, options: ReadOptions, symbol: str | None) -> Table:
    import pyarrow as pa

    parquet = content.startswith(b"PAR1")
    kind, source.row_word = "Parquet" if parquet else "Feather", "row"
    source.notes.append(f"Format: {kind}")
    try:
        file = open_arrow(content)
        if parquet:
            size = sum(group.total_byte_size for group in file.row_groups)
            check_size(source.name, size, " unpacked")
        return _arrow_table(source, file, options, symbol)
    except MemoryError:  # Arrow's is an ArrowException too
        raise
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise SetupError(
            f"cannot read {source.name} as {kind} ({error}); export or fetch it again"
        ) from None


def _arrow_table(source: Source, file: Any, options: ReadOptions, symbol: str | None) -> Table:
    check_rows(source.name, count := file.count_rows())
    if not count:
        raise source.refusal()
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
