"""What the inventory left after this tick's trade is worth, with the ticks that remain.

`rate × tick` is unstable, so the paper's problem is solved as it is really traded: at the start of
each tick, at a cost of `Δqᵀ η Δq / Δt`, and then held. That has an exact solution too, which tends
to the paper's as the tick shrinks.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np

from strategies.arrays import Array, Mask
from strategies.flow import Flow
from strategies.model import OUModel
from strategies.policy import Problem
from strategies.system import System, impact_root, modes


class Remaining(NamedTuple):
    """The ticks to go, this one included, and the share of a full tick that the last one has."""

    ticks: int
    last: float

    @classmethod
    def of(cls, time_to_go: float, length: float) -> "Remaining":
        if time_to_go <= 0:
            return cls(1, 0.0)
        # Rounding keeps the error of a division from adding a sliver of a tick.
        exact = max(round(time_to_go / length, 7), 1e-7)
        ticks = math.ceil(exact)
        return cls(ticks, round(exact - ticks + 1, 7))


class Outlook(Protocol):
    """Up to a constant, a trade `x` in the tradable assets costs `(x − ideal)ᵀ J (x − ideal)`."""

    def ideal(self, inventory: Array, prices: Array, remaining: Remaining) -> Array: ...

    def curvature(self, remaining: Remaining) -> Array:
        """`J`."""


def outlook_for(problem: Problem, model: OUModel, length: float, tradable: Mask) -> Outlook:
    if len(model.mean) != len(problem.inventory):
        raise ValueError("the model and the problem must have the same number of assets")
    if model.reverts or problem.terminal_penalty is not None or not tradable.all():
        return GeneralOutlook(problem, model, length, tradable)
    return ModalOutlook(problem, model, length)


class ModalOutlook:
    """The closed form when `R = 0` and all ends flat: each mode runs down as `sinh(ω ticks)`."""

    def __init__(self, problem: Problem, model: OUModel, length: float) -> None:
        impact, risk = problem.impact / length, problem.risk_aversion * length / 2
        risks, self._inward, outward = modes(risk * model.covariance, impact, impact_root(impact))
        omega = 2 * np.arcsinh(np.sqrt(risks) / 2) + 1e-100
        self._outward, self._decay, self._exponent = outward.T, np.exp(-omega), -2 * omega

    def ideal(self, inventory: Array, prices: Array, remaining: Remaining) -> Array:
        return (inventory @ self._inward * (self._kept(remaining) - 1)) @ self._outward

    def curvature(self, remaining: Remaining) -> Array:
        return self._inward / self._kept(remaining) @ self._inward.T

    def _kept(self, remaining: Remaining) -> Array:
        """The share of each mode that is left after this tick, in terms that cannot overflow."""
        ticks, last = remaining
        now, after = np.expm1(ticks * self._exponent), np.expm1((ticks - 1) * self._exponent)
        if last < 1:
            extra = (1 / last - 1) * self._decay
            now, after = now + extra * after, after + extra * np.expm1((ticks - 2) * self._exponent)
        kept: Array = self._decay * after / now
        return kept


class GeneralOutlook:
    """A tick is a Riccati flow, so `n` ticks are its powers of two, applied by the bits of `n`.

    The same products are taken in the same order whatever was asked before, so the caches change
    no bit of an answer, and counting down costs one product a tick on average.
    """

    def __init__(self, problem: Problem, model: OUModel, length: float, tradable: Mask) -> None:
        system = System(model, problem.impact, problem.risk_aversion, tradable, length)
        self._system, self._length, self._penalty = system, length, problem.terminal_penalty
        self._mean, self._spreads = model.mean, system.beta / system.units[:, None]
        self._hold = system.flow(length, trading=False)
        self._powers = [self._hold._replace(G=self._hold.G + length * system.liquidity())]
        self._costs: dict[int, tuple[Remaining, Array]] = {}
        self._units = system.units[system.traded]

    def ideal(self, inventory: Array, prices: Array, remaining: Remaining) -> Array:
        spreads = (prices - self._mean) @ self._spreads
        state = np.concatenate((inventory * self._system.units, spreads), axis=-1)
        J, rows = self._terms(remaining)
        return state @ np.linalg.solve(J, rows).T / -self._units

    def curvature(self, remaining: Remaining) -> Array:
        return self._terms(remaining)[0] * self._units * self._units[:, None]

    def _terms(self, remaining: Remaining) -> tuple[Array, Array]:
        traded = self._system.traded
        rows = self._cost(remaining).take(traded, 0)
        # Past the deadline nothing more is held, and a trade costs as in a full tick.
        time = self._length * ((remaining.ticks == 1 and remaining.last) or 1)
        return rows.take(traded, 1) + self._system.impact / time, rows

    def _cost(self, remaining: Remaining) -> Array:
        """`X` just after the trade of the first remaining tick."""
        ticks, last = remaining
        if ticks == 1:
            return self._after_last_trade(last)
        stride = (ticks - 2) & -(ticks - 2)  # the lowest bit
        known = self._costs.get(stride)
        if known and known[0] == remaining:
            return known[1]
        if stride:
            cost = self._power(stride.bit_length() - 1)(self._cost(Remaining(ticks - stride, last)))
        else:
            cost = self._hold(self._before_last_trade(last))
        self._costs[stride] = remaining, cost
        return cost

    def _power(self, exponent: int) -> Flow:
        while len(self._powers) <= exponent:
            self._powers.append(self._powers[-1].doubled())
        return self._powers[exponent]

    def _after_last_trade(self, last: float) -> Array:
        hold = self._hold if last == 1 else self._system.flow(last * self._length, trading=False)
        if self._penalty is None:
            return hold.H.copy()
        return hold(self._penalty / self._system.squares)

    def _before_last_trade(self, last: float) -> Array:
        cost, time, traded = self._after_last_trade(last), last * self._length, self._system.traded
        if self._penalty is not None:
            trade = Flow(np.zeros_like(cost), np.eye(len(cost)), time * self._system.liquidity())
            return trade(cost)
        cost[traded], cost[:, traded] = 0, 0
        cost[traded[:, None], traded] = self._system.impact / time
        return cost
