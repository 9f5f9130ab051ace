"""The rolling window of closed candles, kept up a few bars at a time."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from adapters import Candles
from adapters.clock import MILLISECOND, from_ms, to_ms
from adapters.permanent_impact import Array, ImpactTrail
from bot.engine.context import Context
from bot.engine.gathering import gather
from bot.engine.state import DAY, Leg

OVERLAP_BARS = 2  # an exchange may be late with a candle, or amend it
RECENT = timedelta(hours=1)
FEWEST_RECENT_BARS = 12


class History:
    def __init__(self, context: Context) -> None:
        self._context, strategy = context, context.config.strategy
        self._symbols, self._bar = context.config.symbols, strategy.bar
        self._bar_ms = strategy.bar // MILLISECOND
        shape = strategy.window // strategy.bar, len(self._symbols)
        #: A row a bar, oldest first, without our own permanent impact. NaN where there was none.
        self.closes: Array = np.full(shape, np.nan)
        self._volumes: Array = np.full(shape, np.nan)
        self._end_ms = 0

    def extend_to(self, time: datetime, trail: ImpactTrail | None = None) -> list[Candles]:
        """Returns the candles that were read, by asset. A failure changes nothing."""
        bar_ms, bars = self._bar_ms, len(self.closes)
        end_ms = to_ms(time) // bar_ms * bar_ms
        if end_ms <= self._end_ms:
            return []
        first_ms = end_ms - bars * bar_ms
        since, until = from_ms(max(first_ms, self._end_ms - OVERLAP_BARS * bar_ms)), from_ms(end_ms)
        read = gather(
            self._context,
            "Reading candles",
            lambda symbol: self._context.exchange.candles(symbol, self._bar, since, until),
            self._symbols,
        )
        new_bars = min((end_ms - self._end_ms) // bar_ms, bars)
        for table in (self.closes, self._volumes):
            table[: bars - new_bars] = table[new_bars:]
            table[bars - new_bars :] = np.nan
        for asset, candles in enumerate(read):
            rows = (candles.time_ms - first_ms) // bar_ms
            shift = trail.shift_before(asset, candles.time_ms + bar_ms) if trail else 0
            self.closes[rows, asset] = np.where(candles.close > 0, candles.close - shift, np.nan)
            self._volumes[rows, asset] = candles.volume
        self._end_ms = end_ms
        return read

    def last_close(self, asset: int) -> float | None:
        known = self.closes[np.isfinite(self.closes[:, asset]), asset]
        return float(known[-1]) if len(known) else None

    def usual_daily_volume(self) -> Array:
        return self._per_day(self._volumes)

    def note_volumes(self, legs: Sequence[Leg]) -> None:
        """Each leg keeps its last known volume, so that a limit holds while candles fail."""
        recent = self._per_day(self._volumes[-max(FEWEST_RECENT_BARS, RECENT // self._bar) :])
        volume = recent if recent.all() else np.where(recent > 0, recent, self.usual_daily_volume())
        for leg, daily in zip(legs, volume.tolist(), strict=True):
            leg.daily_volume = daily or leg.daily_volume

    def _per_day(self, volumes: Array) -> Array:
        known = volumes >= 0
        per_bar: Array = volumes.sum(axis=0, where=known) / np.maximum(known.sum(axis=0), 1)
        return per_bar * (DAY / self._bar)
