"""What is fixed when a run starts. The model's time is in days."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any, Self

import numpy as np

from adapters.impact import Array

DAY = timedelta(days=1)
MATRICES = ("impact", "permanent_impact", "terminal_penalty")


@dataclass(frozen=True)
class Schedule:
    starts_at: datetime
    deadline: datetime
    tick: timedelta

    @property
    def horizon(self) -> timedelta:
        return self.deadline - self.starts_at

    @cached_property
    def ticks(self) -> int:
        """How many begin before the deadline."""
        return -(-self.horizon // self.tick)

    def number_at(self, time: datetime) -> int:
        return (time - self.starts_at) // self.tick

    def time_of(self, number: int) -> datetime:
        return self.starts_at + number * self.tick

    def last_multiple(self, period: timedelta, time: datetime) -> datetime:
        """Counted from the start, so that a resumed run does things when an unbroken one would."""
        return time - (time - self.starts_at) % period


@dataclass(frozen=True, slots=True, eq=False)
class Terms:
    impact: Array
    permanent_impact: Array | None
    terminal_penalty: Array | None  # None: it must end flat
    risk_aversion: float

    def to_dict(self) -> dict[str, Any]:
        matrices = {name: getattr(self, name) for name in MATRICES}
        rows = {name: None if value is None else value.tolist() for name, value in matrices.items()}
        return rows | {"risk_aversion": self.risk_aversion}

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> Self:
        matrices: Any = {name: stored[name] and np.array(stored[name]) for name in MATRICES}
        return cls(risk_aversion=stored["risk_aversion"], **matrices)
