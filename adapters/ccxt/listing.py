"""The exchange's markets. Where some can be asked for by name, only those are read and kept."""

import threading
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta

from adapters.ccxt.api import Api
from adapters.ccxt.failures import Failed
from adapters.ccxt.parsing import Fees, Json
from adapters.ccxt.quirks.generic import Quirks
from adapters.errors import Unavailable
from adapters.records import Market

FEES_KEPT, DELISTINGS_KEPT = timedelta(hours=6), timedelta(hours=1)


class Listing:
    def __init__(self, api: Api, quirks: Quirks, symbols: Sequence[str]) -> None:
        self._api, self._quirks, self._client, self._symbols = api, quirks, quirks.client, symbols
        self._listed: set[str] = set()
        self._asked: set[str] = set()
        self._is_whole = False
        self._priced: set[str] = set()  # whose fees have been asked for
        self._loading = threading.Lock()

    def among(self, symbols: Sequence[str], afresh: bool = False) -> dict[str, Json]:
        """Those of them that are listed, as ccxt has them."""
        if afresh or not self._knows(symbols):
            with self._loading:
                if afresh or not self._knows(symbols):
                    self._api.ask(lambda: self._fetch(symbols))
        return {each: self._client.markets[each] for each in symbols if each in self._listed}

    def market(self, symbol: str) -> Json:
        """Also one that has been delisted since we connected: its orders may still be known."""
        self.among([symbol])
        if symbol not in self._client.markets:
            raise Failed("market_closed", f"{self._client.id} does not list {symbol}")
        market: Json = self._client.markets[symbol]
        return market

    def rules(self, symbols: Sequence[str]) -> dict[str, Market]:
        """Read afresh, with what only the account's keys can tell."""
        listed = self.among(symbols, afresh=True)
        markets = self._read(listed.values())
        if not (markets and self._api.has_keys):
            return markets
        kept, fees = self._quirks.optional.kept, self.fees(listed)
        ends = kept("delistings", self._quirks.fetch_delistings, DELISTINGS_KEPT) or {}
        for symbol, market in markets.items():
            taker, maker = fees.get(symbol, (market.taker_fee, market.maker_fee))
            end = ends.get(listed[symbol]["id"], market.delists_at)
            markets[symbol] = replace(market, taker_fee=taker, maker_fee=maker, delists_at=end)
        return markets

    def all_rules(self) -> dict[str, Market]:
        whole = self._api.ask(lambda: self._read(self._quirks.fetch_markets()))
        perpetual = self._quirks.perpetual
        return {symbol: each for symbol, each in whole.items() if _is_of_kind(each, perpetual)}

    def fees(self, listed: dict[str, Json]) -> Mapping[str, Fees]:
        """The account's own, where they could be read."""
        if not self._priced.issuperset(listed):
            self._priced.update(listed)
            self._quirks.optional.expire("fees")
        markets = [self._client.markets[symbol] for symbol in sorted(self._priced)]
        fetch = self._quirks.fetch_fees
        return self._quirks.optional.kept("fees", lambda: fetch(markets), FEES_KEPT) or {}

    def _read(self, markets: Iterable[Json]) -> dict[str, Market]:
        rules = (self._quirks.read_market(market) for market in markets if market)
        return {market.symbol: market for market in rules if market}

    def _knows(self, symbols: Sequence[str]) -> bool:
        is_loaded = self._client.markets is not None  # or ccxt would load them all by itself
        return self._is_whole or (is_loaded and self._asked.issuperset(symbols))

    def _fetch(self, symbols: Sequence[str]) -> None:
        client, known = self._client, self._client.markets or {}
        unasked = (symbol for symbol in self._symbols if symbol not in self._asked)
        wanted = list(dict.fromkeys([*symbols, *unasked]))
        some = self._quirks.fetch_some_markets(wanted)
        listed = self._quirks.fetch_markets() if some is None else some
        fresh = {market["symbol"]: market for market in listed if market}
        if some is None and not fresh:
            raise Unavailable(f"{client.id} listed no markets")
        client.set_markets(known | fresh)
        self._listed = set(fresh) | (set() if some is None else self._listed - set(wanted))
        self._asked.update(wanted)
        self._is_whole = some is None


def _is_of_kind(market: Market, perpetual: bool) -> bool:
    """Listings of perpetuals also hold inverse and dated contracts."""
    pair = f"{market.base}/{market.quote}"
    return market.symbol == (f"{pair}:{market.quote}" if perpetual else pair)
