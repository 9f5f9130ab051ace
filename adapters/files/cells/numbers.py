"""Cells to floats, exactly as `float` would read them, with one decimal mark for a whole file."""

import re

import numpy as np
from numpy.typing import NDArray

from adapters.files.options import PRICES, how_to_set
from adapters.files.table import SPARES, Cells, Floats, Table, by_shape, quoted

ROLES = (*PRICES, "volume", "turnover")
MISSING = {"", "-", "--", ".", "nan", "null", "none", "na", "n/a", "#n/a"}
NO_NUMBER = -np.inf
SCALES = {"K": b"e3", "k": b"e3", "M": b"e6", "B": b"e9"}
# In shapes, other characters appear as their UTF-8 bytes.
CURRENCY = "(?:" + "|".join(re.escape(sign.encode().decode("latin-1")) for sign in "$€£¥") + ")"
# A no-break space in a DOS or Mac code page comes out as one of the last two.
SPACES = "|".join(space.encode().decode("latin-1") for space in " 'ÿÊ")
SPELLINGS = {
    mark: re.compile(
        rf"(?P<before>{CURRENCY} ?)?[+-]?(?=\{mark}?0)"
        rf"(?:0{{1,3}}(?P<group>\{other}|{SPACES})(?:00(?P=group))*(?:000(?P=group))*000|0*)"
        rf"(?:\{mark}0*)?(?:[eE][+-]?0+|(?P<scale>[KkMB]))?(?P<after> ?{CURRENCY})?"
    )
    for mark, other in (".,", ",.")
}


def read_numbers(table: Table, decimal: str | None) -> None:
    """Turns the prices and volumes into floats, with NaN for an empty cell."""
    texts = [role for role, column in table.columns.items() if column.dtype.kind == "S"]
    roles = [role for role in ROLES if role in texts]
    readings = {
        mark: {role: to_floats(table.columns[role], mark) for role in roles} for mark in ".,"
    }
    misfits = {mark: _misfits(table, reading) for mark, reading in readings.items()}
    mark = min(".,", key=lambda mark: (misfits[mark].sum(), -misfits[mark].argmax()))
    if np.array_equal(misfits["."], misfits[","]):
        mark = _settle(table, readings, ~misfits[mark], decimal)
    if mark == ",":
        table.source.notes.append("Decimal mark: a comma")
    cells, reading = dict(table.columns), readings[mark]

    def fault(row: int) -> str:
        role = next(role for role in roles if reading[role][row] == NO_NUMBER)
        return (
            f"the {role} {quoted(cells[role][row])} is not a number, or not written like the others"
        )

    table.columns |= reading
    for role in {*SPARES, "ticks"}.intersection(texts):
        numbers = to_floats(cells[role], mark)
        table.columns[role] = np.where(numbers == NO_NUMBER, np.nan, numbers)
    table.reject(misfits[mark], fault)


def to_floats(cells: Cells, mark: str) -> Floats:
    """NaN for an empty cell, and `NO_NUMBER` for one that is not a number with this mark."""
    numbers = np.full(len(cells), np.nan)
    for shape, rows in by_shape(cells):
        if spelling := SPELLINGS[mark].fullmatch(shape):
            plain = _plain(cells[rows], spelling, mark)
            with np.errstate(over="ignore"):
                numbers[rows] = plain.astype(np.float64)
            if spelling["group"]:  # 0,123 is not a count of thousands
                numbers[rows[np.strings.startswith(plain, b"0")]] = NO_NUMBER
        elif shape.lower() not in MISSING:
            numbers[rows] = NO_NUMBER
    return numbers


def _plain(cells: Cells, spelling: re.Match[str], mark: str) -> Cells:
    for extra in filter(None, spelling.group("before", "after", "group")):
        cells = np.strings.replace(cells, extra.encode("latin-1"), b"")
    if scale := spelling["scale"]:
        cells = np.strings.add(np.strings.rstrip(cells, scale.encode()), SCALES[scale])
    return np.strings.replace(cells, b",", b".") if mark == "," else cells


def _misfits(table: Table, reading: dict[str, Floats]) -> NDArray[np.bool_]:
    misfits = np.zeros(len(table.lines), bool)
    for numbers in reading.values():
        misfits |= numbers == NO_NUMBER
    return misfits


def _settle(
    table: Table,
    readings: dict[str, dict[str, Floats]],
    sound: NDArray[np.bool_],
    decimal: str | None,
) -> str:
    """Both marks fit the same rows: there are only whole numbers, or ones like 1,234."""
    with_point, with_comma = readings["."], readings[","]
    has_commas = any(b"," in table.columns[role][sound].tobytes() for role in with_point)
    if table.point_is_usual and not has_commas:
        return "."
    for role, numbers in with_point.items():
        if (differs := (numbers != with_comma[role]) & ~np.isnan(numbers) & sound).any():
            if decimal:
                return decimal
            row = differs.argmax()
            raise table.error(
                row,
                f"the {role} {quoted(table.columns[role][row])} could be {numbers[row]:.15g} or "
                f"{with_comma[role][row]:.15g}; {how_to_set('decimal', '.', ',')}",
            )
    return "."
