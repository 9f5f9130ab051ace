"""How much is read for one symbol, counted before any of it is parsed."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from adapters.errors import SetupError

MOST_BYTES = 1_000_000_000
MOST_BYTES_IN_ALL = 4_000_000_000
MOST_ROWS = 20_000_000
ARROW_STARTS = (b"PAR1", b"ARROW1")
ZIP_STARTS = (b"PK\x03\x04", b"PK\x05\x06")
SYMBOL_TITLE = re.compile(rb"symbol|ticker|pair", re.IGNORECASE)


def check_size(name: str, size: int, state: str = "") -> None:
    if size > MOST_BYTES:
        raise SetupError(
            f"{name} is too large: the limit is {MOST_BYTES / 1e9:g} GB{state}; "
            "split it into several files, or use longer candles"
        )


def check_total_size(name: str, size: int) -> None:
    if size > MOST_BYTES_IN_ALL:
        raise SetupError(
            f"with {name}, the files are too large: the limit is {MOST_BYTES_IN_ALL / 1e9:g} GB "
            "for one symbol; use a shorter period or longer candles"
        )


def check_rows(name: str, rows: int) -> None:
    if rows > MOST_ROWS:
        raise SetupError(
            f"{name}: over the limit of {MOST_ROWS:,} rows for one symbol; "
            "use a shorter period or longer candles"
        )


def open_arrow(content: bytes) -> Any:
    """A Feather or Parquet file, which states its size without being read."""
    import pyarrow as pa
    import pyarrow.dataset as ds

    form = ds.ParquetFileFormat() if content.startswith(b"PAR1") else ds.IpcFileFormat()
    return form.make_fragment(pa.py_buffer(content))


class Tally:
    """The bytes and rows of a symbol's files so far."""

    def __init__(self, symbol: str | None) -> None:
        self._coin = symbol.partition("/")[0].encode() if symbol else None
        self.size = self._rows = 0

    def counted(self, name: str, blocks: Iterable[bytes]) -> Iterator[bytes]:
        start, size, arrow = b"", 0, []
        for block in blocks:
            start = start or block[:1000]
            check_size(name, size := size + len(block), " unpacked")
            self.size += len(block)
            check_total_size(name, self.size)
            if start.startswith(ARROW_STARTS):
                arrow.append(block)
            elif not start.startswith(ZIP_STARTS):
                self._add_rows(name, self._text_rows(start, block))
            yield block
        if arrow:
            self._add_rows(name, self._arrow_rows(b"".join(arrow)))

    def _add_rows(self, name: str, rows: int) -> None:
        self._rows += rows
        check_rows(name, self._rows)

    def _text_rows(self, start: bytes, block: bytes) -> int:
        if start.lstrip().startswith((b"[", b"{")):
            rows = max(block.count(b"["), block.count(b"{"))
        else:
            rows = block.count(b"\n") or block.count(b"\r")
        if self._coin and SYMBOL_TITLE.search(start):  # other symbols' rows do not count
            return min(rows, block.count(self._coin))
        return rows

    def _arrow_rows(self, content: bytes) -> int:
        """Zero for a file that may hold other symbols, or that reading will refuse anyway."""
        import pyarrow as pa

        with suppress(pa.ArrowException, OSError, UnicodeError):
            file = open_arrow(content)
            if not (self._coin and SYMBOL_TITLE.search(str(file.physical_schema.names).encode())):
                return int(file.count_rows())
        return 0
