"""A file's useful columns, before their cells are given a meaning."""

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adapters.errors import SetupError

Cells = NDArray[np.bytes_]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

WIDEST_CELL = 64
DIGITS_TO_ZERO = bytes.maketrans(b"123456789", b"0" * 9)


@dataclass(slots=True)
class Source:
    """One file, and what has been understood of it so far."""

    name: str
    row_word: str = "line"
    notes: list[str] = field(default_factory=list)
    zone_remark: str = ""  # what a title, or the name of a column, says about the time zone

    def at(self, line: int) -> str:
        return f"{self.name}, {self.row_word} {line}"

    def error(self, line: int, message: str) -> SetupError:
        return SetupError(f"{self.at(line)}: {message}")

    def note_rows(self, what: str, count: int, first_line: int) -> None:
        self.notes.append(f"{what}: {count:,} (the first on {self.row_word} {first_line})")


@dataclass(frozen=True, slots=True)
class Layout:
    """Where each role's column is.

    The roles are `time`, the four prices and, where there is one, `clock` (a time of day beside
    a date), `volume`, `turnover` (volume in the quote currency) and `symbol`.
    """

    positions: dict[str, int]
    width: int
    header: Sequence[str] = ()
    assumed: bool = False  # neither a header nor a setting vouches for the order

    def title(self, role: str) -> str:
        return self.header[self.positions[role]].strip() if self.header else ""


@dataclass(slots=True)
class Table:
    source: Source
    layout: Layout
    columns: dict[str, NDArray[Any]]  # by role: cells, or floats where the format has them
    lines: Integers
    point_is_usual: bool = True

    def error(self, row: int | np.integer[Any], message: str) -> SetupError:
        return self.source.error(self.lines[row], message)

    def keep(self, rows: NDArray[np.bool_]) -> None:
        self.columns = {role: cells[rows] for role, cells in self.columns.items()}
        self.lines = self.lines[rows]


class Misfit(Exception):
    """A row rules out one way of reading a column."""

    def __init__(self, row: int | np.integer[Any]) -> None:
        self.row = int(row)


def require(fits: NDArray[np.bool_]) -> None:
    if not fits.all():
        raise Misfit(fits.argmin())


def to_cells(texts: Sequence[str]) -> Cells:
    """Trimmed, with plain spaces and digits. An overlong cell is marked, to fail later."""
    if not "".join(texts).isascii() or max(map(len, texts), default=0) > WIDEST_CELL:
        return np.array([_tamed(text) for text in texts], np.bytes_)
    return np.array([text.strip() for text in texts], np.bytes_)


def quoted(cell: bytes | float) -> str:
    return repr(cell.decode(errors="replace") if isinstance(cell, bytes) else float(cell))


def by_shape(cells: Cells) -> Iterator[tuple[str, Integers]]:
    """Rows grouped by their spelling, with 0 for every digit, in order of appearance.

    A column has few shapes, so a pattern is matched once for each and the rest is array work.
    A shape has one character for each byte.
    """
    shapes = np.frombuffer(cells.tobytes().translate(DIGITS_TO_ZERO), cells.dtype)
    if (shapes == shapes[0]).all():
        yield shapes[0].decode("latin-1"), np.arange(len(cells))
        return
    order = shapes.argsort(kind="stable")
    ordered = shapes[order]
    edges = np.flatnonzero(np.r_[True, ordered[1:] != ordered[:-1], True])
    for group in order[edges[:-1]].argsort():
        yield ordered[edges[group]].decode("latin-1"), order[edges[group] : edges[group + 1]]


def _tamed(text: str) -> bytes:
    plain = unicodedata.normalize("NFKC", text.strip()[: WIDEST_CELL + 1]).strip("\ufeff")
    cell = plain.replace("’", "'").replace("−", "-").encode(errors="replace")
    return cell if len(cell) <= WIDEST_CELL else cell[: WIDEST_CELL - 5] + b"[...]"
