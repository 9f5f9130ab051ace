"""How much each leg may trade in a tick. The policy plans within these caps, all legs jointly."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal

from adapters import Account, Market, Quote
from adapters.lots import exact, round_down, round_up, smallest_tail
from adapters.records import BP, ZERO, Side
from bot.config.sections import Asset, Config
from bot.engine.observe.observer import Observation
from bot.engine.state import RunState, Setback
from bot.engine.state.legs import Leg, free


@dataclass(slots=True)
class Cap:
    """What the limits leave of one side of one leg in this tick."""

    most: Decimal  # never exceeded, resting orders included
    planned: float  # what the policy may ask for; only a merged tail goes beyond it
    price: Decimal  # the worst allowed
    reason: str | None = None  # the limit behind `planned`


Caps = Sequence[Mapping[Side, Cap]]  # for each leg
NO_ROOM = Cap(ZERO, 0, ZERO)
BLOCKED: Mapping[Side, Cap] = {"sell": NO_ROOM, "buy": NO_ROOM}
MOST_PARTS = 10  # of a slice that is too large for one order
SLOWEST_TICK = timedelta(seconds=30)  # any longer, and it was an outage


def collar_bps(config: Config, asset: Asset) -> Decimal:
    """The widest. By default, wide enough for the impact that the user has said to expect."""
    if config.limits.price_collar_bps is not None:
        return config.limits.price_collar_bps
    return exact(min(max(5 * (asset.impact_bps or 0), 300), 2000))


def price_within(collar: Decimal, side: Side, quote: Quote, tick: Decimal) -> Decimal:
    """However narrow the collar, the price crosses the spread."""
    if side == "sell":
        price = round_up(quote.bid * (1 - collar), tick)
        return price if price <= quote.bid else round_down(quote.bid, tick)
    price = round_down(quote.ask * (1 + collar), tick)
    return price if price >= quote.ask else round_up(quote.ask, tick)


def largest_order(market: Market, price: Decimal) -> Decimal | None:
    if not market.max_value:
        return market.max_quantity
    by_value = market.max_value / price
    return min(market.max_quantity or by_value, by_value)


class Limits:
    def __init__(self, config: Config, run: RunState) -> None:
        self._limits, self._assets = config.limits, config.assets
        self._run, self._stride = run, 1
        self._collars = [collar_bps(config, asset) * BP for asset in config.assets]
        self._even_slices = (run.vector("size") / run.schedule.ticks).tolist()
        share = config.limits.max_volume_share
        self._share_of_day = None if share == "off" else share * run.schedule.tick_days

    def caps(self, seen: Observation) -> tuple[Caps, list[Setback]]:
        """With the setbacks of the legs that may not trade at all."""
        setbacks, account, caps = list(seen.setbacks), seen.account, []
        blocked, hold_all = {setback.symbol for setback in setbacks}, self._reason_to_hold_all()
        for leg in self._run.legs:
            if leg.symbol in blocked:
                caps.append(BLOCKED)
            elif hold := self._run.state if self._run.holds(leg) else hold_all:
                caps.append(BLOCKED)
                setbacks.append(Setback(leg.symbol, hold, self._run.reason or ""))
            else:
                quote = seen.quotes[leg.symbol]
                sell = self.cap(leg, "sell", quote, account)
                caps.append({"sell": sell, "buy": self.cap(leg, "buy", quote, account)})
        return caps, setbacks

    def note_duration(self, duration: timedelta) -> None:
        """Where the exchange answers slower than ticks come, each one stands for several."""
        self._stride = min(duration, SLOWEST_TICK) // self._run.schedule.tick + 1

    def _reason_to_hold_all(self) -> str | None:
        """A position that is in doubt may be one side of a hedge."""
        for leg in self._run.legs:
            if leg.unconfirmed_change and leg.size and leg.market.perpetual:
                return "position_mismatch"
        return None

    def cap(self, leg: Leg, side: Side, quote: Quote, account: Account) -> Cap:
        if not (most := leg.room(side)):
            return NO_ROOM
        price = self._worst_price(leg, side, quote)
        if not price or (price > quote.bid if side == "sell" else price < quote.ask):
            return Cap(ZERO, 0, price, "floor_price" if side == "sell" else "ceiling_price")
        reason = None
        for limit, code in self._hard_limits(leg, side, max(price, quote.ask), account):
            if limit < most:
                most, reason = limit, code
        planned = float(most)
        for pace, code in self._paces(leg):
            # However slow the pace, it lets the smallest order through.
            if pace < planned and (pace := max(pace, self._slowest(leg, price))) < planned:
                planned, reason = pace, code
        return Cap(most, planned, price, reason)

    def _worst_price(self, leg: Leg, side: Side, quote: Quote) -> Decimal:
        asset, collar, tick = self._assets[leg.number], self._collars[leg.number], leg.market.tick
        price = price_within(collar, side, quote, tick)
        if side == "sell":
            return max(price, round_up(asset.floor_price, tick)) if asset.floor_price else price
        return min(price, round_down(asset.ceiling_price, tick)) if asset.ceiling_price else price

    def _hard_limits(
        self, leg: Leg, side: Side, price: Decimal, account: Account
    ) -> list[tuple[Decimal, str]]:
        market, limits = leg.market, []
        if self._limits.max_order_value:
            limits.append((self._limits.max_order_value / price, "max_order_value"))
        if largest := largest_order(market, price):
            limits.append((MOST_PARTS * round_down(largest, market.lot), "max_quantity"))
        if side == "sell" and not market.perpetual:
            limits.append((free(market.base, account) + leg.pending(side), "balance"))
        return limits

    def _paces(self, leg: Leg) -> list[tuple[float, str]]:
        paces = []
        if self._share_of_day and leg.daily_volume:
            paces.append((self._stride * self._share_of_day * leg.daily_volume, "max_volume_share"))
        if leg.behind and leg.finish_tick is None:
            usual = max(self._even_slices[leg.number], leg.pace)
            paces.append((self._stride * self._limits.max_catch_up * usual, "max_catch_up"))
        return paces

    def _slowest(self, leg: Leg, price: Decimal) -> float:
        return float(smallest_tail(leg.rules, price))
