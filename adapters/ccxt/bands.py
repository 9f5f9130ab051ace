"""Price bands: from the market's rules, and from the exchange itself where they are close."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal

from adapters.ccxt.failures import Failed
from adapters.ccxt.optional import PATIENCE_S, rest_after
from adapters.ccxt.parsing import Json
from adapters.ccxt.quirks.generic import Quirks
from adapters.clock import EPOCH, Clock
from adapters.parallel import each
from adapters.records import PriceBand, Quote

#: Each takes a request, so a wide basket's are read in turns, the oldest first.
MOST_READ_AT_ONCE = 16
KEPT = timedelta(seconds=5)
#: No default collar reaches a band that is further than this from the mid.
FAR = Decimal("0.04")
#: The share of the room that is used. A band moves with an index or an average, not with the mid.
USED = Decimal("0.9")


@dataclass(frozen=True, slots=True)
class _Reading:
    time: datetime
    band: PriceBand | None  # as multiples of the mid at that time


class Bands:
    def __init__(self, quirks: Quirks, clock: Clock) -> None:
        self._quirks, self._clock = quirks, clock
        self._readings: dict[str, _Reading] = {}
        self._refused: set[str] = set()  # ever, so that their listed band is not to be trusted
        self._resting_until = EPOCH

    def of(self, markets: Mapping[str, Json], quotes: Mapping[str, Quote]) -> dict[str, PriceBand]:
        quotes = {s: quotes[s] for s in markets if 0 < quotes[s].bid <= quotes[s].ask}
        listed = {s: self._quirks.listed_band(markets[s], quote) for s, quote in quotes.items()}
        due = [s for s, quote in quotes.items() if self._is_due(s, listed[s], quote)]
        due.sort(key=lambda symbol: (symbol not in self._refused, self._read_at(symbol)))
        at_once = self._quirks.concurrency
        each(lambda s: self._read(markets[s], quotes[s]), due[:MOST_READ_AT_ONCE], at_once)
        bands = {s: self._as_read(s, quote) or listed[s] for s, quote in quotes.items()}
        return {s: _narrowed(band, quotes[s]) for s, band in bands.items() if band}

    def doubt(self, symbol: str) -> None:
        """An order was refused for its price."""
        self._readings.pop(symbol, None)
        self._refused.add(symbol)

    def _is_due(self, symbol: str, listed: PriceBand | None, quote: Quote) -> bool:
        is_far = listed and _room(listed, quote) > FAR and symbol not in self._refused
        is_old = abs(self._clock.now() - self._read_at(symbol)) >= KEPT
        return self._quirks.has_band_endpoint and is_old and not is_far

    def _read_at(self, symbol: str) -> datetime:
        return self._readings[symbol].time if symbol in self._readings else EPOCH

    def _read(self, market: Json, quote: Quote) -> None:
        if (now := self._clock.now()) < self._resting_until:
            return
        band = self._quirks.optional.attempt(lambda: self._quirks.fetch_band(market), PATIENCE_S)
        if isinstance(band, Failed) and band.verdict != "market_closed":
            self._resting_until = max(self._resting_until, now + rest_after(band))
            return
        multiples = _scaled(band, 1 / quote.mid) if isinstance(band, PriceBand) else None
        self._readings[market["symbol"]] = _Reading(now, multiples)

    def _as_read(self, symbol: str, quote: Quote) -> PriceBand | None:
        """An old reading that would bar the best price is more likely wrong than right."""
        if not ((reading := self._readings.get(symbol)) and reading.band):
            return None
        band = _scaled(reading.band, quote.mid)
        return band if _room(band, quote) > 0 or self._clock.now() - reading.time < KEPT else None


def _scaled(band: PriceBand, factor: Decimal) -> PriceBand:
    return PriceBand(band.lowest_sell * factor, band.highest_buy * factor)


def _room(band: PriceBand, quote: Quote) -> Decimal:
    return min(quote.bid - band.lowest_sell, band.highest_buy - quote.ask) / quote.mid


def _narrowed(band: PriceBand, quote: Quote) -> PriceBand:
    return PriceBand(
        max(band.lowest_sell, quote.bid - USED * (quote.bid - band.lowest_sell)),
        min(band.highest_buy, quote.ask + USED * (band.highest_buy - quote.ask)),
    )
