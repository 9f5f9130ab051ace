"""What a run is expected to do and to cost, before it starts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from strategies.arrays import Array, amount, vector
from strategies.model import OUModel
from strategies.policy import Policy, Problem
from strategies.rehearsal import Rehearsal
from strategies.riccati import solve

_MOST_TICKS = 200


@dataclass(frozen=True, eq=False)
class Forecast:
    """Costs are in quote currency."""

    times: Array  #: days from the start, the deadline included
    inventory: Array  #: a row for each time, before that time's trade
    impact_cost: float
    crossing_cost: float
    deviation: float  #: of the cost, from holding this path; zero without a model


def forecast(
    policy: Policy, model: OUModel | None, prices: ArrayLike, tick_length: float, **terms: ArrayLike
) -> Forecast:
    """The policy's path if prices follow their expected course. `terms` are a `Rehearsal`'s."""
    problem = policy.problem
    length = max(amount("tick_length", tick_length, positive=True), problem.horizon / _MOST_TICKS)
    rehearsal = Rehearsal(policy, model, length, **terms)
    steps = list(rehearsal.run(vector("prices", prices, len(problem.inventory)), 1, rng=None))
    inventory = np.vstack([problem.inventory, *(step.inventory for step in steps)])
    return Forecast(
        times=rehearsal.times,
        inventory=inventory,
        impact_cost=float(sum(step.impact_cost[0] for step in steps)),
        crossing_cost=float(sum(step.crossing_cost[0] for step in steps)),
        deviation=_deviation(rehearsal, inventory[1:]) if model else 0.0,
    )


def fair_value(
    problem: Problem, model: OUModel, prices: ArrayLike, tradable: ArrayLike | None = None
) -> float:
    """`θ`: the block's fair price less its mark, before fees, limits and permanent impact."""
    terms = problem.impact, problem.terminal_penalty, problem.risk_aversion, problem.horizon
    return solve(model, *terms, tradable).certainty_equivalent(problem.inventory, prices)


def _deviation(rehearsal: Rehearsal, held: Array) -> float:
    """A shock moves what is held at the time, and then what is held while it fades."""
    variance, later = 0.0, np.zeros(held.shape[1])
    for inventory, span in zip(held[::-1], rehearsal.spans[::-1], strict=True):
        decay, root = rehearsal.transitions[span]
        exposure = inventory + later
        variance += float(np.sum((exposure @ root) ** 2))
        later = exposure @ decay - inventory
    return float(np.sqrt(variance))
