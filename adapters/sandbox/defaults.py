"""The markets and the account that a sandbox opens with."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from adapters.lots import round_up
from adapters.records import Market
from adapters.sandbox.dialects.base import Dialect
from adapters.sandbox.listing import Listing
from adapters.sandbox.matching import DOLLARS, QUOTE
from adapters.sandbox.prices import PricePath

Number = Decimal | int | float | str

PRICES: Mapping[str, Number] = {"BTC": 60_000, "ETH": 3_000, "SOL": 150, "BNB": 600}
FEE = Decimal("0.001")
LEVEL_VALUE, MINUTE_VALUE, HOLDING_VALUE = 100_000, 5_000_000, 6_000_000


def decimal(number: Number) -> Decimal:
    return Decimal(str(number))


def list_markets(
    prices: Mapping[str, Number],
    rules: Mapping[str, Mapping[str, Number]],
    dialect: type[Dialect],
    path: Callable[[str, float], PricePath],
) -> list[Listing]:
    listings = []
    for name, price in prices.items():
        base, _, quote = name.partition("/")
        worth = decimal(prices.get(quote, 1))
        market = _market(base, quote or QUOTE, decimal(price), worth, dialect, rules.get(name, {}))
        value = decimal(price) * worth
        depth, volume = round_up(LEVEL_VALUE / value, market.lot), MINUTE_VALUE / float(value)
        listings.append(Listing(market, path(name, float(price)), depth, volume, dialect.band))
    return listings


def _market(
    base: str,
    quote: str,
    price: Decimal,
    quote_worth: Decimal,
    dialect: type[Dialect],
    rules: Mapping[str, Number],
) -> Market:
    """Unless `rules` say otherwise, a lot is worth 0.1 to 1 USDT, as on Binance."""
    changes: dict[str, Any] = {name: decimal(value) for name, value in rules.items()}
    usual_lot = Decimal(10) ** (-(price * quote_worth).adjusted() - 1)
    lot = changes.get("lot", min(usual_lot, dialect.largest_lot))
    market = Market(
        f"{base}/{quote}:{quote}" if dialect.perpetual else f"{base}/{quote}",
        base,
        quote,
        lot,
        tick=Decimal(10) ** min(price.adjusted() - 4, -2),
        min_quantity=lot * dialect.min_lots,
        min_value=dialect.min_value / 10 ** max(quote_worth.adjusted(), 0),
        taker_fee=FEE,
        maker_fee=FEE,
        perpetual=dialect.perpetual,
    )
    return replace(market, **changes) if changes else market


def ample_balances(listings: Sequence[Listing], now_ms: int) -> dict[str, Number]:
    spot = [each for each in listings if not each.market.perpetual]
    priced = [each for each in spot if each.market.quote in DOLLARS]
    coins = {each.market.base: HOLDING_VALUE // each.mid(now_ms) for each in priced}
    cash = dict.fromkeys([QUOTE, *(each.market.quote for each in priced)], 10_000_000)
    return {**cash, **coins}
