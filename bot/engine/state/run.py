"""Everything that the engine knows of one run."""

from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

import numpy as np

from adapters.permanent_impact import Array, ImpactTrail
from adapters.records import ZERO
from bot.engine.state.legs import Leg
from bot.engine.state.orders import Order
from bot.engine.state.schedule import DAY, Schedule
from bot.engine.state.terms import Terms
from strategies import Fit, Problem

ENDED = ("completed", "incomplete", "cancelled")


@dataclass(slots=True)
class Progress:
    last_tick: int = -1
    orders_made: int = 0
    grace_ticks: int = 0  # ticks past the deadline in which trading was possible
    accepted_loss: Decimal = ZERO  # what had been lost when the user resumed after a halt
    fitted_at: datetime | None = None
    cancelling: bool = False


@dataclass(slots=True)
class RunState:
    schedule: Schedule
    terms: Terms
    legs: list[Leg]
    state: str = "running"
    reason: str | None = None
    ended_at: datetime | None = None
    progress: Progress = field(default_factory=Progress)
    fit: Fit | None = None
    written_off: list[Order] = field(default_factory=list)  # lately, and still looked for
    trail: ImpactTrail | None = field(init=False)
    by_symbol: dict[str, Leg] = field(init=False)

    def __post_init__(self) -> None:
        permanent_impact = self.terms.permanent_impact
        self.trail = None if permanent_impact is None else ImpactTrail(permanent_impact)
        self.by_symbol = {leg.symbol: leg for leg in self.legs}

    @property
    def unsettled(self) -> list[Order]:
        return [order for leg in self.legs for order in leg.orders]

    @property
    def value(self) -> Decimal:
        """At the arrival prices. Costs in basis points are shares of this."""
        return sum((leg.size * leg.arrival_price for leg in self.legs), ZERO)

    @property
    def shortfall(self) -> Decimal:
        return sum((leg.shortfall for leg in self.legs), ZERO)

    @property
    def loss(self) -> Decimal:
        return self.shortfall + sum(leg.funding for leg in self.legs)

    def vector(self, name: str) -> Array:
        """One attribute of every leg, for the mathematics."""
        return np.array([getattr(leg, name) for leg in self.legs], dtype=np.float64)

    def problem(self) -> Problem:
        return Problem(
            inventory=self.vector("start_inventory"),
            impact=self.terms.impact,
            risk_aversion=self.terms.risk_aversion,
            horizon=self.schedule.horizon / DAY,
            terminal_penalty=self.terms.terminal_penalty,
        )
