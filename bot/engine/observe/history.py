"""The rolling window of closed candles, kept up a few bars at a time."""

import itertools
from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np

from adapters import Candles, Unavailable
from adapters.clock import MILLISECOND, from_ms, to_ms
from adapters.permanent_impact import Array, ImpactTrail
from bot.engine.context import Context
from bot.engine.fan_out import fan_out
from bot.engine.state import DAY, Leg, Schedule
from strategies.volume import Volume, daily_profile, traded_volumes

OVERLAP_BARS = 2  # an exchange may be late with a candle, or amend it
LATELY = timedelta(hours=1)
FEWEST_LATE_BARS = 12
OLDER_BARS_AT_ONCE = 1000  # about one page


class History:
    """The recent window is read at once, and what is older as time allows."""

    def __init__(self, context: Context) -> None:
        self._context, strategy = context, context.config.strategy
        self._symbols, self._bar = context.config.symbols, strategy.bar
        self._bar_ms = strategy.bar // MILLISECOND
        self.recent_bars, self.bars_a_day = strategy.recent_window // strategy.bar, DAY / self._bar
        shape = strategy.longest_window // strategy.bar, len(self._symbols)
        self._closes: Array = np.full(shape, np.nan)
        self._volumes: Array = np.full(shape, np.nan)
        self._start_ms = self._end_ms = 0  # between them, every asset has been read
        self._assets_read = 0  # of the stretch before the start
        self._profile: tuple[tuple[int, int], Array] | None = None

    @property
    def closes(self) -> Array:
        """A row a bar, oldest first, without our own permanent impact. NaN where there was none."""
        return self._closes[self._row(self._start_ms) :]

    @property
    def recent_closes(self) -> Array:
        return self._closes[-self.recent_bars :]

    @property
    def is_whole(self) -> bool:
        return not self._row(self._start_ms)

    def extend_to(
        self, time: datetime, trail: ImpactTrail | None = None, forgiven: int = 0
    ) -> list[Candles]:
        """Returns the candles that were read, by asset. A failure changes nothing.

        So many assets as are `forgiven` may fail, and are taken to have no candles.
        """
        bar_ms, bars = self._bar_ms, len(self._closes)
        end_ms = to_ms(time) // bar_ms * bar_ms
        if end_ms <= self._end_ms:
            return []
        start_ms = self._start_ms or end_ms - self.recent_bars * bar_ms
        since_ms = max(start_ms, end_ms - bars * bar_ms, self._end_ms - OVERLAP_BARS * bar_ms)
        read = self._read(self._symbols, since_ms, end_ms, forgiven)
        new_bars = min((end_ms - self._end_ms) // bar_ms, bars)
        for table in (self._closes, self._volumes):
            table[: bars - new_bars] = table[new_bars:]
            table[bars - new_bars :] = np.nan
        self._start_ms, self._end_ms = start_ms, end_ms
        for asset, candles in enumerate(read):
            self._enter(asset, candles, trail)
        return read

    def reach_back(self, patience: timedelta, trail: ImpactTrail | None = None) -> None:
        """Reads older candles for about so long. On a virtual clock, that is all of them."""
        clock, at_once = self._context.clock, self._context.exchange.read_concurrency
        give_up_at = clock.now() + patience
        while self._end_ms and not self.is_whole and clock.now() <= give_up_at:
            bars = min(self._row(self._start_ms), OLDER_BARS_AT_ONCE)
            since_ms, first = self._start_ms - bars * self._bar_ms, self._assets_read
            read = self._read(self._symbols[first : first + at_once], since_ms, self._start_ms)
            for asset, candles in enumerate(read, first):
                self._enter(asset, candles, trail)
            self._assets_read = (first + len(read)) % len(self._symbols)
            if not self._assets_read:
                self._start_ms = since_ms

    def last_close(self, asset: int) -> float | None:
        known = self.recent_closes[np.isfinite(self.recent_closes[:, asset]), asset]
        return float(known[-1]) if len(known) else None

    def daily_volume(self) -> Array:
        """Over the recent window, quiet and closed hours included. Zero where it is not known."""
        return self._per_day(traded_volumes(self.recent_closes, self._volumes[-self.recent_bars :]))

    def note_volumes(self, legs: Sequence[Leg]) -> None:
        """Each leg keeps its last known volume, so that a limit holds while candles fail."""
        volume = self._per_day(self._volumes[-max(FEWEST_LATE_BARS, LATELY // self._bar) :])
        if not volume.all():
            volume = np.where(volume, volume, self._per_day(self._volumes[-self.recent_bars :]))
        for leg, daily in zip(legs, volume.tolist(), strict=True):
            leg.daily_volume = daily or leg.daily_volume

    def usual_volume(self, schedule: Schedule, latest: Array | None = None) -> Volume:
        if not self._profile or self._profile[0] != (self._start_ms, self._end_ms):
            volumes = traded_volumes(self.closes, self._volumes[-len(self.closes) :])
            first_bar = self._end_ms // self._bar_ms - len(volumes)
            profile = daily_profile(volumes, first_bar, self.bars_a_day)
            self._profile = (self._start_ms, self._end_ms), profile
        return Volume(self._profile[1], to_ms(schedule.deadline) * MILLISECOND % DAY / DAY, latest)

    def latest_volume(self, tick: timedelta) -> Array:
        """A day, at the rate of the last tick or bar. One more counts if its candle is late."""
        bars = max(tick // self._bar, 1)
        last, earlier = (self._volumes[-count:] for count in (bars, bars + 1))
        rates = np.where((last >= 0).any(axis=0), self._per_day(last), self._per_day(earlier))
        return np.where(self.daily_volume() > 0, rates, np.nan)

    def _read(
        self, symbols: Sequence[str], since_ms: int, until_ms: int, forgiven: int = 0
    ) -> list[Candles]:
        exchange, since, until = self._context.exchange, from_ms(since_ms), from_ms(until_ms)
        failures = itertools.count(1)

        def read(symbol: str) -> Candles:
            try:
                return exchange.candles(symbol, self._bar, since, until)
            except Unavailable:
                if next(failures) > forgiven:
                    raise
                return Candles.from_rows(self._bar, [])

        return fan_out(self._context, "Reading candles", read, symbols)

    def _enter(self, asset: int, candles: Candles, trail: ImpactTrail | None) -> None:
        rows = len(self._closes) + (candles.time_ms - self._end_ms) // self._bar_ms
        shift = trail.shift_before(asset, candles.time_ms + self._bar_ms) if trail else 0
        self._closes[rows, asset] = np.where(candles.close > 0, candles.close - shift, np.nan)
        self._volumes[rows, asset] = candles.volume

    def _row(self, time_ms: int) -> int:
        if not time_ms:  # nothing has been read yet
            return 0
        return max(len(self._closes) - (self._end_ms - time_ms) // self._bar_ms, 0)

    def _per_day(self, volumes: Array) -> Array:
        known = volumes >= 0
        per_bar: Array = volumes.sum(axis=0, where=known) / np.maximum(known.sum(axis=0), 1)
        return per_bar * self.bars_a_day
