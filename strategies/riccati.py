"""The paper's solution for continuous trading."""

from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from strategies.arrays import Array, amount, semidefinite, vector
from strategies.model import OUModel
from strategies.system import System


class Solution:
    """The value `θ = qᵀAq + qᵀBS + SᵀCS + Dᵀq + EᵀS + F` at one time to go. Made by `solve`."""

    def __init__(
        self, system: System, mean: Array, penalty: Array | None, time_to_go: float
    ) -> None:
        self._system, self._mean = system, mean
        self._penalty, self._time_to_go = penalty, time_to_go
        size, units = system.size, system.units[:, None]
        P, beta = -system.cost(time_to_go, penalty), system.beta / units
        self.A: Array = P[:size, :size] * system.squares
        self.B: Array = 2 * units * P[:size, size:] @ beta.T
        self.C: Array = beta @ P[size:, size:] @ beta.T
        self.D: Array = -self.B @ mean
        self.E: Array = -2 * self.C @ mean

    @property
    def F(self) -> float:
        return float(self._mean @ self.C @ self._mean) + self._option_value

    def rate(self, q: ArrayLike, S: ArrayLike) -> Array:
        """The optimal `v = η⁻¹ (2Aq + BS + D) / 2`, per day. A sale is negative."""
        q, away = self._state(q, S)
        system = self._system
        liquidity = system.liquidity()[: system.size, : system.size] / system.squares
        return liquidity @ (self.A @ q + self.B @ away / 2)

    def certainty_equivalent(self, q: ArrayLike, S: ArrayLike) -> float:
        """`θ`: what trading on optimally is worth for certain, over the mark `qᵀS`."""
        q, away = self._state(q, S)
        return float(q @ self.A @ q + q @ self.B @ away + away @ self.C @ away) + self._option_value

    def _state(self, q: ArrayLike, S: ArrayLike) -> tuple[Array, Array]:
        return vector("q", q, len(self._mean)), vector("S", S, len(self._mean)) - self._mean

    @cached_property
    def _option_value(self) -> float:
        """`∫ Tr(Σ C) dt`, by Gauss-Legendre on panels that halve toward the deadline."""
        system, size = self._system, self._system.size
        if not (system.beta.size and self._time_to_go):
            return 0.0
        covariance = system.beta.T @ system.covariance @ system.beta
        fastest = np.trace(system.risk) + np.linalg.norm(system.alpha)
        halvings = 3 + int(np.log2(1 + fastest * self._time_to_go))
        edges = [0.0, *(self._time_to_go * 0.5 ** np.arange(halvings, -1, -1))]
        total = 0.0
        for start, end in pairwise(edges):
            for node, weight in zip(*np.polynomial.legendre.leggauss(8), strict=True):
                cost = system.cost(start + (end - start) * (node + 1) / 2, self._penalty)
                total -= weight * (end - start) / 2 * np.vdot(covariance, cost[size:, size:])
        return float(total)


def solve(
    model: OUModel,
    impact: ArrayLike,
    terminal_penalty: ArrayLike | None,
    risk_aversion: float,
    time_to_go: float,
    tradable: ArrayLike | None = None,
) -> Solution:
    """Solve the Riccati system exactly, for `η`, `Γ`, `γ` and a time to go in days.

    A terminal penalty of `None` means that the inventory must end flat. An asset that is not
    `tradable` keeps its inventory, and its price still informs the others.
    """
    size = len(model.mean)
    flat = terminal_penalty is None
    if terminal_penalty is not None:
        terminal_penalty = semidefinite("terminal_penalty", terminal_penalty, size)
    time_to_go = amount("time_to_go", time_to_go, positive=flat)
    system = System(
        model,
        semidefinite("impact", impact, size),
        amount("risk_aversion", risk_aversion),
        np.ones(size, bool) if tradable is None else vector("tradable", tradable, size) != 0,
        timescale=time_to_go or 1.0,
    )
    return Solution(system, model.mean, terminal_penalty, time_to_go)


def merton(model: OUModel, prices: ArrayLike, risk_aversion: float, time_to_go: float) -> Array:
    """The position to hold if trading were free: `(I + τRᵀ) Σ⁻¹ R (S̄ − S) / γ` (appendix B)."""
    drift = model.reversion @ (model.mean - vector("prices", prices, len(model.mean)))
    correlation = model.covariance / model.units / model.units[:, None]
    if np.linalg.matrix_rank(correlation, hermitian=True) < len(drift):
        raise ValueError("the Merton position needs a covariance that is not singular")
    myopic = np.linalg.solve(correlation, drift / model.units) / model.units
    hedged = myopic + amount("time_to_go", time_to_go) * model.reversion.T @ myopic
    return hedged / amount("risk_aversion", risk_aversion, positive=True)
