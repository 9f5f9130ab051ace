"""Measuring how much prices move, in a way that a bad print or a wild hour cannot dominate."""

import numpy as np

from strategies.arrays import Array, Mask
from strategies.estimation.regression import whitener
from strategies.estimation.window import Window

OUTLIER = 15  # times the median move: ten standard deviations, were moves normal
_NEIGHBOURS = np.ones(13)  # the bars over which variance counts as local
_CALMEST = 0.25  # of the median local variance, so that a lull cannot take all the weight


def robust_covariance(window: Window) -> tuple[Array, Array]:
    """The daily covariance with outliers clipped: as measured, and well conditioned.

    The second has its correlations shrunk by the square of assets over steps. That is next to
    nothing in a long window, where a tight peg should keep its small variance.
    """
    sizes = np.sort(np.abs(window.moves), axis=1)
    moved = np.count_nonzero(sizes, axis=1)
    middle = sizes.shape[1] - 1 - moved // 2  # of the moves that are not 0
    limit = OUTLIER * sizes[np.arange(len(sizes)), middle][:, None]
    covariance = window.covariance(np.minimum(np.maximum(window.moves, -limit), limit))
    assets = np.count_nonzero(window.moving)
    doubt = (assets / (assets + window.counts.max())) ** 2
    return covariance, (1 - doubt) * covariance + doubt * np.diag(covariance.diagonal())


def calmness(moves: Array, seen: Mask, covariance: Array) -> Array:
    """A weight for each step: the inverse of the mean squared Mahalanobis length around it."""
    white = whitener(covariance) @ moves
    lengths = np.einsum("it,it->t", white, white) * seen
    neighbours = np.maximum(np.convolve(seen, _NEIGHBOURS, "same"), 1)
    local = np.convolve(lengths, _NEIGHBOURS, "same") / neighbours
    active = np.sort(local[local > 0])
    emphasis: Array = 1 / np.maximum(local, _CALMEST * active[len(active) // 2])
    return emphasis
