"""Noticing a spread that has left its range, as when a peg breaks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from strategies.arrays import Array, Mask
from strategies.model import OUModel

#: A spread is broken beyond this many deviations, where the model gives it under one in a million.
BREAKING_POINT = 5.0


@dataclass(frozen=True, eq=False, init=False)
class GuardedModel(OUModel):
    """A model with `R = loadingsᵀ weights`, whose spreads are trusted only within their range."""

    weights: Array  #: one row for each spread
    loadings: Array  #: one row for each spread: how fast a unit of it pulls each price down
    deviations: Array

    def __init__(
        self,
        weights: ArrayLike,
        loadings: ArrayLike,
        deviations: ArrayLike,
        mean: ArrayLike,
        covariance: ArrayLike,
    ) -> None:
        weights, loadings = (np.array(rows, np.float64, order="C") for rows in (weights, loadings))
        super().__init__(loadings.T @ weights, mean, covariance)
        deviations = np.array(deviations, np.float64)
        vars(self).update(weights=weights, loadings=loadings, deviations=deviations)

    def broken(self, prices: Array) -> Mask:
        """For each spread, and for each row of prices if there are several."""
        return np.abs((prices - self.mean) @ self.weights.T) > BREAKING_POINT * self.deviations

    def without_spreads(self, spreads: Sequence[int]) -> OUModel:
        loadings, weights = (np.delete(rows, spreads, 0) for rows in (self.loadings, self.weights))
        return OUModel(loadings.T @ weights, self.mean, self.covariance)


def broken_spreads(model: OUModel | None, prices: ArrayLike) -> list[int]:
    """The places in `Fit.spreads` of those that the policy does not bet on at these prices."""
    if not isinstance(model, GuardedModel):
        return []
    return [int(spread) for spread in model.broken(np.asarray(prices, np.float64)).nonzero()[0]]
