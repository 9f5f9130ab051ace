"""How much each leg may trade in a tick. The policy plans within these caps, all legs jointly."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal

from adapters import Account, Quote
from adapters.lots import exact, round_down, round_up
from adapters.records import ZERO, Side
from bot.config.sections import Asset, Config
from bot.engine.legs import Leg, free
from bot.engine.sizing import Cap, Slice, minimum, smallest_tail
from bot.engine.state import RunState
from bot.engine.terms import DAY

BP = Decimal("1e-4")
NO_ROOM = Cap(ZERO, 0, ZERO)


def collar_bps(config: Config, asset: Asset) -> Decimal:
    """By default, wide enough for the impact that the user has said to expect."""
    if config.limits.price_collar_bps is not None:
        return config.limits.price_collar_bps
    return exact(min(max(5 * (asset.impact_bps or 0), 100), 2000))


class Limits:
    def __init__(self, config: Config, run: RunState) -> None:
        self._limits, self._assets = config.limits, config.assets
        #: How many ticks one takes, when the exchange answers slower than they come.
        self.stride = 1
        self._collars = [collar_bps(config, asset) * BP for asset in config.assets]
        self._even_slices = (run.vector("size") / run.schedule.ticks).tolist()
        share = config.limits.max_volume_share
        self._share_of_day = None if share == "off" else share * (run.schedule.tick / DAY)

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
        if leg.collar_cuts:
            collar /= 2**leg.collar_cuts
        if side == "sell":
            price = min(round_up(quote.bid * (1 - collar), tick), round_down(quote.bid, tick))
            return max(price, round_up(asset.floor_price, tick)) if asset.floor_price else price
        price = max(round_down(quote.ask * (1 + collar), tick), round_up(quote.ask, tick))
        return min(price, round_down(asset.ceiling_price, tick)) if asset.ceiling_price else price

    def _hard_limits(
        self, leg: Leg, side: Side, price: Decimal, account: Account
    ) -> list[tuple[Decimal, str]]:
        market, limits = leg.market, []
        if self._limits.max_order_value:
            limits.append((self._limits.max_order_value / price, "max_order_value"))
        if market.max_quantity:
            limits.append((market.max_quantity, "max_quantity"))
        if side == "sell" and not market.perpetual:
            limits.append((free(market.base, account) + leg.pending(side), "balance"))
        return limits

    def _paces(self, leg: Leg) -> list[tuple[float, str]]:
        paces = []
        if self._share_of_day and leg.daily_volume:
            paces.append((self.stride * self._share_of_day * leg.daily_volume, "max_volume_share"))
        if leg.behind:
            usual = max(self._even_slices[leg.number], leg.pace)
            paces.append((self.stride * self._limits.max_catch_up * usual, "max_catch_up"))
        return paces

    def _slowest(self, leg: Leg, price: Decimal) -> float:
        return float(smallest_tail(leg.market, price))


def within_funds(slices: Sequence[Slice], account: Account) -> Sequence[Slice]:
    """Orders that need cash or margin shrink by one factor, so that a hedge keeps its shape."""
    needs = [_funds_needed(piece, account) for piece in slices]
    if not (needed := sum(needs)):
        return slices
    funds = free(slices[0].leg.market.quote, account) + sum(map(_proceeds, slices))
    if needed <= funds:
        return slices
    kept = []
    for piece, need in zip(slices, needs, strict=True):
        market, quantity = piece.leg.market, piece.quantity
        if need:
            piece.leg.reason = "margin" if market.perpetual else "balance"
            cut = _added(piece) * (1 - funds / needed)
            quantity = round_down(quantity - cut, market.lot)
        if quantity >= minimum(market, piece.price):
            kept.append(replace(piece, quantity=quantity))
    return kept


def _added(piece: Slice) -> Decimal:
    if piece.leg.market.perpetual:
        return max(piece.quantity - piece.leg.closable(piece.side), ZERO)
    return piece.quantity if piece.side == "buy" else ZERO


def _funds_needed(piece: Slice, account: Account) -> Decimal:
    if not (added := _added(piece)):
        return ZERO
    market = piece.leg.market
    leverage = account.leverage.get(market.symbol) or Decimal(1)
    fee = max(market.taker_fee, market.maker_fee, ZERO)
    return added * max(piece.price, piece.quote.ask) * (1 / leverage + fee)


def _proceeds(piece: Slice) -> Decimal:
    market = piece.leg.market
    if market.perpetual or piece.side == "buy" or piece.post_only:
        return ZERO
    return piece.quantity * piece.price * (1 - market.taker_fee)
