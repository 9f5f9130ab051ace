"""What is fixed when a run starts."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from adapters.permanent_impact import Array

LEAST_IMPACT_BPS = 0.01  # the mathematics needs some
MATRICES = ("impact", "permanent_impact", "terminal_penalty")
CHOICES = ("risk_aversion", "urgency", "tails", "resting")


@dataclass(frozen=True, slots=True, eq=False)
class Terms:
    impact: Array
    permanent_impact: Array | None
    terminal_penalty: Array | None  # None: it must end flat
    risk_aversion: float
    left_behind: tuple[str, ...] = ()  # holdings that "all" could not reach, and why
    urgency: float | None = None  # behind the risk aversion, unless that was given
    tails: list[float] | None = None  # for each leg, what `urgency = "auto"` trades at once
    resting: list[bool] | None = None  # for each leg, what `style = "auto"` chose

    def slope(self, leg: int, tick_days: float) -> float:
        """How far an order's average price slips for each unit. It rides half its own shift."""
        shift = 0 if self.permanent_impact is None else self.permanent_impact.item(leg, leg)
        return self.impact.item(leg, leg) / tick_days + max(shift, 0) / 2

    def to_dict(self) -> dict[str, Any]:
        matrices = {name: getattr(self, name) for name in MATRICES}
        rows = {name: None if value is None else value.tolist() for name, value in matrices.items()}
        return rows | {name: getattr(self, name) for name in (*CHOICES, "left_behind")}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        matrices: Any = {name: stored[name] and np.array(stored[name]) for name in MATRICES}
        choices: Any = {name: stored.get(name) for name in CHOICES}
        return cls(left_behind=tuple(stored.get("left_behind", ())), **matrices, **choices)
