"""The paper's Riccati system, in as few coordinates as it needs and in well-scaled units.

With `R = α βᵀ`, prices matter only through the spreads `z = βᵀ (S − S̄)`. The state is `(q, z)` and
the unknown is the cost `X = −P`, as a function of the time to go.
"""

import numpy as np

from strategies.arrays import Array, Mask
from strategies.flow import Flow, flow
from strategies.model import OUModel


class System:
    """Here inventory is `units × q`, and prices are `S / units`."""

    def __init__(
        self, model: OUModel, impact: Array, risk_aversion: float, tradable: Mask, timescale: float
    ) -> None:
        self.size = len(model.mean)
        self.traded = np.flatnonzero(tradable)
        self.units = _units(model, impact, risk_aversion, tradable, timescale)
        self.squares = self.units * self.units[:, None]
        self.impact = (impact / self.squares)[self.traded][:, self.traded]
        self.impact_root = impact_root(self.impact)
        self.covariance = model.covariance / self.squares
        self.risk = risk_aversion * self.covariance
        alpha, beta = model.factors
        beta = beta * self.units[:, None]
        lengths = np.sqrt((beta * beta).sum(axis=0))
        self.alpha, self.beta = alpha / self.units[:, None] * lengths, beta / lengths

    def liquidity(self) -> Array:
        """`η⁻¹` over the whole state: zero for spreads, and for assets that cannot be traded."""
        states = self.size + self.beta.shape[1]
        liquidity = np.zeros((states, states))
        liquidity[self.traded[:, None], self.traded] = self.impact_root @ self.impact_root.T
        return liquidity

    def flow(self, interval: float, *, trading: bool = True) -> Flow:
        """In the paper's symbols, `A = −Y` and `G = −U`."""
        size, exposure = self.size, self.beta.T @ self.risk
        A, G, Q = np.zeros((3, size + len(exposure), size + len(exposure)))
        A[size:, :size], A[size:, size:] = -exposure, -self.beta.T @ self.alpha
        G[size:, size:] = -2 * exposure @ self.beta
        Q[:size, :size], Q[:size, size:] = self.risk, self.alpha
        Q[size:, :size] = self.alpha.T
        return flow(A, G + self.liquidity() if trading else G, Q / 2, interval)

    def cost(self, time_to_go: float, penalty: Array | None) -> Array:
        """`X` for continuous trading. Without a penalty, whatever can be traded must end flat."""
        plain = not self.beta.size and len(self.traded) == self.size
        whole = self._flow_without_reversion(time_to_go) if plain else self.flow(time_to_go)
        if penalty is not None:
            return whole(penalty / self.squares)
        # The limit of the flow as the penalty grows without bound.
        Phi, G = whole.Phi[self.traded], whole.G[self.traded][:, self.traded]
        return whole.H + Phi.T @ np.linalg.solve(G, Phi)

    def _flow_without_reversion(self, interval: float) -> Flow:
        """Appendix A: the modes of `γΣ / 2` against `η` are independent, each with a rate `κ`."""
        squared_rates, inward, outward = modes(self.risk / 2, self.impact, self.impact_root)
        rates = np.sqrt(squared_rates) + 1e-150
        tanh, decay = np.tanh(rates * interval), np.exp(-rates * interval)
        return Flow(
            H=inward * (rates * tanh) @ inward.T,
            Phi=outward * (2 * decay / (1 + decay**2)) @ inward.T,
            G=outward * (tanh / rates) @ outward.T,
        )


def impact_root(impact: Array) -> Array:
    """`W` with `Wᵀ η W = I`, and so `W Wᵀ = η⁻¹`."""
    diagonal = impact.diagonal()
    if diagonal.all() and np.count_nonzero(impact) == len(impact):
        return np.diag(diagonal**-0.5)
    try:
        units = np.sqrt(np.where(diagonal > 0, diagonal, 1.0))[:, None]
        return np.linalg.inv(np.linalg.cholesky(impact / units / units.T)).T / units
    except np.linalg.LinAlgError:
        raise ValueError(
            "impact must be positive definite: trading any mix of the assets has to cost something"
        ) from None


def modes(risk: Array, impact: Array, root: Array) -> tuple[Array, Array, Array]:
    """Coordinates `y = q @ inward`, `q = outward @ y`, in which impact is `I` and risk diagonal."""
    values, axes = np.linalg.eigh(root.T @ risk @ root)
    outward = root @ axes
    return np.maximum(values, 0), impact @ outward, outward


def _units(
    model: OUModel, impact: Array, risk_aversion: float, tradable: Mask, timescale: float
) -> Array:
    """Units in which every coefficient is about as large as the rate at which the asset trades."""
    eta, risk = impact.diagonal(), risk_aversion * model.covariance.diagonal()
    units: Array = np.sqrt(np.sqrt(eta) * np.sqrt(eta / timescale**2 + risk))
    sized = tradable & (units > 0)
    if sized.all():
        return units
    typical = np.median((units / model.units)[sized]) if sized.any() else 1.0
    return np.where(sized, units, typical * model.units)
