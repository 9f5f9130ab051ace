"""What resting at the touch is expected to save, and how much it delays. Prices are for a unit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from adapters.permanent_impact import Array
from bot.engine.execute.maker import CROSSING_TICKS, LARGEST_LAG
from strategies.forecast import Forecast

ADVERSE_SELECTION = 0.07  # of a tick's usual move, as replays on real candles show it
LEAST_SAVING = 1e-4  # of the price; any less is within this model's error
BUNCHING = 0.3  # resting orders fill in bursts, which adds this share to their temporary impact
MOST_TRIES = 3
HALF_NORMAL = math.sqrt(2 / math.pi)  # the mean reach of a random walk, in deviations
TINY = 1e-100  # keeps a leg that trades nothing, or never moves, from dividing by zero


@dataclass(frozen=True)
class Resting:
    """An order fills when the price comes through it, so it pays no spread and earns none."""

    half_spread: Array
    fee_gap: Array
    move: Array  # the standard deviation of a tick
    slope: Array  # of an order's average price
    tick: float  # in days
    ticks: int

    @property
    def adverse_selection(self) -> Array:
        return ADVERSE_SELECTION * self.move

    def pays(self, prices: Array) -> list[bool]:
        saving = self.fee_gap + self.half_spread - self.adverse_selection
        return [bool(pays) for pays in saving > LEAST_SAVING * prices]

    def outcome(self, path: Forecast, rests: Sequence[bool]) -> tuple[Array, Array]:
        """For each leg, the share that fills resting, and by how many ticks its trades are late."""
        if not any(rests):
            return 0 * self.move, 0 * self.move
        sizes, ticks = np.abs(path.trades), path.ticks[:, None]
        total = np.maximum(sizes.sum(axis=0), TINY)
        usual_order = np.maximum((sizes * sizes / ticks).sum(axis=0) / total, TINY)
        fills = self._chance_in_a_tick(usual_order)
        tries = np.minimum(1 + LARGEST_LAG * total / usual_order, MOST_TRIES)
        depth = HALF_NORMAL * self.move / (2 * self.slope)
        ever = np.minimum(1 - (1 - fills) ** tries, depth / usual_order)
        ticks_left = self.ticks - CROSSING_TICKS - path.times[:-1, None] / self.tick
        share = (sizes * np.clip(ticks_left / ticks, 0, 1)).sum(axis=0) / total * np.array(rests)
        return share * ever, share * (1 - fills**2) * ever / fills

    def _chance_in_a_tick(self, order: Array) -> Array:
        """That a random walk reaches the touch, and on as far as the order pushes it back."""
        distance = (self.half_spread + self.slope * order) / np.maximum(self.move, TINY)
        return np.array([max(math.erfc(each / math.sqrt(2)), 1e-6) for each in distance])
