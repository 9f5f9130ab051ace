"""Our own permanent impact on prices, `K (q − q₀)`, through time."""

from array import array
from copy import deepcopy
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class ImpactTrail:
    """The paper exchange adds it to its prices, and the engine takes it out again."""

    def __init__(self, permanent_impact: Array) -> None:
        self.matrix = permanent_impact
        self._movers = [np.flatnonzero(row).tolist() for row in permanent_impact]
        self._exact, self._traded = [Decimal(0)] * len(self.matrix), np.zeros(len(self.matrix))
        # For each asset, when it traded, and its sum before each of those times and after the last.
        self._times_ms = [array("q") for _ in self.matrix]
        self._sums = [array("d", [0]) for _ in self.matrix]

    @property
    def shift(self) -> Array:
        """How far our trades so far have moved each price."""
        return self.matrix @ self._traded

    def shift_of(self, asset: int) -> float:
        movers = self._movers[asset]
        return sum([self.matrix.item(asset, mover) * self._sums[mover][-1] for mover in movers])

    def shift_before(self, asset: int, times_ms: NDArray[np.int64]) -> Array:
        shift = np.zeros(len(times_ms))
        for mover in self._movers[asset]:
            rows = np.asarray(self._times_ms[mover]).searchsorted(times_ms)
            shift += self.matrix.item(asset, mover) * np.asarray(self._sums[mover])[rows]
        return shift

    def scaled(self, shares: Array) -> "ImpactTrail":
        """A copy in which each asset's trades move prices by this share of what they do here."""
        copy = deepcopy(self)
        copy.matrix = self.matrix * shares
        return copy

    def add(self, asset: int, signed_quantity: Decimal, time_ms: int) -> None:
        self._exact[asset] += signed_quantity
        self._traded[asset] = traded = float(self._exact[asset])
        times_ms, sums = self._times_ms[asset], self._sums[asset]
        if times_ms and time_ms <= times_ms[-1]:
            sums[-1] = traded
        else:
            times_ms.append(time_ms)
            sums.append(traded)
