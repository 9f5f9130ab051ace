"""Our own permanent impact on prices, `K (q − q₀)`, through time."""

from copy import deepcopy
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


class ImpactTrail:
    """The paper exchange adds it to its prices, and the engine takes it out again."""

    def __init__(self, permanent_impact: Array) -> None:
        self.matrix = permanent_impact
        self._traded = [Decimal(0)] * len(permanent_impact)
        self._times_ms: list[int] = []
        self._shifts: list[Array] = [np.zeros(len(permanent_impact))]

    @property
    def shift(self) -> Array:
        """How far our trades so far have moved each price."""
        return self._shifts[-1]

    def copy(self) -> "ImpactTrail":
        return deepcopy(self)

    def add(self, asset: int, signed_quantity: Decimal, time_ms: int) -> None:
        self._traded[asset] += signed_quantity
        if self._times_ms and time_ms <= self._times_ms[-1]:
            self._shifts.pop()
        else:
            self._times_ms.append(time_ms)
        self._shifts.append(self.matrix @ np.array(self._traded, dtype=np.float64))

    def shift_before(self, asset: int, times_ms: NDArray[np.int64]) -> Array:
        rows = np.searchsorted(self._times_ms, times_ms)
        return np.array([self._shifts[row][asset] for row in rows], dtype=np.float64)
