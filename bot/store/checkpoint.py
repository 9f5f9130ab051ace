"""The stored form of what the tables do not say. Earlier releases' keys must stay readable."""

from datetime import datetime
from decimal import Decimal
from typing import Any, Self

from pydantic import BaseModel, Field

from adapters.records import ZERO, Market
from bot.engine.state import Leg, RunState
from bot.engine.state.blockers import Blocker
from bot.engine.state.legs import BeforeJump, Origin, OutsideChange


class Stored(BaseModel, from_attributes=True, populate_by_name=True):
    """A field is named as in the engine, and its alias is its key. A new one needs a default."""


class StoredLeg(Stored):
    symbol: str
    number: int
    market: Market
    side: str
    start_inventory: Decimal
    start_holding: Decimal
    arrival_price: Decimal
    min_inventory: Decimal = Field(alias="lowest")
    max_inventory: Decimal = Field(alias="highest")
    one_way: bool
    price: Decimal
    impact_bps: float | None
    impact_source: str | None
    funding: Decimal
    funded_until: datetime | None
    outside_change: Decimal = Field(alias="outside")
    unconfirmed_change: Decimal = Field(alias="unexplained")
    daily_volume: float
    far_quotes: int = Field(alias="jumps")
    backlog: float = Field(alias="carry")
    pace: float
    delayed: bool
    behind: bool
    last_setback: str | None = Field(alias="reason")
    counted_change: Decimal | None = None
    recent_changes: tuple[OutsideChange, ...] = ()
    unit_change: str | None = None
    price_before_jump: BeforeJump | None = None
    outside_before_jump: BeforeJump | None = None
    collar_scale: float = 1
    blocker: Blocker | None = None
    origin: Origin | None = None
    resized: bool = False
    fresh_tick: int = -1
    finish_tick: int | None = None
    delay_cause: Blocker | None = None
    idle_since: datetime | None = None
    traded_by_last_tick: Decimal = ZERO
    collar_cuts: int = Field(0, exclude=True)  # the first release's halvings of the collar

    def restored(self) -> Leg:
        fields = dict(self)
        fields["collar_scale"] /= 2 ** fields.pop("collar_cuts")
        if self.counted_change is None:
            counts = self.outside_change * (-1 if self.side == "buy" else 1) < 0
            fields["counted_change"] = self.outside_change if counts else ZERO
        return Leg(owed=fields.pop("backlog"), **fields)


class StoredProgress(Stored):
    last_tick: int
    orders_made: int
    grace_ticks: int
    accepted_loss: Decimal
    fitted_at: datetime | None
    cancelling: bool
    closing: bool = False
    amendments: int = 0
    released: tuple[str, ...] = ()
    early_tick: int | None = None
    ticks_past_loss: int = 0
    next_tick_at: datetime | None = None
    outage: Blocker | None = None
    halted_from: dict[str, Decimal] = {}


class Checkpoint(Stored):
    time: datetime
    legs: list[StoredLeg]
    progress: StoredProgress
    venue: Any  # a paper exchange's own books

    @classmethod
    def of(cls, run: RunState, time: datetime, venue: Any) -> Self:
        fields = {"time": time, "legs": run.legs, "progress": run.progress, "venue": venue}
        return cls.model_validate(fields)

    def to_json(self) -> Any:
        return self.model_dump(mode="json", by_alias=True)
