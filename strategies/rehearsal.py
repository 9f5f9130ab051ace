"""Running a policy on the model's prices, as the forecast and the Monte Carlo both do."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from strategies.arrays import Array
from strategies.model import OUModel
from strategies.outlook import Remaining
from strategies.participation import Pov, Vwap
from strategies.policies import Acou, AlmgrenChriss, Twap
from strategies.policy import Policy, Tick
from strategies.volume import Volume

_STEPS_OF_A_LENGTH = 12


class Step(NamedTuple):
    time: float
    span: float
    ticks: int  #: that it stands for; the last before the deadline may be cut short


class Move(NamedTuple):
    """What happened in a step, with a row for each path if there are several."""

    trade: Array
    inventory: Array  #: after the trade
    price_change: Array


@dataclass
class Rehearsal:
    policy: Policy
    model: OUModel | None
    length: float  #: of a tick
    lowest: ArrayLike = -np.inf  #: inventory
    highest: ArrayLike = np.inf
    one_way: ArrayLike = False  #: such a leg only moves toward its target
    crossing_cost: ArrayLike = 0.0
    tradable: ArrayLike = True
    most_sold: ArrayLike = np.inf  #: in a tick
    most_bought: ArrayLike = np.inf
    least: ArrayLike = 0.0  #: a one-way leg's tail that is smaller goes with the order before it
    grace: int = 0  #: ticks after the deadline
    volume: Volume | None = None
    coarse: bool = False  #: steps lengthen with time, so that a fast start is still seen in detail

    @cached_property
    def steps(self) -> list[Step]:
        horizon, length = self.policy.problem.horizon, self.length
        ticks, last = Remaining.of(horizon, length)
        steps = [Step(done * length, count * length, count) for done, count in self._strides(ticks)]
        steps[-1] = steps[-1]._replace(span=(steps[-1].ticks - 1 + last) * length)
        late = self._strides(self.grace)
        return steps + [Step(horizon + done * length, n * length, n) for done, n in late]

    @cached_property
    def times(self) -> Array:
        """When each step begins, and the last one ends."""
        late = self.grace * self.length
        return np.array([*(step.time for step in self.steps), self.policy.problem.horizon + late])

    def run(self, prices: Array, rng: np.random.Generator | None = None) -> Iterator[Move]:
        """`prices` may have a row for each path. Without a generator they move as expected."""
        inventory = self.policy.problem.inventory + np.zeros_like(prices)
        least = np.where(self.one_way, self.least, 0)
        for step in self.steps:
            tick = self._tick(step, inventory, prices)
            trade = self._trade(tick)
            trade = np.where((np.abs(inventory + trade) < least) & (trade != 0), -inventory, trade)
            inventory, prices = inventory + trade, self._moved(prices, step.span, rng)
            yield Move(trade, inventory, prices - tick.prices)

    def _strides(self, ticks: int) -> Iterator[tuple[int, int]]:
        """The ticks done before each step, and those in it."""
        done = steps = 0
        while done < ticks:
            count = min(2 ** (steps // _STEPS_OF_A_LENGTH) if self.coarse else 1, ticks - done)
            yield done, count
            done, steps = done + count, steps + 1

    @cached_property
    def _range(self) -> tuple[Array, Array]:
        """Of the inventory; a one-way leg does not pass its target."""
        start = self.policy.problem.inventory
        return (
            np.where(self.one_way, np.maximum(self.lowest, np.minimum(start, 0)), self.lowest),
            np.where(self.one_way, np.minimum(self.highest, np.maximum(start, 0)), self.highest),
        )

    @cached_property
    def _reach(self) -> tuple[Array, Array]:
        """Of a tick's trade; a one-way leg does not turn back."""
        start, turns = self.policy.problem.inventory, np.logical_not(self.one_way)
        return (
            -np.where(turns | (start > 0), self.most_sold, 0.0),
            np.where(turns | (start < 0), self.most_bought, 0.0),
        )

    def _tick(self, step: Step, inventory: Array, prices: Array) -> Tick:
        (lowest, highest), (down, up) = self._range, self._reach
        lower = np.minimum(np.maximum(lowest - inventory, down * step.ticks), 0)
        upper = np.maximum(np.minimum(highest - inventory, up * step.ticks), 0)
        length, time_to_go = step.ticks * self.length, self.policy.problem.horizon - step.time
        terms = lower, upper, self.crossing_cost, self.tradable, self.volume
        return Tick(self.model, inventory, prices, max(time_to_go, 0) or length, length, *terms)

    def _trade(self, tick: Tick) -> Array:
        if type(self.policy) in (Acou, AlmgrenChriss, Twap, Vwap, Pov):
            return self.policy.trade(tick)
        paths = np.ndindex(tick.prices.shape[:-1])
        trades = np.array([self.policy.trade(_one_path(tick, path)) for path in paths], np.float64)
        if trades.shape != np.atleast_2d(tick.inventory).shape or not np.isfinite(trades).all():
            raise ValueError("a strategy must answer with one finite number for each asset")
        trades = trades.reshape(tick.inventory.shape)
        return np.where(tick.tradable, np.clip(trades, tick.lower, tick.upper), 0.0)

    def _moved(self, prices: Array, span: float, rng: np.random.Generator | None) -> Array:
        if self.model is None or not (rng or self.model.reverts):
            return prices
        decay, root = self.model.transition(span)
        expected = self.model.mean + (prices - self.model.mean) @ decay.T
        return expected + rng.standard_normal(prices.shape) @ root.T if rng else expected


def _one_path(tick: Tick, path: tuple[int, ...]) -> Tick:
    """Copies, so that a strategy which writes into its tick harms nothing."""
    rows = {
        name: vars(tick)[name][path].copy() for name in ("inventory", "prices", "lower", "upper")
    }
    return Tick(**vars(tick) | rows)
