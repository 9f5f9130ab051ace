"""Johansen's reduced-rank regression of price moves on earlier price levels."""

import numpy as np

from strategies.arrays import Array, diagonal_units

_DEGENERATE = 1e-11  # an eigenvalue of a correlation matrix


class Regression:
    """The spreads, in order of how much of the following moves they explain.

    Spreads are uncorrelated with unit variance, so that `moves ≈ drift + Σᵢ responsesᵢ spreadᵢ`
    holds for any subset of them, and for all of them is least squares. Inputs have a row for each
    asset and a column for each step; outputs have a row for each spread.
    """

    def __init__(self, moves: Array, levels: Array, emphasis: Array | None = None) -> None:
        self.count = moves.shape[1]
        shares = (
            np.full(self.count, 1 / self.count) if emphasis is None else emphasis / emphasis.sum()
        )
        self.drift, self.centre = moves @ shares, levels @ shares
        roots = np.sqrt(shares)
        moves = (moves - self.drift[:, None]) * roots
        levels = (levels - self.centre[:, None]) * roots
        self.covariance: Array = moves @ moves.T
        white_moves, white_levels = whitener(self.covariance), whitener(levels @ levels.T)
        cross = moves @ levels.T
        left, correlations, right = np.linalg.svd(
            white_moves @ cross @ white_levels.T, full_matrices=False
        )
        #: The squared canonical correlations `λ`.
        self.explained: Array = np.minimum(correlations**2, 1 - 1e-12)
        self.weights: Array = right @ white_levels
        self.responses: Array = self.weights @ cross.T
        self._portfolios, self._moves, self._levels = left.T @ white_moves, moves, levels

    def robust_statistics(self) -> Array:
        """`n λ`, or less where a few large moves account for it (White's variance of the score)."""
        scores = (self._portfolios @ self._moves) * (self.weights @ self._levels)
        variances = np.einsum("it,it->i", scores, scores)
        statistics: Array = self.explained / np.maximum(variances, 1 / self.count)
        return statistics


def whitener(covariance: Array) -> Array:
    """Rows that turn a vector into independent unit ones; fewer if the covariance is singular."""
    units = diagonal_units(covariance)
    variances, axes = np.linalg.eigh(covariance / units / units[:, None])
    kept = variances > _DEGENERATE
    rows: Array = (axes[:, kept] / np.sqrt(variances[kept])).T / units
    return rows
