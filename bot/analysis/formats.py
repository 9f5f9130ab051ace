"""Figures as they are shown, on the terminal and on a page alike."""

import math
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal

Number = float | Decimal | None
MISSING = "–"


@dataclass(frozen=True)
class Table:
    title: str
    headings: list[str]
    rows: list[list[str]]
    note: str = ""
    left: tuple[int, ...] = (0,)  # the columns that hold text


def fixed(number: Number, places: int = 1) -> str:
    return MISSING if number is None else f"{number:z,.{places}f}"


def in_bps(number: Number) -> str:
    return MISSING if number is None else f"{fixed(number)} bp"


def significant(number: Number, digits: int = 6) -> str:
    """With at least two decimals."""
    size = math.floor(math.log10(abs(float(number)))) + 1 if number else digits
    return fixed(number, max(2, digits - size))


def amount(number: Number) -> str:
    """To the cent, unless that would hide it: the quote currency may be bitcoin."""
    return significant(None if number is None else round(float(number), 8), digits=3)


def in_currency(number: Number, currency: str) -> str:
    return f"{amount(number)} {currency}"


def with_error(number: Number, error: Number) -> str:
    return fixed(number, 2) + ("" if error is None else f" ± {fixed(error, 2)}")


def percent(share: float | None) -> str:
    """Never 0% or 100% for a share that is only close to it."""
    if share is None:
        return MISSING
    for low, high, text in ((0, 0.0001, "<0.01%"), (0.9995, 1 - 1e-12, ">99.9%")):
        if low < share < high:
            return text
    return f"{fixed(100 * share, 2 if 0 < share < 0.01 else 1).removesuffix('.0')}%"


def moment(time: datetime) -> str:
    return f"{time:%Y-%m-%d %H:%M:%S}".removesuffix(":00")
