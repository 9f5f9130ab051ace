"""A market made of candles. Quotes show the last close, and orders meet the next open."""

import math
from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal

from adapters.candles import Candles
from adapters.clock import Clock, from_ms, to_ms
from adapters.errors import SetupError
from adapters.lots import exact, round_down, round_up, whole_lots
from adapters.permanent_impact import ImpactTrail
from adapters.records import Level, Market, OrderRequest, Quote


class _Cursor:
    """One symbol's prices at one moment."""

    def __init__(self, candles: Candles) -> None:
        self.candles, self.bar_ms = candles, candles.bar_ms
        # One item at a time, these are read several times faster than arrays are.
        self._times = candles.time_ms.data
        self._opens, self._closes = candles.open.data, candles.close.data
        self.time: datetime | None = None
        self.close: float | None = None  # of the last candle that has closed
        self.closed_ms = 0
        self.open: float | None = None  # of the candle under way; None in a gap

    def move_to(self, time: datetime, now_ms: int) -> None:
        times = self._times
        closed = bisect_right(times, now_ms - self.bar_ms)
        self.time = time
        self.close = self._closes[closed - 1] if closed else None
        self.closed_ms = times[closed - 1] + self.bar_ms if closed else 0
        under_way = closed < len(times) and times[closed] <= now_ms
        self.open = self._opens[closed] if under_way else None


class Replay:
    read_concurrency = 1

    def __init__(
        self,
        history: Mapping[str, Candles],
        markets: Mapping[str, Market],
        half_spread: Decimal,
        clock: Clock,
        more: Callable[[datetime], Mapping[str, Candles]] | None = None,
    ) -> None:
        """`more` gives a longer history, once the clock has come to the end of this one."""
        self._more = more
        self._cursors = {symbol: _Cursor(candles) for symbol, candles in history.items()}
        self._number = {symbol: number for number, symbol in enumerate(history)}
        self._markets = markets
        self._to_bid, self._to_ask = 1 - half_spread, 1 + half_spread
        self._half_spread = float(half_spread)
        self._clock = clock
        self._slopes = self._resting_slopes = dict.fromkeys(history, 0.0)
        self._trail: ImpactTrail | None = None

    def set_impact(
        self, slopes: Sequence[float], tick: timedelta, trail: ImpactTrail | None
    ) -> None:
        """An order's average price worsens by its symbol's slope for each unit in a tick."""
        self._slopes, self._resting_slopes, self._trail = {}, {}, trail
        for (symbol, number), slope in zip(self._number.items(), slopes, strict=True):
            own_shift = max(float(trail.matrix[number, number]), 0) / 2 if trail else 0
            refills = max(self._cursors[symbol].candles.bar / tick, 1)  # within one candle
            self._slopes[symbol] = slope + own_shift
            self._resting_slopes[symbol] = slope / refills + own_shift

    def time(self) -> datetime:
        return self._clock.now()

    def markets(self, symbols: Sequence[str]) -> dict[str, Market]:
        return {symbol: self._markets[symbol] for symbol in symbols if symbol in self._markets}

    def all_markets(self) -> dict[str, Market]:
        return dict(self._markets)

    def quotes(self, symbols: Sequence[str]) -> dict[str, Quote]:
        now = self._clock.now()
        now_ms, quotes = to_ms(now), {}
        if self._more and now_ms > next(iter(self._cursors.values())).candles.time_ms[-1]:
            longer = self._more(now)
            self._cursors = {symbol: _Cursor(longer[symbol]) for symbol in self._cursors}
        for symbol in symbols:
            if not (cursor := self._cursors.get(symbol)):
                continue
            cursor.move_to(now, now_ms)
            if cursor.close is not None:
                mid = exact(cursor.close + self._shift(symbol))
                overdue = now_ms - cursor.closed_ms >= cursor.bar_ms
                time = from_ms(cursor.closed_ms) if overdue else now
                quotes[symbol] = Quote(mid * self._to_bid, mid * self._to_ask, time)
        return quotes

    def candles(self, symbol: str, bar: timedelta, since: datetime, until: datetime) -> Candles:
        limits = to_ms(since), to_ms(min(until, self._clock.now()))
        candles = self._cursors[symbol].candles.between(*limits)
        if self._trail:
            shift = self._trail.shift_before(self._number[symbol], candles.time_ms + candles.bar_ms)
            moved = {name: getattr(candles, name) + shift for name in ("high", "low", "close")}
            candles = replace(candles, open=candles.open + shift, **moved)
        try:
            return candles if bar == candles.bar else candles.resampled(bar).between(*limits)
        except ValueError as error:
            raise SetupError(f"{symbol}: {error}") from None

    def finest_candles(self, symbol: str, since: datetime) -> Candles:
        return self.candles(symbol, self._cursors[symbol].candles.bar, since, self._clock.now())

    def order_book(self, symbol: str) -> None:
        return None

    def take(self, order: OrderRequest, market: Market) -> list[Level]:
        """A book of even depth: unit x trades at `touch ± 2·slope·x`, up to the limit price."""
        sign = 1 if order.side == "buy" else -1
        touch = self._far_touch(order.symbol, sign)
        if touch is None or (room := sign * (float(order.price) - touch)) < 0:
            return []
        slope, quantity = self._slopes[order.symbol], order.quantity
        if 2 * slope * float(quantity) > room:
            quantity = whole_lots(room / (2 * slope), market.lot)
        # Twelve digits, so that float noise does not cost a whole tick.
        average = Decimal(f"{touch + sign * slope * float(quantity):.12g}")
        if sign > 0:
            price = min(round_up(average, market.tick), order.price)
        else:
            price = max(round_down(average, market.tick), order.price)
        return [(price, quantity)] if quantity else []

    def would_cross(self, order: OrderRequest) -> bool:
        sign = 1 if order.side == "buy" else -1
        touch = self._far_touch(order.symbol, sign)
        return touch is not None and sign * (float(order.price) - touch) >= 0

    def depth(self, symbol: str, through: float) -> float:
        """Unit x pushes the market back by `2·slope·x`, so a maker pays the impact of a taker."""
        slope = self._resting_slopes[symbol]
        return through / (2 * slope) if slope else math.inf

    def absorb(self, symbol: str, signed_quantity: Decimal, time: datetime) -> None:
        if self._trail:
            self._trail.add(self._number[symbol], signed_quantity, to_ms(time))

    def close(self) -> None:
        """Nothing is open."""

    def _far_touch(self, symbol: str, sign: int) -> float | None:
        cursor, now = self._cursors[symbol], self._clock.now()
        if cursor.time != now:
            cursor.move_to(now, to_ms(now))
        if cursor.open is None:
            return None
        return (cursor.open + self._shift(symbol)) * (1 + sign * self._half_spread)

    def _shift(self, symbol: str) -> float:
        return self._trail.shift_of(self._number[symbol]) if self._trail else 0.0
