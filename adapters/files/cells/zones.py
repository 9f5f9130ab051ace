"""From the time on a local clock to UTC."""

import re
from contextlib import suppress
from datetime import timedelta, timezone, tzinfo

import numpy as np

from adapters.clock import MILLISECOND, from_ms
from adapters.files.options import zone_named
from adapters.files.table import Integers, Misfit, require

# Only the abbreviations that have one meaning: CST, IST and BST have several.
KNOWN_OFFSETS_H = {"Z": 0, "UTC": 0, "GMT": 0, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "MSK": 3}
KNOWN_OFFSETS_H |= {"EST": -5, "EDT": -4, "PDT": -7, "JST": 9, "KST": 9, "HKT": 8, "SGT": 8}
QUARTER_HOUR_MS = 900_000


def zone_in_title(title: str) -> tzinfo | str | None:
    """The zone that a title states; its words, if they do not pin one down."""
    stated = re.search(
        r"(?i:(?:utc|gmt)(?!.?offset))(?: ?[+-][\d:]+)?|(?:[A-Z][a-z]+|US)/[A-Z]\w+", title
    )
    if stated:
        with suppress(ValueError):  # Date/Time only looks like one
            return zone_named(stated[0])
    # "EST" in a title often means New York's time all year round.
    vague = re.search(r"[(\[ _](?:[A-Z]{1,3}T|MSK|[+-]\d[\d:]*)\b|(?i:local)", title)
    return title if vague and not re.search("(?i)start|[ _]at", title) else None


def to_utc(local_ms: Integers, zone: tzinfo) -> Integers:
    """Raise `Misfit` for a time that the clocks skipped, or repeated with no way to tell which."""
    if isinstance(zone, timezone):
        return local_ms - zone.utcoffset(None) // MILLISECOND
    quarters, index = np.unique(local_ms // QUARTER_HOUR_MS, return_inverse=True)
    before, after = np.array([_offsets_ms(quarter, zone) for quarter in quarters])[index].T
    require(before >= after)
    offsets = before.copy()
    twice = np.flatnonzero(before > after)[:: 1 if local_ms[0] <= local_ms[-1] else -1]
    nights = np.flatnonzero(np.diff(local_ms[twice]) > timedelta(days=1) // MILLISECOND) + 1
    for rows in np.split(twice, nights) if len(twice) else ():
        second_pass = rows[_turning_point(rows, local_ms[rows]) :]
        offsets[second_pass] = after[second_pass]
    utc_ms: Integers = local_ms - offsets
    return utc_ms


def _offsets_ms(quarter: int, zone: tzinfo) -> list[int]:
    time = from_ms(quarter * QUARTER_HOUR_MS).replace(tzinfo=zone)
    return [(time.replace(fold=fold).utcoffset() or timedelta()) // MILLISECOND for fold in (0, 1)]


def _turning_point(rows: Integers, local_ms: Integers) -> int:
    """Where the clocks went back, as the order of the rows shows."""
    steps = np.diff(local_ms)
    back = np.flatnonzero(steps < 0 if steps.any() else steps == 0)
    if len(back) != 1:
        raise Misfit(rows[0])
    return int(back[0]) + 1
