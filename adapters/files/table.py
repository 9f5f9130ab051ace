"""A file's useful columns, before their cells are given a meaning."""

import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from adapters.errors import SetupError
from adapters.files.bad_rows import BadRows
from adapters.files.options import PRICES, SET_COLUMNS

Cells = NDArray[np.bytes_]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

WIDEST_CELL = 64
LARGEST = 1e30
SPARES = tuple(f"spare {number}" for number in range(4))
DIGITS_TO_ZERO = bytes.maketrans(b"123456789", b"0" * 9)


@dataclass(slots=True)
class Source:
    """One file, and what has been understood of it so far."""

    name: str
    row_word: str = "line"
    notes: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # what stands above or around the table
    bad: BadRows = field(default_factory=BadRows)

    def at(self, line: int) -> str:
        return f"{self.name}, {self.row_word} {line}"

    def error(self, line: int, message: str) -> SetupError:
        return SetupError(f"{self.at(line)}: {message}")

    def refusal(self, layout: "Layout | None" = None) -> SetupError:
        """For its bad rows, or else for having no rows at all."""
        if not self.bad:
            return SetupError(
                f"{self.name} is empty: it holds no candles; export or fetch it again"
            )
        in_doubt = layout and not (layout.header and layout.title("time"))
        reorder = f". If the columns are in another order, {SET_COLUMNS}"
        return self.bad.error(self.name, self.row_word, reorder if in_doubt else "")

    def note_rows(self, what: str, count: int, first_line: int) -> None:
        self.notes.append(f"{what}: {count:,} (the first on {self.row_word} {first_line})")


@dataclass(frozen=True, slots=True)
class Layout:
    """Where each role's column is.

    The roles are `time`, `close` and, where there is one, the other three prices, `clock` (a time
    of day beside a date), `volume`, `turnover` (volume in the quote currency), `ticks` (a count
    that stands in for volume), `symbol`, and the `SPARES`, which may be volumes in some unit.
    """

    positions: dict[str, int]
    width: int
    header: Sequence[str] = ()
    assumed: bool = False  # neither a header nor a setting vouches for the order

    def title(self, role: str) -> str:
        return self.header[self.positions[role]].strip() if self.header else ""

    def described(self, role: str) -> str:
        return repr(title) if (title := self.title(role)) else f"column {self.positions[role] + 1}"


@dataclass(slots=True)
class Table:
    source: Source
    layout: Layout
    columns: dict[str, NDArray[Any]]  # by role: cells, or floats where the format has them
    lines: Integers
    point_is_usual: bool = True

    @property
    def prices(self) -> list[str]:
        return [role for role in PRICES if role in self.columns]

    def error(self, row: int | np.integer[Any], message: str) -> SetupError:
        return self.source.error(self.lines[row], message)

    def note(self, what: str, rows: NDArray[np.bool_]) -> None:
        if rows.any():
            self.source.note_rows(what, int(rows.sum()), self.lines[rows.argmax()])

    def keep(self, rows: NDArray[np.bool_]) -> None:
        if not rows.any():
            raise self.source.refusal(self.layout)
        self.columns = {role: cells[rows] for role, cells in self.columns.items()}
        self.lines = self.lines[rows]

    def reject(self, bad: NDArray[np.bool_], fault: Callable[[int], str]) -> None:
        """Takes the rows out, to be named later. `fault` says what is wrong with one."""
        if len(rows := np.flatnonzero(bad)):
            self.source.bad.add(self.lines[rows], lambda at: fault(rows[at]))
            self.keep(~bad)


class Misfit(Exception):
    """Some rows rule out one way of reading a column."""

    def __init__(self, rows: ArrayLike) -> None:
        self.rows: Integers = np.atleast_1d(rows)
        self.row = int(self.rows[0])


def require(fits: NDArray[np.bool_]) -> None:
    if not fits.all():
        raise Misfit(np.flatnonzero(~fits))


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
