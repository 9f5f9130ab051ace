"""One asset of the basket: what was asked, what was done, and what may still be done."""

from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Any

from adapters.records import ZERO, Account, Market, Side
from bot.config.sections import Asset
from bot.engine.state.blockers import ROUTINE, Blocker, in_words
from bot.engine.state.orders import Order

RETURN_WITHIN = timedelta(minutes=10)


@dataclass(frozen=True, slots=True)
class OutsideChange:
    """A recent one, with the leg's totals before it. It is forgotten if it is undone in time."""

    since: datetime
    outside_before: Decimal
    counted_before: Decimal


@dataclass(frozen=True, slots=True)
class BeforeJump:
    """A figure from before what may be one half of a change of unit."""

    value: Decimal
    until: datetime  # when it is forgotten


@dataclass(frozen=True, slots=True)
class Origin:
    """The first start of a leg that later attempts continue. Shares and values are of this."""

    price: Decimal
    holding: Decimal
    done: Decimal  # the inventory that was worked off, or closed from outside, before this attempt


@dataclass(slots=True)
class Leg:
    """Inventory is the paper's `q`, holdings less target: positive while there is more to sell."""

    symbol: str
    number: int
    market: Market
    side: str  # sell, buy, watch, or both
    start_inventory: Decimal
    start_holding: Decimal
    arrival_price: Decimal
    min_inventory: Decimal
    max_inventory: Decimal
    one_way: bool
    price: Decimal  # the last usable mid
    impact_bps: float | None = None
    impact_source: str | None = None
    origin: Origin | None = None
    resized: bool = False  # by an amendment, which orders already out knew nothing of

    # Each of the rest is written by one module, which a test checks.
    traded: Decimal = ZERO  # the fills' sum; a sale is negative
    filled_at: datetime | None = None  # last
    fees_in_kind: Decimal = ZERO
    cost: Decimal = ZERO  # of the fills against the arrival price, with their fees
    funding: Decimal = ZERO  # paid
    funded_until: datetime | None = None
    outside_change: Decimal = ZERO  # how far others have moved the holding
    unconfirmed_change: Decimal = ZERO  # the same, seen only once
    counted_change: Decimal = ZERO  # the furthest that it has gone the way of our own trading
    recent_changes: tuple[OutsideChange, ...] = ()
    unit_change: str | None = None  # in words; the leg never trades again
    price_before_jump: BeforeJump | None = None
    outside_before_jump: BeforeJump | None = None  # `outside_change`
    daily_volume: float = 0  # the market's, at its recent rate; zero if unknown
    far_quotes: int = 0  # in a row, from `price`
    orders: list[Order] = field(default_factory=list)  # the unsettled ones
    dispatched: Decimal = ZERO  # the sum of crossing orders sent and of resting orders' fills

    owed: float = 0  # to the policy, when `dispatched` stood at `owed_at`
    owed_at: Decimal = ZERO
    pace: float = 0  # the largest trade wanted before the first delay
    delayed: bool = False  # ever
    behind: bool = False  # now
    collar_scale: float = 1  # it grows when fills fall short, and shrinks when prices are refused
    last_setback: str | None = None  # its code, in the last tick
    blocker: Blocker | None = None
    fresh_tick: int = -1  # the first of its latest schedule, if that is not the run's first
    finish_tick: int | None = None  # the last that it is to take, after a `finish`
    delay_cause: Blocker | None = None  # what put it behind, until it has caught up
    idle_since: datetime | None = None  # it should have traded since then, and had not
    traded_by_last_tick: Decimal = ZERO

    @property
    def unit_changed(self) -> bool:
        return self.unit_change is not None

    @property
    def rules(self) -> Market:
        """The market's, less the minimum value if that spares a leg which only closes."""
        if self.market.closing_is_exempt and self.one_way:
            wanted, position = self.start_inventory, self.start_holding
            if 0 < wanted <= position or position <= wanted < 0:
                return replace(self.market, min_value=ZERO)
        return self.market

    @property
    def backlog(self) -> float:
        """Wanted by the policy, but not yet sent, or still resting."""
        return self.owed - float(self.dispatched - self.owed_at)

    @property
    def size(self) -> Decimal:
        """What was asked for, or else the position limit."""
        return abs(self.start_inventory) or max(self.max_inventory, -self.min_inventory)

    @property
    def quantity(self) -> Decimal:
        """What was asked for. Where that was lowered too late, what was filled."""
        asked = abs(self.start_inventory)
        overtaken = self.resized and self.one_way and self.side != "both"
        return max(asked, self.filled) if overtaken else asked

    @property
    def is_dropped(self) -> bool:
        return self.resized and not self.size

    @property
    def is_open(self) -> bool:
        """It may yet trade. A two-way leg at its target could still leave it."""
        return not (self.unit_change or (self.one_way and self.is_dust(self.workable)))

    @property
    def is_finishing(self) -> bool:
        return self.finish_tick is not None and not self.is_dust(self.workable)

    @property
    def holding(self) -> Decimal:
        return self.start_holding + self.traded - self.fees_in_kind

    @property
    def inventory(self) -> Decimal:
        """What fees took from the wallet is not left to sell."""
        left = self.start_inventory + self.traded
        if self.resized and self.one_way and left * self.start_inventory <= 0:
            return ZERO  # what went beyond a lowered amount is never traded back
        if not self.fees_in_kind:
            return left
        if self.side == "both":
            return left - self.fees_in_kind
        deposited = max(self.outside_change, ZERO) if self.resized else ZERO  # to raise it with
        return min(left, max(self.holding + deposited, ZERO))

    @property
    def workable(self) -> Decimal:
        """Inventory, less what was sold or closed from outside."""
        left = self.inventory
        if self.unit_change:
            return ZERO
        if self.market.perpetual and not self.one_way:
            return left + self.outside_change
        if not self.counted_change:
            return left
        if not self.market.perpetual:
            return min(left, max(self.holding + self.counted_change, ZERO))
        return min(max(left + self.counted_change, min(left, ZERO)), max(left, ZERO))

    @property
    def is_done(self) -> bool:
        """One-way, with no more than dust left of what was asked for."""
        return self.one_way and not self.unit_change and self.is_dust(self.inventory)

    @property
    def filled(self) -> Decimal:
        """Net, in the direction that was asked for."""
        return {"sell": -self.traded, "buy": self.traded}.get(self.side, abs(self.traded))

    @property
    def shortfall(self) -> Decimal:
        if self.unit_change:
            return self.cost
        return self.cost + self.inventory * (self.arrival_price - self.price)

    @property
    def is_waiting(self) -> bool:
        """For the exchange to say what became of an order. Until it has, no other goes out."""
        return bool(self.orders) and any(order.unclear_since for order in self.orders)

    @property
    def note(self) -> str | None:
        if self.is_dropped:
            was_done = self.origin and not self.traded
            words = "nothing was left of it" if was_done else "ended by an amendment"
            return in_words("unit_changed") if self.unit_change else words
        if self.inventory and self.is_dust(self.inventory) and not self.unit_change:
            return "dust, under the exchange's minimum"
        if self.side == "sell" and self.inventory < self.start_inventory + self.traded:
            return "the rest went on fees"
        code = self.blocker.code if self.blocker else self.last_setback
        return in_words(code) if code and self.inventory and code not in ROUTINE else None

    def unfilled_since(self, earliest: datetime) -> datetime:
        return max(earliest, self.filled_at or earliest)

    def awaits_return(self, now: datetime) -> bool:
        """Of a holding that has gone, but is not yet given up."""
        return any(
            now <= change.since + RETURN_WITHIN and change.counted_before != self.counted_change
            for change in self.recent_changes
        )

    def to_target(self, side: Side) -> Decimal:
        left = self.workable if side == "sell" else -self.workable
        return left if left > 0 else ZERO

    def room(self, side: Side) -> Decimal:
        """The most that orders on this side may add up to, the unsettled ones included."""
        if self.one_way:
            return self.to_target(side)
        inventory = self.workable if self.market.perpetual else self.inventory
        room = inventory - self.min_inventory if side == "sell" else self.max_inventory - inventory
        return max(room, ZERO)

    def pending(self, side: Side) -> Decimal:
        """What unsettled orders could still fill."""
        if not self.orders:
            return ZERO
        return sum((order.unfilled for order in self.orders if order.request.side == side), ZERO)

    def closable(self, side: Side) -> Decimal:
        """How much of a perpetual's position another order on this side would only reduce."""
        position = self.holding + self.outside_change
        return max((position if side == "sell" else -position) - self.pending(side), ZERO)

    def gap_to(self, account: Account) -> Decimal:
        """How much more the exchange says is held than our books do."""
        return held(self.market, account) - self.holding - self.outside_change

    def is_dust(self, inventory: Decimal) -> bool:
        """Too little for the exchange to take an order for."""
        market = self.rules
        quantity = abs(inventory) // market.lot * market.lot
        too_small = quantity < market.min_quantity or quantity * self.price < market.min_value
        return too_small or not quantity


def amounts_of(asset: Asset, market: Market, origin: Origin) -> dict[str, Any]:
    """The fields of a leg that its asset's amounts set."""

    def units(key: str, holding: Decimal = ZERO) -> Decimal:
        return asset.quantity(key, origin.price, market.lot, max(holding, ZERO))

    inventory = units("sell", origin.holding) - units("buy", -origin.holding) - origin.done
    return {
        "start_inventory": inventory,
        "min_inventory": min(inventory, -units("max_short")),
        "max_inventory": max(inventory, units("max_long")),
    }


def held(market: Market, account: Account) -> Decimal:
    if market.perpetual:
        return account.positions.get(market.symbol, ZERO)
    balance = account.balances.get(market.base)
    return balance.total if balance else ZERO


def free(currency: str, account: Account) -> Decimal:
    balance = account.balances.get(currency)
    return max(balance.free, ZERO) if balance else ZERO
