"""From the unit-free settings that people think in to the paper's parameters."""

import numpy as np
from numpy.typing import ArrayLike

from strategies.arrays import Array

#: A basket that moves less than this share of what its legs do counts as moving that much.
_LEAST_RISK = 1e-6


def risk_aversion_for(
    urgency: float, size: ArrayLike, impact: Array, covariance: Array, horizon: float
) -> float:
    """`γ = 2 urgency² (aᵀηa) / (T² aᵀΣa)` with `a = |size|`; zero where there is no risk."""
    a = np.abs(np.asarray(size, np.float64))
    risk = max(a @ covariance @ a, _LEAST_RISK * a**2 @ covariance.diagonal())
    return float(2 * urgency**2 * (a @ impact @ a) / (horizon**2 * risk)) if risk > 0 else 0.0


def impact_from_bps(bps: ArrayLike, size: ArrayLike, prices: ArrayLike, horizon: float) -> Array:
    """The diagonal of `η` at which trading `size` evenly over the horizon costs `bps`.

    An asset of size zero is given the value of the largest leg, so that `η` stays invertible.
    """
    prices = np.asarray(prices, np.float64)
    values = np.abs(np.asarray(size, np.float64) * prices)
    values = np.where(values > 0, values, values.max() or 1.0)
    diagonal: Array = np.asarray(bps, np.float64) * 1e-4 * horizon * prices**2 / values
    return diagonal
