"""A window of closes, with its gaps."""

import numpy as np
from numpy.typing import ArrayLike

from strategies.arrays import Array, Mask, amount

FEWEST_STEPS = 5  # from which a variance is taken


class NotEnoughData(ValueError):
    """The window has too few consecutive bars for a covariance."""


class Window:
    """Arrays have a row for each asset, which makes sums over time fast.

    A step from or to a missing bar is not `seen`, so none spans a gap or a night.
    """

    def __init__(self, closes: ArrayLike, step: float) -> None:
        self.step = amount("step", step, positive=True)
        levels = np.array(np.transpose(closes), np.float64, order="C")
        if levels.ndim != 2 or not len(levels):
            raise ValueError("closes must have a row for each bar and a column for each asset")
        present = np.isfinite(levels)
        self.seen: Mask = present[:, 1:] & present[:, :-1]
        self.counts = np.count_nonzero(self.seen, axis=1)
        if self.counts.max() < FEWEST_STEPS:
            raise NotEnoughData(
                f"a covariance needs {FEWEST_STEPS + 1} consecutive bars, or as many steps between "
                f"bars, and the window has {self.counts.max()} steps; give it more history"
            )
        levels[~present] = 0
        self.levels: Array = levels
        self.moves: Array = np.diff(levels) * self.seen
        #: The latest close of each asset, or zero if it has none.
        self.last: Array = levels[np.arange(len(levels)), -1 - present[:, ::-1].argmax(axis=1)]
        #: The assets that have enough history, and whose price has changed in it.
        self.moving: Mask = (self.counts >= FEWEST_STEPS) & self.moves.any(axis=1)

    def covariance(self, moves: Array) -> Array:
        """Per day, from all the steps that each asset has. Semidefinite however the gaps fall."""
        scaled = moves * (self.moving / np.sqrt(np.maximum(self.counts, 1) * self.step))[:, None]
        covariance: Array = scaled @ scaled.T
        return covariance

    def common(self, usable: Mask, steps_per_asset: int) -> tuple[Mask, Mask]:
        """The assets to regress together, and the steps that are usable for them all.

        The thinnest assets are left out rather than lose over two thirds of the steps. There are
        none if the rest are more than their steps can support.
        """
        counts = np.count_nonzero(usable, axis=1) * self.moving
        assets, steps = np.zeros_like(self.moving), np.ones(usable.shape[1], bool)
        for asset in np.argsort(-counts, kind="stable"):
            shared = steps & usable[asset]
            if counts[asset] and 3 * np.count_nonzero(shared) >= counts.max():
                assets[asset], steps = True, shared
        enough = np.count_nonzero(steps) >= steps_per_asset * (np.count_nonzero(assets) + 2)
        return assets & enough, steps

    def remarks(self, regressed: Mask) -> str:
        """What the user should know about the assets that were left out."""
        still, thin = ~self.moving, self.moving & ~regressed & regressed.any()
        remarks = [
            (still, "No history or no change in price, so taken as riskless"),
            (thin, "Too many missing or stale bars to be tested for reversion"),
        ]
        return "".join(f" {text}: {_numbered(assets)}." for assets, text in remarks if assets.any())


def _numbered(assets: Mask) -> str:
    numbers = [str(place + 1) for place in np.flatnonzero(assets)]
    return f"asset{'s' * (len(numbers) > 1)} {', '.join(numbers)}"
