"""What is fixed when a run starts."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from adapters.permanent_impact import Array

MATRICES = ("impact", "permanent_impact", "terminal_penalty")


@dataclass(frozen=True, slots=True, eq=False)
class Terms:
    impact: Array
    permanent_impact: Array | None
    terminal_penalty: Array | None  # None: it must end flat
    risk_aversion: float
    left_behind: tuple[str, ...] = ()  # holdings that "all" could not reach, and why

    def to_dict(self) -> dict[str, Any]:
        matrices = {name: getattr(self, name) for name in MATRICES}
        rows = {name: None if value is None else value.tolist() for name, value in matrices.items()}
        return rows | {"risk_aversion": self.risk_aversion, "left_behind": self.left_behind}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        matrices: Any = {name: stored[name] and np.array(stored[name]) for name in MATRICES}
        left_behind = tuple(stored.get("left_behind", ()))
        return cls(risk_aversion=stored["risk_aversion"], left_behind=left_behind, **matrices)
