"""Running a policy on the model's prices, as the forecast and the Monte Carlo both do."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from strategies.arrays import Array
from strategies.model import OUModel
from strategies.outlook import Remaining
from strategies.policies import Acou, AlmgrenChriss, Twap
from strategies.policy import Policy, Tick


class Step(NamedTuple):
    """One tick, with a row for each path."""

    inventory: Array  #: after the trade
    impact_cost: Array
    crossing_cost: Array
    gain: Array  #: from holding the inventory through the tick


@dataclass
class Rehearsal:
    """`lowest` and `highest` bound the inventory; a `one_way` leg only moves toward its target."""

    policy: Policy
    model: OUModel | None
    length: float
    lowest: ArrayLike = -np.inf
    highest: ArrayLike = np.inf
    one_way: ArrayLike = False
    crossing_cost: ArrayLike = 0.0
    tradable: ArrayLike = True

    def __post_init__(self) -> None:
        horizon = self.policy.problem.horizon
        ticks, last = Remaining.of(horizon, self.length)
        self.times = np.append(self.length * np.arange(ticks), horizon)
        self.spans = [self.length] * (ticks - 1) + [last * self.length]
        model, spans = self.model, set(self.spans)
        self.transitions = {span: model.transition(span) for span in spans} if model else {}

    def run(self, start: Array, paths: int, rng: np.random.Generator | None) -> Iterator[Step]:
        """Without a generator, prices follow their expected course."""
        problem = self.policy.problem
        inventory, prices = np.tile(problem.inventory, (paths, 1)), np.tile(start, (paths, 1))
        for time, span in zip(self.times.tolist(), self.spans, strict=False):
            tick = self._tick(inventory, prices, problem.horizon - time)
            trade = self._trade(tick)
            inventory, prices = inventory + trade, self._moved(prices, span, rng)
            yield Step(
                inventory,
                impact_cost=np.einsum("pi,pi->p", trade @ problem.impact, trade) / span,
                crossing_cost=np.abs(trade) @ tick.crossing_cost,
                gain=np.einsum("pi,pi->p", inventory, prices - tick.prices),
            )

    def _tick(self, inventory: Array, prices: Array, time_to_go: float) -> Tick:
        lower = np.minimum(np.subtract(self.lowest, inventory), 0)
        upper = np.maximum(np.subtract(self.highest, inventory), 0)
        if np.any(self.one_way):
            lower = np.where(self.one_way, np.clip(-inventory, lower, 0), lower)
            upper = np.where(self.one_way, np.clip(-inventory, 0, upper), upper)
        terms = lower, upper, self.crossing_cost, self.tradable
        return Tick(self.model, inventory, prices, time_to_go, self.length, *terms)

    def _trade(self, tick: Tick) -> Array:
        if type(self.policy) in (Acou, AlmgrenChriss, Twap):
            return self.policy.trade(tick)
        answers = [self.policy.trade(_one_path(tick, path)) for path in range(len(tick.prices))]
        trades = np.array(answers, np.float64)
        if trades.shape != tick.inventory.shape or not np.isfinite(trades).all():
            raise ValueError("a strategy must answer with one finite number for each asset")
        return np.where(tick.tradable, np.clip(trades, tick.lower, tick.upper), 0.0)

    def _moved(self, prices: Array, span: float, rng: np.random.Generator | None) -> Array:
        if self.model is None:
            return prices
        decay, root = self.transitions[span]
        expected = self.model.mean + (prices - self.model.mean) @ decay.T
        return expected + rng.standard_normal(prices.shape) @ root.T if rng else expected


def _one_path(tick: Tick, path: int) -> Tick:
    """Copies, so that a strategy which writes into its tick harms nothing."""
    rows = {
        name: vars(tick)[name][path].copy() for name in ("inventory", "prices", "lower", "upper")
    }
    return Tick(**vars(tick) | rows)
