"""Dates and times that are spelled out, taken apart into their fields."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from adapters.files.cells.zones import KNOWN_OFFSETS_H
from adapters.files.table import Cells, Integers, Misfit, by_shape, require

DAY_MS, HOUR_MS, MINUTE_MS = 86_400_000, 3_600_000, 60_000
YEARS = (1900, 2200)
MONTH_NAMES = (
    *("jan ene", "feb fev", "mar mrz", "apr avr abr", "may mai", "jun juin"),
    *("jul juil", "aug aou ago", "sep", "oct okt", "nov", "dec dez dic"),
)
MONTHS = {name: number for number, names in enumerate(MONTH_NAMES, 1) for name in names.split()}
# The patterns match shapes, in which every digit is 0.
_WORD = r"[a-z\x80-\xff]{3,12}"
_SIGN = r"[\x80-\xff]{3} ??"  # 年, 月 or 日
_CLOCK = (
    r"(?:(?:,? +(?:at )?|[t_-])(?P<hour>00?)(?:[:.h-]?(?P<minute>00)(?:[:.-]?(?P<second>00)"
    r"(?:[.,](?P<fraction>0{1,3})0*)?)?)?(?: ?(?P<half>[ap])\.?m\.?)?)?"
    r"(?: uhr)?(?: ?[(\[]?(?P<zone>z|utc|msk|[a-z]{1,3}t|[a-z]+/[a-z_]+)[)\]]?)?"
    r"(?: ?(?P<sign>[+-])(?P<zone_hour>00?)(?::?(?P<zone_minute>00))?(?: utc| ?[(\[].*[)\]]|\))?)?"
)
SPELLINGS = [
    re.compile(rf"(?:[a-z]{{2,10}}\.?,? +)??{date}{_CLOCK}", re.IGNORECASE | re.ASCII)
    for date in (
        r"(?P<year>0000)[-/. ] ?(?P<month>00?)[-/. ] ?(?P<day>00?)\.?",
        r"(?P<year>0000)(?P<month>00)(?P<day>00)",
        rf"(?P<year>0000){_SIGN}(?P<month>00?){_SIGN}(?P<day>00?){_SIGN}",
        r"(?P<first>00?)[-/. ] ?(?P<second_part>00?)[-/. ] ?(?P<year>0000|00)",
        rf"(?P<day>00?)(?:st|nd|rd|th|\.)?[-/ ]?(?P<name>{_WORD})[-/ .,]{{0,2}}(?P<year>0000|00)",
        rf"(?P<name>{_WORD})[-/ .]+(?P<day>00?)(?:st|nd|rd|th)?[-/ ,]+(?P<year>0000|00)",
        rf"(?P<year>0000)[-/ ](?P<name>{_WORD})[-/ ](?P<day>00?)",
    )
]


@dataclass(slots=True)
class Dates:
    """Where `unordered`, `month` and `day` hold the first and second numbers as written."""

    year: Integers
    month: Integers
    day: Integers
    clock_ms: Integers  # since midnight, less the offset where one is written
    zoned: NDArray[np.bool_]
    unordered: NDArray[np.bool_]
    vague_zone: tuple[int, str] | None = None  # a row, and a name such as IST

    def in_order(self, order: str) -> Integers:
        """Milliseconds since 1970, as if every time without an offset were in UTC."""
        year, month, day = self.year, self.month, self.day
        if order != "month-first" and self.unordered.any():
            month, day = np.where(self.unordered, (day, month), (month, day))
            if order == "year-first":
                year, day = np.where(self.unordered, (day, year), (year, day))
        if (short := year < 100).any():
            year = year + short * np.where(year < 70, 2000, 1900)
        return midnights_ms(year, month, day) + self.clock_ms


def midnights_ms(year: Integers, month: Integers, day: Integers) -> Integers:
    require((year >= YEARS[0]) & (year < YEARS[1]) & (month >= 1) & (month <= 12))
    months = np.arange(str(YEARS[0]), f"{YEARS[1]}-02", dtype="M8[M]")
    firsts = months.astype("M8[D]").astype(np.int64)
    index = (year - YEARS[0]) * 12 + month - 1
    days: Integers = firsts[index] + day - 1
    require((day >= 1) & (days < firsts[index + 1]))
    return days * DAY_MS


def take_apart(cells: Cells) -> Dates:
    count = len(cells)
    year, month, day, clock_ms = np.zeros((4, count), np.int64)
    dates = Dates(year, month, day, clock_ms, np.zeros(count, bool), np.zeros(count, bool))
    fits = np.ones(count, bool)
    for shape, rows in by_shape(cells):
        spelling = next(filter(None, (each.fullmatch(shape) for each in SPELLINGS)), None)
        try:
            if spelling:
                _fill(dates, rows, _Fields(cells[rows], spelling))
            else:
                fits[rows] = False
        except Misfit as misfit:
            fits[rows[misfit.rows]] = False
    require(fits)
    return dates


class _Fields:
    """Cells of one shape."""

    def __init__(self, cells: Cells, spelling: re.Match[str]) -> None:
        self._bytes = cells.view(np.uint8).reshape(len(cells), -1)
        self._spelling = spelling
        self.text = {name: text for name, text in spelling.groupdict().items() if text}

    def __getitem__(self, name: str) -> Integers:
        number = np.zeros(len(self._bytes), np.int64)
        for position in range(*self._spelling.span(name)):
            number *= 10
            number += self._bytes[:, position] - ord("0")
        return number


def _fill(dates: Dates, rows: Integers, fields: _Fields) -> None:
    dates.year[rows] = fields["year"]
    if "first" in fields.text:
        dates.month[rows], dates.day[rows] = fields["first"], fields["second_part"]
        dates.unordered[rows] = True
    else:
        name = fields.text.get("name")
        dates.month[rows], dates.day[rows] = (
            _month(name) if name else fields["month"],
            fields["day"],
        )
    dates.clock_ms[rows] = _clock_ms(fields)
    zone = fields.text.get("zone", "").upper()
    if "sign" in fields.text:
        ahead = fields["zone_hour"] * HOUR_MS + fields["zone_minute"] * MINUTE_MS
        require((ahead <= 14 * HOUR_MS) & (fields["zone_minute"] % 15 == 0))
        dates.clock_ms[rows] -= ahead if fields.text["sign"] == "+" else -ahead
    elif zone in KNOWN_OFFSETS_H:
        dates.clock_ms[rows] -= KNOWN_OFFSETS_H[zone] * HOUR_MS
    elif zone:
        dates.vague_zone = dates.vague_zone or (rows[0], zone)
    dates.zoned[rows] = "sign" in fields.text or zone in KNOWN_OFFSETS_H


def _clock_ms(fields: _Fields) -> Integers:
    hour, minute, second = fields["hour"], fields["minute"], fields["second"]
    if half := fields.text.get("half"):
        require(hour <= 12)
        hour = hour % 12 + (12 if half in "pP" else 0)
    clock_ms: Integers = hour * HOUR_MS + minute * MINUTE_MS + second * 1000
    if fraction := fields.text.get("fraction"):
        clock_ms += fields["fraction"] * 10 ** (3 - len(fraction))
    require((minute < 60) & (second < 60) & (clock_ms <= DAY_MS))
    return clock_ms


def _month(name: str) -> int:
    """Zero, which no date has, for a word that is not a month."""
    accented = name.encode("latin-1").decode(errors="replace").lower()
    word = unicodedata.normalize("NFKD", accented).encode("ascii", "ignore").decode()
    return MONTHS.get(word[:4]) or MONTHS.get(word[:3], 0)
