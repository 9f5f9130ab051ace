"""What a run is expected to do and to cost, before it starts."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from strategies.arrays import Array, amount, vector
from strategies.model import OUModel
from strategies.policy import Policy, Problem
from strategies.rehearsal import Rehearsal
from strategies.riccati import solve

_MOST_TICKS = 200  # that are followed one by one


@dataclass(frozen=True, eq=False)
class Forecast:
    times: Array  #: days from the start, to the deadline, or later if the limits delay it
    inventory: Array  #: a row for each time, before that time's trade
    spans: Array  #: of the steps between the times
    ticks: Array  #: that each step stands for

    @cached_property
    def trades(self) -> Array:
        return np.diff(self.inventory, axis=0)

    def impact_costs(self, impact: Array) -> Array:
        """`Σ Δqᵀ η Δq / Δt`, by asset."""
        costs: Array = (1 / self.spans) @ (self.trades @ impact * self.trades)
        return costs

    def deviation(self, model: OUModel, delay: ArrayLike = 0.0) -> float:
        """Of the cost, from holding this path, if each asset's trades fill `delay` ticks late."""
        ticks = self.ticks[:, None]
        held = self.inventory[1:] - self.trades * ((ticks - 1) / 2 + np.asarray(delay)) / ticks
        if not model.reverts:
            return math.sqrt(max(self.spans @ (held @ model.covariance * held).sum(axis=1), 0))
        # A shock moves what is held at the time, and then what is held while it fades.
        variance, later = 0.0, np.zeros(held.shape[1])
        for inventory, span in zip(held[::-1], self.spans[::-1].tolist(), strict=True):
            if inventory.any() or later.any():
                decay, root = model.transition(span)
                shocks = (exposure := inventory + later) @ root
                variance, later = variance + shocks @ shocks, exposure @ decay - inventory
        return math.sqrt(variance)

    def drift_gain(self, model: OUModel, prices: Array) -> float:
        """What holding this path is expected to earn, as prices return to their mean."""
        if not model.reverts:
            return 0.0
        gain, away = 0.0, prices - model.mean
        for inventory, span in zip(self.inventory[1:], self.spans.tolist(), strict=True):
            before, away = away, model.transition(span)[0] @ away
            gain += float(inventory @ (away - before))
        return gain


def forecast(
    policy: Policy, model: OUModel | None, prices: ArrayLike, tick_length: float, **terms: Any
) -> Forecast:
    """The policy's path if prices follow their expected course. `terms` are a `Rehearsal`'s."""
    problem, length = policy.problem, amount("tick_length", tick_length, positive=True)
    coarse = problem.horizon / length + terms.get("grace", 0) > 1.1 * _MOST_TICKS
    rehearsal = Rehearsal(policy, model, length, coarse=coarse, **terms)
    in_time = int(rehearsal.times.searchsorted(problem.horizon))
    path, one_way = [problem.inventory], bool(np.all(rehearsal.one_way))
    for move in rehearsal.run(vector("prices", prices, len(problem.inventory))):
        if len(path) > in_time and not move.trade.any():
            break
        path.append(move.inventory)
        if one_way and not move.inventory.any():
            break
    path += path[-1:] * (in_time + 1 - len(path))
    _, spans, ticks = np.array(rehearsal.steps[: len(path) - 1]).T
    return Forecast(rehearsal.times[: len(path)], np.array(path), spans, ticks)


def fair_value(
    problem: Problem, model: OUModel, prices: ArrayLike, tradable: ArrayLike | None = None
) -> float:
    """`θ`: the block's fair price less its mark, before fees, limits and permanent impact."""
    terms = problem.impact, problem.terminal_penalty, problem.risk_aversion, problem.horizon
    return solve(model, *terms, tradable).certainty_equivalent(problem.inventory, prices)
