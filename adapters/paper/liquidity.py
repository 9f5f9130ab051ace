"""What the paper exchange needs from a market."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Protocol

from adapters.candles import Candles
from adapters.clock import from_ms, to_ms
from adapters.lots import exact
from adapters.records import Level, Market, OrderBook, OrderRequest, Quote

#: When a bar closed, its volume, and how far it traded through a price.
Bar = tuple[datetime, Decimal, float]


class Liquidity(Protocol):
    read_concurrency: int

    def time(self) -> datetime: ...

    def markets(self, symbols: Sequence[str]) -> dict[str, Market]: ...

    def all_markets(self) -> dict[str, Market] | None: ...

    def quotes(self, symbols: Sequence[str]) -> dict[str, Quote]: ...

    def candles(self, symbol: str, bar: timedelta, since: datetime, until: datetime) -> Candles: ...

    def order_book(self, symbol: str) -> OrderBook | None: ...

    def take(self, order: OrderRequest, market: Market) -> list[Level]:
        """What the order would fill at once, within its limit price."""

    def would_cross(self, order: OrderRequest) -> bool: ...

    def finest_candles(self, symbol: str, since: datetime) -> Candles:
        """Those that have closed, for judging resting orders."""

    def depth(self, symbol: str, through: float) -> float:
        """How much can rest at a price before it keeps the market from going this far through."""

    def absorb(self, symbol: str, signed_quantity: Decimal, time: datetime) -> None:
        """Take note of a fill of ours, which may move prices for good."""

    def close(self) -> None: ...


def bars_through(candles: Candles, order: OrderRequest, since: datetime) -> Iterator[Bar]:
    """The bars that traded beyond the order's price. A touch is not enough: others queue there."""
    price, since_ms = float(order.price), to_ms(since)
    through = candles.high - price if order.side == "sell" else price - candles.low
    for row in (through > 0).nonzero()[0]:
        if candles.time_ms[row] >= since_ms and candles.volume[row] > 0:
            closed = from_ms(candles.time_ms[row]) + candles.bar
            yield closed, exact(candles.volume[row]), float(through[row])
