"""A real exchange's public market. Paper orders walk its order book."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal

from adapters.candles import Candles
from adapters.clock import Clock
from adapters.exchange import Exchange
from adapters.lots import round_down
from adapters.records import Level, Market, OrderBook, OrderRequest

MINUTE = timedelta(minutes=1)


class LiveBook:
    def __init__(
        self, exchange: Exchange, taker_fee: Decimal, maker_fee: Decimal, clock: Clock
    ) -> None:
        self._exchange = exchange
        self._taker_fee, self._maker_fee = taker_fee, maker_fee
        self._clock = clock
        self.time, self.quotes, self.candles = exchange.time, exchange.quotes, exchange.candles
        self.order_book, self.close = exchange.order_book, exchange.close
        self.all_markets = exchange.all_markets
        self.read_concurrency = exchange.read_concurrency

    def markets(self, symbols: Sequence[str]) -> dict[str, Market]:
        return {
            symbol: replace(market, taker_fee=self._taker_fee, maker_fee=self._maker_fee)
            for symbol, market in self._exchange.markets(symbols).items()
        }

    def finest_candles(self, symbol: str, since: datetime) -> Candles:
        return self.candles(symbol, MINUTE, since, self._clock.now())

    def take(self, order: OrderRequest, market: Market) -> list[Level]:
        taken, left = [], order.quantity
        for price, offered in self._levels_within(order):
            if quantity := round_down(min(left, offered), market.lot):
                taken.append((price, quantity))
                left -= quantity
        return taken

    def would_cross(self, order: OrderRequest) -> bool:
        return bool(self._levels_within(order))

    def depth(self, symbol: str, through: float) -> float:
        return math.inf

    def absorb(self, symbol: str, signed_quantity: Decimal, time: datetime) -> None:
        """The real market never learns of a paper fill."""

    def _levels_within(self, order: OrderRequest) -> list[Level]:
        book = self.order_book(order.symbol) or OrderBook((), ())
        if order.side == "buy":
            return [level for level in book.asks if 0 < level[0] <= order.price]
        return [level for level in book.bids if level[0] >= order.price]
