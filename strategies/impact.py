"""The square-root law of market impact, put in the terms of the paper's linear model.

An order of `Q` costs about `L = 0.6 σ √(Q / V)` of its value, for a daily volatility `σ` and a
daily volume `V`, whatever time it takes. How `L` is split is an assumption: see docs/costs.md.
"""

import math

import numpy as np

from strategies.arrays import Array
from strategies.estimation.noise import OUTLIER
from strategies.estimation.window import FEWEST_STEPS

LAW = 0.6
LASTING = 0.9  # of L, paid at any pace
HURRIED, BRISK = 1 / 3, 0.1  # this much of L more is paid at this share of the market's volume


def law(share_of_day: float, volatility: float) -> float:
    return LAW * volatility * math.sqrt(share_of_day)


def permanent_impact(share_of_day: float, volatility: float) -> float:
    """How far the whole order moves the price, of which it pays half."""
    return 2 * LASTING * law(share_of_day, volatility)


def temporary_impact(share_of_day: float, volatility: float, horizon: float) -> float:
    """At an even pace. It grows with the share of volume, and past a brisk one with its root."""
    haste = share_of_day / horizon / BRISK
    return HURRIED * law(share_of_day, volatility) * min(haste, math.sqrt(haste))


def daily_volatility(closes: Array, bars_a_day: float) -> float | None:
    """Of one asset, from its first close on. Gaps count, and a bad print does not dominate."""
    rows = np.flatnonzero(closes > 0)
    if len(rows) <= FEWEST_STEPS:
        return None
    moves = np.abs(np.diff(np.log(closes[rows])))
    if len(moved := np.sort(moves[moves > 0])):
        moves = np.minimum(moves, OUTLIER * moved[len(moved) // 2])
    return math.sqrt(moves @ moves * bars_a_day / (rows[-1] - rows[0]))
