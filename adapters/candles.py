"""One symbol's candles, as arrays."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from adapters.clock import MILLISECOND


@dataclass(frozen=True, slots=True, eq=False)
class Candles:
    """Oldest first, one row a time, gaps left unfilled. A volume that is not known is NaN."""

    bar: timedelta
    time_ms: NDArray[np.int64]  # when each candle opens, since 1970 in UTC
    open: NDArray[np.float64]
    high: NDArray[np.float64]
    low: NDArray[np.float64]
    close: NDArray[np.float64]
    volume: NDArray[np.float64]  # in base units

    @classmethod
    def from_rows(cls, bar: timedelta, rows: ArrayLike) -> Self:
        """From ordered rows of time in milliseconds, open, high, low, close and volume."""
        time, *values = np.asarray(rows, dtype=np.float64).reshape(-1, 6).T.copy()
        return cls(bar, time.astype(np.int64), *values)

    def __len__(self) -> int:
        return len(self.time_ms)

    @property
    def bar_ms(self) -> int:
        return self.bar // MILLISECOND

    def between(self, since_ms: int, until_ms: int) -> "Candles":
        """Those that open at or after `since_ms` and have closed by `until_ms`."""
        first, end = self.time_ms.searchsorted((since_ms, until_ms - self.bar_ms + 1))
        rows = slice(first, end)
        return Candles(
            self.bar,
            self.time_ms[rows],
            self.open[rows],
            self.high[rows],
            self.low[rows],
            self.close[rows],
            self.volume[rows],
        )

    def resampled(self, bar: timedelta) -> "Candles":
        """Merged into candles of `bar`, which must be a multiple of their own length."""
        if bar == self.bar:
            return self
        if bar % self.bar:
            raise ValueError(f"candles of {self.bar} cannot be merged into candles of {bar}")
        if not len(self):
            return Candles.from_rows(bar, [])
        opens_at = self.time_ms - self.time_ms % (bar // MILLISECOND)
        edges = np.concatenate(([True], opens_at[1:] != opens_at[:-1], [True])).nonzero()[0]
        firsts, lasts = edges[:-1], edges[1:] - 1
        return Candles(
            bar,
            opens_at[firsts],
            self.open[firsts],
            np.maximum.reduceat(self.high, firsts),
            np.minimum.reduceat(self.low, firsts),
            self.close[lasts],
            np.add.reduceat(self.volume, firsts),
        )
