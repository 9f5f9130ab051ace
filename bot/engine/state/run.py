"""Everything that the engine knows of one run."""

from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal

import numpy as np

from adapters.permanent_impact import Array, ImpactTrail
from adapters.records import ZERO
from bot.engine.state.blockers import FINAL, Blocker
from bot.engine.state.legs import Leg
from bot.engine.state.orders import Order
from bot.engine.state.schedule import DAY, Schedule
from bot.engine.state.terms import Terms
from strategies import Fit, Problem

ENDED = ("completed", "incomplete", "cancelled")
HELD = ("paused", "halted")


@dataclass(slots=True)
class Progress:
    last_tick: int = -1
    orders_made: int = 0
    grace_ticks: int = 0  # ticks past the deadline in which trading was possible
    accepted_loss: Decimal = ZERO  # what had been lost when the user resumed after a halt
    fitted_at: datetime | None = None
    cancelling: bool = False
    closing: bool = False  # its end is being written, so it is too late for an amendment
    amendments: int = 0  # how many have been taken up
    released: tuple[str, ...] = ()  # the legs that a `finish` set going in this pause or halt
    early_tick: int | None = None  # one that a `finish` could not wait for
    ticks_past_loss: int = 0  # in a row
    next_tick_at: datetime | None = None
    outage: Blocker | None = None  # what makes whole ticks fail
    #: By symbol, each `outside_change` from before the changes that the run is halted for.
    halted_from: dict[str, Decimal] = field(default_factory=dict)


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
        return sum(((leg.size or leg.quantity) * leg.arrival_price for leg in self.legs), ZERO)

    @property
    def shortfall(self) -> Decimal:
        return sum((leg.shortfall for leg in self.legs), ZERO)

    @property
    def loss(self) -> Decimal:
        return self.shortfall + sum(leg.funding for leg in self.legs)

    @property
    def continues(self) -> bool:
        """It was begun with `--continue`."""
        return any(leg.origin for leg in self.legs)

    @property
    def stands_still(self) -> bool:
        """It is paused or halted, and no leg has a `finish` to get on with."""
        going = any(self.by_symbol[symbol].is_finishing for symbol in self.progress.released)
        return self.state in HELD and not going

    def holds(self, leg: Leg) -> bool:
        """Whether a pause or a halt keeps this leg from trading."""
        released = leg.finish_tick is not None and leg.symbol in self.progress.released
        return self.state in HELD and not released

    def next_tick(self, now: datetime) -> int:
        """The one that has not been run yet, and is either under way or next."""
        return max(self.schedule.number_at(now), self.progress.last_tick + 1)

    def put(self, leg: Leg) -> None:
        """In place of the leg with its symbol."""
        self.legs[leg.number] = self.by_symbol[leg.symbol] = leg

    def blocker_of(self, leg: Leg, at_the_end: bool = False) -> Blocker | None:
        """What every reader is told. Once the run is over, it is what made the leg late."""
        own, outage = leg.blocker, self.progress.outage
        if not leg.size or leg.is_done or self.state == "completed":
            return None
        if own and own.code in HELD and self.state == "running":  # resumed since the last tick
            own = None
        if own and (own.code in FINAL or own.code in HELD):
            return own
        lasted = own and leg.idle_since and outage and outage.since - own.since > self.schedule.tick
        if outage and not lasted:
            return outage
        return (leg.delay_cause or own) if at_the_end or self.state in ENDED else own

    def blockers(self) -> dict[str, Blocker]:
        return {leg.symbol: found for leg in self.legs if (found := self.blocker_of(leg))}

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
            tails=self.terms.tails,
        )
