"""Cells to floats, exactly as `float` would read them, with one decimal mark for a whole file."""

import re
from collections.abc import Sequence

import numpy as np

from adapters.files.options import PRICES, how_to_set
from adapters.files.table import Cells, Floats, Misfit, Table, by_shape, quoted

ROLES = (*PRICES, "volume", "turnover")
MISSING = {"", "-", "--", "nan", "null", "none", "na", "n/a", "#n/a"}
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


def read_numbers(table: Table, decimal: str | None) -> dict[str, Floats]:
    """The prices and volumes by role, with NaN for an empty cell."""
    columns = {role: table.columns[role] for role in ROLES if role in table.columns}
    texts = [role for role, column in columns.items() if column.dtype.kind == "S"]
    readings: dict[str, dict[str, Floats]] = {}
    misfits: list[tuple[int, str]] = []
    for mark in ".,":
        reading, failures = _attempt(table, texts, mark)
        if failures:
            misfits.append(min(failures))
        else:
            readings[mark] = reading
    if not readings:
        row, role = max(misfits)
        raise table.error(
            row,
            f"the {role} {quoted(columns[role][row])} is not a number, or not written like the "
            "others; mend it or delete the row",
        )
    mark = _settle(table, readings, decimal) if len(readings) > 1 else next(iter(readings))
    if mark == ",":
        table.source.notes.append("Decimal mark: a comma")
    return columns | readings[mark]


def to_floats(cells: Cells, mark: str) -> Floats:
    numbers = np.full(len(cells), np.nan)
    for shape, rows in by_shape(cells):
        if shape.lower() in MISSING:
            continue
        if not (spelling := SPELLINGS[mark].fullmatch(shape)):
            raise Misfit(rows[0])
        plain = _plain(cells[rows], spelling, mark)
        if spelling["group"] and (zeros := np.strings.startswith(plain, b"0")).any():
            raise Misfit(rows[zeros.argmax()])  # 0,123 is not a count of thousands
        with np.errstate(over="ignore"):
            numbers[rows] = plain.astype(np.float64)
    return numbers


def _plain(cells: Cells, spelling: re.Match[str], mark: str) -> Cells:
    for extra in filter(None, spelling.group("before", "after", "group")):
        cells = np.strings.replace(cells, extra.encode("latin-1"), b"")
    if scale := spelling["scale"]:
        cells = np.strings.add(np.strings.rstrip(cells, scale.encode()), SCALES[scale])
    return np.strings.replace(cells, b",", b".") if mark == "," else cells


def _attempt(
    table: Table, roles: Sequence[str], mark: str
) -> tuple[dict[str, Floats], list[tuple[int, str]]]:
    reading, failures = {}, []
    for role in roles:
        try:
            reading[role] = to_floats(table.columns[role], mark)
        except Misfit as misfit:
            failures.append((misfit.row, role))
    return reading, failures


def _settle(table: Table, readings: dict[str, dict[str, Floats]], decimal: str | None) -> str:
    """Both marks fit every cell: there are only whole numbers, or ones like 1,234."""
    with_point, with_comma = readings["."], readings[","]
    has_commas = any(b"," in table.columns[role].tobytes() for role in with_point)
    if table.point_is_usual and not has_commas:
        return "."
    for role, numbers in with_point.items():
        if (differs := (numbers != with_comma[role]) & ~np.isnan(numbers)).any():
            if decimal:
                return decimal
            row = differs.argmax()
            raise table.error(
                row,
                f"the {role} {quoted(table.columns[role][row])} could be {numbers[row]:.15g} or "
                f"{with_comma[role][row]:.15g}; {how_to_set('decimal', '.', ',')}",
            )
    return "."
