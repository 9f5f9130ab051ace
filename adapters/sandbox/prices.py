"""Seeded prices that can be read at any time, however far back, without simulating up to it.

A log price is one shared trend plus a mean-reverting wander of its own, so the assets are
cointegrated. Each is a sum of interpolated noise at doubling time scales, as in Lévy's
construction of Brownian motion; the wander simply lacks the long scales.
"""

import zlib

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Times = NDArray[np.int64]

DAY_MS = 86_400_000
TREND_SCALES, WANDER_SCALES = 24, 14  # from a second up to 97 days, and up to 2 hours


class PricePath:
    def __init__(self, name: str, price: float, now_ms: int, volatility: float, seed: int) -> None:
        self._trend_seed = zlib.crc32(str(seed).encode())
        self._wander_seed = zlib.crc32(f"{seed} {name}".encode())
        self._volatility = volatility
        self._jumps_ms: list[int] = []
        self._levels = [price / self._shape(np.array([now_ms]))[0]]

    def at(self, times_ms: Times) -> Array:
        level = np.take(self._levels, np.searchsorted(self._jumps_ms, times_ms, "right"))
        return np.asarray(level * self._shape(times_ms))

    def jump(self, price: float, now_ms: int) -> None:
        """Go on from this price. The past stays as it was."""
        self._jumps_ms.append(now_ms)
        self._levels.append(price / self._shape(np.array([now_ms]))[0])

    def _shape(self, times_ms: Times) -> Array:
        if not self._volatility:
            return np.ones(len(times_ms))
        trend = _noise(self._trend_seed, times_ms, TREND_SCALES)
        return np.exp(
            self._volatility * (trend + _noise(self._wander_seed, times_ms, WANDER_SCALES))
        )


def _noise(seed: int, times_ms: Times, scales: int) -> Array:
    spans_ms = 1000 << np.arange(scales, dtype=np.int64)[:, None]
    knots, into = np.divmod(times_ms, spans_ms)
    keys = (knots * 32 + np.arange(scales)[:, None] + (seed << 28)).astype(np.uint64)
    left, right = _uniform(keys), _uniform(keys + np.uint64(32))
    values = left + (right - left) * into / spans_ms
    return np.asarray((values * np.sqrt(spans_ms / DAY_MS / 2)).sum(axis=0))


def _uniform(keys: NDArray[np.uint64]) -> Array:
    """SplitMix64's mixing step, scaled to [-1, 1)."""
    mixed = keys * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return mixed.view(np.int64) / 2.0**63
