"""The distribution of a policy's profit, when prices follow the model."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from strategies.arrays import Array, amount, matrix, vector
from strategies.model import OUModel
from strategies.policy import Policy, Problem
from strategies.rehearsal import Move, Rehearsal

_SAMPLES = 5
_BATCH = 8192  # paths at once, and fewer where their programmes would exceed _NUMBERS
_NUMBERS = 2_000_000


@dataclass(frozen=True, eq=False)
class Simulation:
    profit: Array  #: for each path: final wealth, after any terminal penalty, less the first mark
    times: Array  #: days from the start, to the deadline and through the grace
    inventory: Array  #: of the first few paths, by path, time and asset
    mean_inventory: Array  #: by time and asset
    certainty_equivalent: float


def monte_carlo(
    policy: Policy,
    model: OUModel,
    prices: ArrayLike,
    tick_length: float,
    *,
    paths: int,
    rng: np.random.Generator,
    permanent_impact: ArrayLike | None = None,
    **terms: Any,  # those of a `Rehearsal`
) -> Simulation:
    """The same seed gives every policy the same prices, so that profits compare path by path."""
    problem, size = policy.problem, len(policy.problem.inventory)
    amount("paths", paths, positive=True)
    length = amount("tick_length", tick_length, positive=True)
    start = vector("prices", prices, size)
    K = np.zeros((size, size)) if permanent_impact is None else permanent_impact
    K = matrix("permanent_impact", K, size)
    rehearsal = Rehearsal(policy, model, length, **terms)
    profit, crossing_cost = np.zeros(paths), np.full(size, rehearsal.crossing_cost)
    totals = np.zeros((len(rehearsal.times), size))
    samples = np.tile(problem.inventory, (min(paths, _SAMPLES), len(totals), 1))
    batch = max(min(_BATCH, _NUMBERS // size**2), _SAMPLES)
    for first in range(0, paths, batch):
        earned = profit[first : first + batch]
        moves = rehearsal.run(np.tile(start, (len(earned), 1)), rng)
        for time, (step, move) in enumerate(zip(rehearsal.steps, moves, strict=True), start=1):
            earned += _gain(move, problem.impact / step.span, crossing_cost)
            totals[time] += np.einsum("pi->i", move.inventory)
            if not first:
                samples[:, time] = move.inventory[:_SAMPLES]
        earned -= _closing_cost(problem, move.inventory, K)
    mean = np.vstack([problem.inventory, totals[1:] / paths])
    equivalent = certainty_equivalent(profit, problem.risk_aversion)
    return Simulation(profit, rehearsal.times, samples, mean, equivalent)


def certainty_equivalent(profit: Array, risk_aversion: float) -> float:
    """`−log E[exp(−γ profit)] / γ`."""
    if not risk_aversion:
        return float(profit.mean())
    worst = profit.min()
    excess = np.expm1(risk_aversion * (worst - profit)).mean()
    return float(worst - np.log1p(excess) / risk_aversion)


def _gain(move: Move, impact: Array, crossing_cost: Array) -> Array:
    held: Array = np.einsum("pi,pi->p", move.inventory, move.price_change)
    pushed: Array = np.einsum("pi,pi->p", move.trade @ impact, move.trade)
    return held - pushed - np.abs(move.trade) @ crossing_cost


def _closing_cost(problem: Problem, left: Array, K: Array) -> Array:
    """Permanent impact costs `(q₀ᵀKq₀ − qᵀKq) / 2` by any path; the net `Γ` covers the second."""
    penalty = -K / 2 if problem.terminal_penalty is None else problem.terminal_penalty
    cost: Array = ((left @ penalty) * left).sum(axis=1)
    return cost + float(problem.inventory @ K @ problem.inventory) / 2
