"""The check on cash and margin, before any order that needs some."""

from dataclasses import replace
from decimal import Decimal

from adapters import Account
from adapters.lots import minimum, round_down
from adapters.records import ZERO
from bot.engine.execute.sizing import Slice
from bot.engine.state import Setback
from bot.engine.state.legs import free


def within_funds(slices: list[Slice], account: Account) -> tuple[list[Slice], list[Setback]]:
    """Orders that need cash or margin shrink by one factor, so that a hedge keeps its shape."""
    needs = [_funds_needed(piece, account) for piece in slices]
    if not (needed := sum(needs)):
        return slices, []
    funds = free(slices[0].leg.market.quote, account) + sum(map(_proceeds, slices))
    if needed <= funds:
        return slices, []
    kept, setbacks = [], []
    for piece, need in zip(slices, needs, strict=True):
        market, quantity = piece.leg.rules, piece.quantity
        if need:
            figures = f"{funds:,.2f} {market.quote} is free, and {needed:,.2f} is needed"
            code = "margin" if market.perpetual else "balance"
            setbacks.append(Setback(market.symbol, code, figures))
            cut = _added(piece) * (1 - funds / needed)
            quantity = round_down(quantity - cut, market.lot)
        if quantity >= minimum(market, piece.price):
            kept.append(replace(piece, quantity=quantity))
    return kept, setbacks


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
