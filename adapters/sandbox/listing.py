"""One market of the sandbox: its rules, its order book and its candles."""

from dataclasses import dataclass, field, replace
from decimal import Decimal

import numpy as np

from adapters.lots import round_down, round_up
from adapters.records import BP, ZERO, Level, Market, PriceBand, Side
from adapters.sandbox.prices import PricePath

LEVELS = 20
WICK = 1e-4


@dataclass(slots=True)
class Listing:
    """The book has a level every basis point from the mid, and refills after every order."""

    market: Market
    path: PricePath
    depth: Decimal  # on each level
    minute_volume: float
    band: Decimal  # how far through the mid a price may be, as a share of it
    listed: bool = True
    state: str = "open"  # or cancel_only, post_only or limit_only
    frozen: tuple[Level, Level] | None = None  # the ticker, while the book moves on
    shown: tuple[Decimal, Decimal] | None = None  # published in place of the true bid and ask
    quote_age_ms: int = 0
    gaps_ms: list[tuple[int, int]] = field(default_factory=list)
    _mid: tuple[int, Decimal] | None = None

    def mid(self, now_ms: int) -> Decimal:
        if self._mid is None or self._mid[0] != now_ms:
            self._mid = now_ms, Decimal(f"{self.path.at(np.array([now_ms]))[0]:.10g}")
        return self._mid[1]

    def move_to(self, price: Decimal, now_ms: int) -> None:
        self.path.jump(float(price), now_ms)
        self._mid = None

    def redenominate(self, ratio: Decimal, now_ms: int) -> None:
        self.move_to(self.mid(now_ms) * ratio, now_ms)
        old, places = self.market, Decimal(10) ** ratio.adjusted()
        self.market = replace(
            old,
            lot=old.lot / places,
            min_quantity=old.min_quantity / places,
            tick=old.tick * places,
        )
        self.depth = round_up(self.depth / ratio, self.market.lot)

    def price_band(self, now_ms: int) -> PriceBand:
        mid, tick = self.mid(now_ms), self.market.tick
        lowest = min(round_up(mid * (1 - self.band), tick), round_down(mid * (1 - BP), tick))
        highest = max(round_down(mid * (1 + self.band), tick), round_up(mid * (1 + BP), tick))
        return PriceBand(max(lowest, tick), highest)  # a coarse tick never shuts out the touch

    def offers(self, taker: Side, now_ms: int, count: int = LEVELS) -> list[Level]:
        """What someone buying or selling would meet, best first."""
        mid, tick = self.mid(now_ms), self.market.tick
        step = round_up(mid * BP, tick)
        if taker == "buy":
            touch = round_up(mid * (1 + BP), tick)
        else:
            touch, step = round_down(mid * (1 - BP), tick), -step
        prices = (touch + level * step for level in range(count))
        return [(price, self.depth) for price in prices if price > 0 and self.depth]

    def book(self, now_ms: int, count: int = LEVELS) -> tuple[list[Level], list[Level]]:
        """The bids and the asks, as published."""
        if self.shown:
            bids, asks = ([(price, self.depth)] if price else [] for price in self.shown)
            return bids, asks
        if not self.market.active:
            return [], []
        return self.offers("sell", now_ms, count), self.offers("buy", now_ms, count)

    def touch(self, now_ms: int) -> tuple[Level, Level]:
        """The best bid and ask, as published. An empty side is zero."""
        if self.frozen:
            return self.frozen
        bid, ask = (side[0] if side else (ZERO, ZERO) for side in self.book(now_ms, 1))
        return bid, ask

    def candles(
        self, bar_ms: int, first_ms: int, count: int, now_ms: int
    ) -> list[tuple[int, list[str]]]:
        """Opening times, with open, high, low, close and volume. The last may be unfinished."""
        opens = (-(-first_ms // bar_ms) + np.arange(count, dtype=np.int64)) * bar_ms
        opens = opens[opens <= now_ms]
        for since, until in self.gaps_ms:
            opens = opens[(opens < since) | (opens >= until)]
        closes = np.minimum(opens + bar_ms - 1, now_ms)
        first, last = self.path.at(opens), self.path.at(closes)
        high, low = np.maximum(first, last) * (1 + WICK), np.minimum(first, last) * (1 - WICK)
        volume = (closes - opens + 1) / 60_000 * self.minute_volume
        rows = np.column_stack((first, high, low, last, volume)).tolist()
        return [
            (time, [f"{value:.8f}" for value in row])
            for time, row in zip(opens.tolist(), rows, strict=True)
        ]
