"""The markets and the account that a sandbox opens with."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any

from adapters.lots import round_up
from adapters.records import Market
from adapters.sandbox.dialects.base import Dialect
from adapters.sandbox.listing import Listing
from adapters.sandbox.matching import QUOTE
from adapters.sandbox.prices import PricePath

Number = Decimal | int | float | str

PRICES: Mapping[str, Number] = {"BTC": 60_000, "ETH": 3_000, "SOL": 150, "BNB": 600}
FEE = Decimal("0.001")
LEVEL_VALUE, MINUTE_VALUE, HOLDING_VALUE = 100_000, 5_000_000, 6_000_000


def decimal(number: Number) -> Decimal:
    return Decimal(str(number))


def list_market(
    base: str, price: Decimal, path: PricePath, dialect: type[Dialect], rules: Mapping[str, Number]
) -> Listing:
    """Unless `rules` say otherwise, a lot is worth 0.1 to 1 USDT, as on Binance."""
    changes: dict[str, Any] = {name: decimal(value) for name, value in rules.items()}
    lot = changes.get("lot", Decimal(10) ** (-price.adjusted() - 1))
    market = Market(
        f"{base}/{QUOTE}:{QUOTE}" if dialect.perpetual else f"{base}/{QUOTE}",
        base,
        QUOTE,
        lot,
        tick=Decimal(10) ** min(price.adjusted() - 4, -2),
        min_quantity=lot * dialect.min_lots,
        min_value=dialect.min_value,
        taker_fee=FEE,
        maker_fee=FEE,
        perpetual=dialect.perpetual,
    )
    depth = round_up(LEVEL_VALUE / price, lot)
    return Listing(replace(market, **changes), path, depth, MINUTE_VALUE / float(price))


def ample_balances(prices: Mapping[str, Number], perpetual: bool) -> dict[str, Number]:
    coins = {base: HOLDING_VALUE // decimal(price) for base, price in prices.items()}
    return {QUOTE: 10_000_000, **({} if perpetual else coins)}
