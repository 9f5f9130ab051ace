"""The tick's quadratic programme: the trade nearest the ideal one that the limits allow.

    minimise  (x − ideal)ᵀ J (x − ideal) + 2 Σᵢ cᵢ · (distance of xᵢ from the span of 0 and −qᵢ)
    within    lower ≤ x ≤ upper

A trade toward the target pays a fee that was due anyway. Any other pays it now, and again to come
back. The method is a primal active set, run on many rows at once for Monte Carlo: each leg is
either pinned at a bound or a kink, or free on a piece where its fee is linear.
"""

from dataclasses import dataclass

import numpy as np

from strategies.arrays import Array, Mask

_TOLERANCE = 1e-11  # of a gradient, relative to its terms


def is_feasible_and_free(x: Array, inventory: Array, lower: Array, upper: Array, c: Array) -> bool:
    """Whether a trade is within its bounds and pays no fee that could have been avoided."""
    return bool(((lower <= x) & (x <= upper) & (c * x * (x + inventory) <= 0)).all())


def best_trade(
    J: Array, ideal: Array, inventory: Array, lower: Array, upper: Array, c: Array
) -> Array:
    """`J` and `c` are shared; the rest hold one problem, or one in each row."""
    if not (np.isfinite(ideal) & (lower <= 0) & (upper >= 0)).all():
        raise ValueError(
            "a tick needs finite inventory and prices, bounds with lower ≤ 0 ≤ upper, "
            "and a model whose prices do not explode before the deadline"
        )
    low = np.where(c > 0, np.maximum(np.minimum(-inventory, 0), lower), lower)
    high = np.where(c > 0, np.minimum(np.maximum(-inventory, 0), upper), upper)
    if ideal.ndim == 1 and (trade := _by_pinning(J, ideal, lower, upper, low, high, c)) is not None:
        return trade
    legs = _Legs.start(np.atleast_2d(ideal), lower, upper, low, high)
    trades, rows = np.empty(legs.x.shape), np.arange(len(legs.x))
    # Every pass is feasible and no worse than the last, so the cap is safe should rounding cycle.
    for _ in range(50 + 20 * len(J)):
        unfinished = legs.release(J, c, settled=legs.descend(J))
        trades[rows] = legs.x
        if not unfinished.any():
            break
        legs, rows = _Legs(legs.state[:, unfinished], legs.free[unfinished]), rows[unfinished]
    return trades.reshape(ideal.shape)


def _by_pinning(
    J: Array, ideal: Array, lower: Array, upper: Array, low: Array, high: Array, c: Array
) -> Array | None:
    """The usual case, fast: pin legs as they leave the fee-free span. `None` unless optimal."""
    x, free = ideal, np.ones(len(J), bool)
    while np.count_nonzero(outside := (x < low) | (x > high)):
        x, free = np.minimum(np.maximum(x, low), high), free & ~outside
        rows = J[free]
        x[free] -= np.linalg.solve(rows[:, free], rows @ (x - ideal))
    gradient = (x - ideal) @ J
    wants_more = (gradient < -c * (x >= high)) & (x < upper)
    wants_less = (gradient > c * (x <= low)) & (x > lower)
    return None if np.count_nonzero((wants_more | wants_less) & ~free) else x


@dataclass
class _Legs:
    """The rows still being solved. All share one array, so that finished ones drop out at once."""

    state: Array
    free: Mask

    def __post_init__(self) -> None:
        self.ideal, self.lower, self.upper, self.low_kink, self.high_kink = self.state[:5]
        # The piece that each free leg is on, and the slope of its fee there.
        self.x, self.floor, self.ceiling, self.slope = self.state[5:]

    @classmethod
    def start(cls, ideal: Array, lower: Array, upper: Array, low: Array, high: Array) -> "_Legs":
        x = np.minimum(np.maximum(ideal, low), high)
        state = np.zeros((9, *ideal.shape))
        for place, values in enumerate((ideal, lower, upper, low, high, x, low, high)):
            state[place] = values
        return cls(state, free=(low < x) & (x < high))

    def descend(self, J: Array) -> Mask:
        """Move the free legs toward their optimum until one must be pinned. Says who got there."""
        step = _newton_step(J, (self.x - self.ideal) @ J + self.slope, self.free)
        end = np.where(step > 0, self.ceiling, self.floor)
        room = np.divide(end - self.x, step, out=np.full_like(step, np.inf), where=step != 0)
        share = np.minimum(room.min(axis=1, keepdims=True), 1)
        stopped = room <= share
        moved = np.minimum(np.maximum(self.x + share * step, self.floor), self.ceiling)
        np.copyto(self.x, np.where(stopped, end, moved), where=self.free)
        self.free &= ~stopped
        settled: Mask = share[:, 0] == 1
        return settled

    def release(self, J: Array, c: Array, settled: Mask) -> Mask:
        """In each settled row, free the pinned leg that gains most. Says who has more to do."""
        x, error = self.x, self.x - self.ideal
        gradient, noise = error @ J, _TOLERANCE * (np.abs(error) @ np.abs(J))
        rising = c * (x >= self.high_kink) - c * (x < self.low_kink)
        falling = c * (x > self.high_kink) - c * (x <= self.low_kink)
        gain_up = (-gradient - rising) * (x < self.upper)
        gain_down = (gradient + falling) * (x > self.lower)
        gain = (np.maximum(gain_up, gain_down) - noise) * ~self.free / np.sqrt(J.diagonal())
        improvable = settled & (gain.max(axis=1) > 0)
        if improvable.any():
            chosen = improvable[:, None] & (np.arange(len(J)) == gain.argmax(axis=1)[:, None])
            self._free(chosen, np.where(gain_up > gain_down, rising, falling))
        unfinished: Mask = improvable | ~settled
        return unfinished

    def _free(self, chosen: Mask, slope: Array) -> None:
        below, above = slope < 0, slope > 0
        floor = np.where(below, self.lower, np.where(above, self.high_kink, self.low_kink))
        ceiling = np.where(above, self.upper, np.where(below, self.low_kink, self.high_kink))
        np.copyto(self.state[6:], (floor, ceiling, slope), where=chosen)
        self.free |= chosen


def _newton_step(J: Array, gradient: Array, free: Mask) -> Array:
    units = np.sqrt(J.diagonal())
    systems = np.where(free[:, None] & free[..., None], J / units / units[:, None], np.eye(len(J)))
    step: Array = np.linalg.solve(systems, (gradient * free / -units)[..., None])[..., 0] / units
    return step
