"""The market's volume: what is usual at each time of day, and what it is now."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from strategies.arrays import Array

_SLOTS = 96  # of a day, where bars are short enough


@dataclass(frozen=True, eq=False)
class Volume:
    """In units of each asset, and NaN where it is not known. Times are days before the deadline."""

    profile: Array  #: the usual volume a day, with a row for each equal slot from midnight UTC
    deadline: float  #: its time of day
    latest: Array | None = None  #: a day, at the rate of the last candles; a forecast has none

    def usual(self, time_to_go: float, length: float) -> Array:
        """What usually trades in this stretch."""
        start = self.deadline - time_to_go
        return self._since_midnight(start + length) - self._since_midnight(start)

    def actual(self, time_to_go: float, length: float) -> Array:
        """What trades in it at the latest rate, or else usually."""
        usual = self.usual(time_to_go, length)
        if self.latest is None:
            return usual
        return np.where(np.isnan(self.latest), usual, self.latest * length)

    @cached_property
    def _sums(self) -> Array:
        return np.vstack([0 * self.profile[0], self.profile.cumsum(axis=0)])

    def _since_midnight(self, time: float) -> Array:
        slots, place = len(self.profile), time * len(self.profile)
        days, slot = divmod(math.floor(place), slots)
        total: Array = days * self._sums[-1] + self._sums[slot] + place % 1 * self.profile[slot]
        return total / slots


def traded_volumes(closes: Array, volumes: Array) -> Array:
    """Once an asset's candles have begun, a bar without one is a bar in which nothing traded."""
    missing = np.isnan(closes)
    known = np.where(volumes >= 0, volumes, np.nan)
    traded = np.where(missing & np.logical_or.accumulate(~missing), 0.0, known)
    return np.where((known > 0).any(axis=0), traded, np.nan)


def daily_profile(volumes: Array, first_bar: int, bars_a_day: float) -> Array:
    """From consecutive bars, counted since 1970. A slot that has none gets the average."""
    slots = max(min(_SLOTS, int(bars_a_day)), 1)
    slot = ((first_bar + np.arange(len(volumes)) + 0.5) / bars_a_day % 1 * slots).astype(int)
    known = ~np.isnan(volumes)
    sums, counts = (
        np.array([np.bincount(slot, column, slots) for column in table.T]).T
        for table in (np.where(known, volumes, 0), known)
    )
    with np.errstate(invalid="ignore"):
        average = sums.sum(axis=0) / counts.sum(axis=0)
        return np.where(counts > 0, sums / counts, average) * bars_a_day
