"""The multivariate Ornstein-Uhlenbeck model of prices."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from strategies.arrays import Array, amount, diagonal_units, matrix, semidefinite, vector
from strategies.flow import flow, symmetric

_NEGLIGIBLE = 1e-13  # a part of R, relative to the whole
_LOW_RANK = 8
_BLOCK = 1024  # steps times paths simulated at once


@dataclass(frozen=True, eq=False, init=False)
class OUModel:
    """`dS = R (S̄ − S) dt + V dW` with `Σ = V Vᵀ`, and time in days."""

    reversion: Array
    mean: Array
    covariance: Array

    def __init__(self, reversion: ArrayLike, mean: ArrayLike, covariance: ArrayLike) -> None:
        mean = vector("mean", mean)
        vars(self).update(
            reversion=matrix("reversion", reversion, len(mean)),
            mean=mean,
            covariance=semidefinite("covariance", covariance, len(mean)),
        )

    @cached_property
    def reverts(self) -> bool:
        return bool(self.reversion.any())

    @cached_property
    def units(self) -> Array:
        """A typical move of each price, so that assets of any price can be compared."""
        still = np.where(self.mean != 0, 0.01 * np.abs(self.mean), 1.0)
        return np.where(self.covariance.diagonal() > 0, diagonal_units(self.covariance), still)

    @cached_property
    def factors(self) -> tuple[Array, Array]:
        """`α` and `β` with `R = α βᵀ`, and as many columns as `R` has rank."""
        size, units = len(self.mean), self.units[:, None]
        if not self.reverts:
            return np.zeros((size, 0)), np.zeros((size, 0))
        scaled = self.reversion / units * units.T
        basis = _row_space(scaled)
        if basis.shape[1] == size:
            return self.reversion, np.eye(size)
        return scaled @ basis * units, basis / units

    def without_reversion(self) -> "OUModel":
        """The same covariance with `R = 0`: the model of Almgren and Chriss."""
        return OUModel(np.zeros_like(self.reversion), self.mean, self.covariance)

    def transition(self, step: float) -> tuple[Array, Array]:
        """`Φ` and `L` such that, a step on, `S − S̄` is `Φ (S − S̄) + L ε` with `ε ~ N(0, I)`."""
        if step not in self._transitions:
            self._transitions[step] = self._transition(step)
        decay, root = self._transitions[step]
        return decay.copy("K"), root.copy("K")

    @cached_property
    def _transitions(self) -> dict[float, tuple[Array, Array]]:
        return {}

    def _transition(self, step: float) -> tuple[Array, Array]:
        units = self.units[:, None]
        reversion = self.reversion / units * units.T
        covariance = self.covariance / units / units.T
        over_step = flow(-reversion.T, np.zeros_like(reversion), covariance, amount("step", step))
        variances, axes = np.linalg.eigh(symmetric(over_step.H))
        root = axes * np.sqrt(np.maximum(variances, 0)) @ axes.T
        return over_step.Phi.T * units / units.T, root * units

    def simulate(
        self,
        start: ArrayLike,
        step: float,
        steps: int,
        rng: np.random.Generator,
        paths: int | None = None,
    ) -> Array:
        """Exact prices, of shape `(steps + 1, assets)` or `(paths, steps + 1, assets)`.

        The same seed with more steps gives the same first steps, to the bit.
        """
        if steps < 0 or (paths is not None and paths < 1):
            raise ValueError("steps must be zero or more, and paths one or more")
        size, width = len(self.mean), paths or 1
        decay, root = self.transition(step)
        prices = np.empty((steps + 1, width, size))
        prices[0] = vector("start", start, size)
        # Every block has the same shape, so that rounding cannot depend on the number of steps.
        block = np.zeros((max(_BLOCK // width, 1), width, size))
        for done in range(0, steps, len(block)):
            count = min(len(block), steps - done)
            rng.standard_normal(out=block[:count])
            moves = block.reshape(-1, size) @ root.T
            moves[:width] += (prices[done] - self.mean) @ decay.T
            _accumulate(moves, decay, width)
            prices[done + 1 : done + 1 + count] = moves.reshape(block.shape)[:count] + self.mean
        return prices[:, 0] if paths is None else prices.swapaxes(0, 1)


def _row_space(square: Array) -> Array:
    """An orthonormal basis, in columns. Gram-Schmidt finds a low rank far sooner than the SVD."""
    rest, basis = square.copy(), np.empty((0, len(square)))
    negligible = _NEGLIGIBLE * np.linalg.norm(square)
    while len(square) > _LOW_RANK > len(basis):
        row = rest[np.einsum("ij,ij->i", rest, rest).argmax()]
        row = row - basis @ row @ basis
        if (length := np.linalg.norm(row)) <= negligible:
            return basis.T
        basis = np.vstack([basis, row / length])
        rest -= np.outer(rest @ basis[-1], basis[-1])
    rank = np.count_nonzero(np.linalg.svd(square, compute_uv=False) > negligible)
    return np.eye(len(square)) if rank == len(square) else np.linalg.svd(square)[2][:rank].T


def _accumulate(moves: Array, decay: Array, lag: int) -> None:
    """`x[t] += Φ x[t − lag]` for every t in turn, in a logarithmic number of passes."""
    while lag < len(moves):
        moves[lag:] += moves[:-lag] @ decay.T
        decay, lag = decay @ decay, 2 * lag
