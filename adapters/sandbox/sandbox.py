"""The loopback exchange as a test sees it: its address, its ledger and its controls."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Self

from adapters.clock import Clock, to_ms
from adapters.exchange import Connection, Credentials
from adapters.sandbox.controls.faults import FaultControls
from adapters.sandbox.controls.markets import MarketControls
from adapters.sandbox.controls.owner import OwnerControls
from adapters.sandbox.defaults import PRICES, Number, ample_balances, decimal, list_markets
from adapters.sandbox.dialects import DIALECTS
from adapters.sandbox.dialects.base import CREDENTIAL
from adapters.sandbox.gateway import Gateway
from adapters.sandbox.http_server import Server
from adapters.sandbox.matching import MatchingEngine
from adapters.sandbox.prices import PricePath


class Sandbox(MarketControls, OwnerControls, FaultControls):
    """Serves from the moment it is made until `close`, or the end of a `with` block.

    Wherever a symbol is asked for, its base asset will do. The methods are in `controls/`.

    - `prices`: the assets, and their prices at the start. BTC 60000, ETH 3000, SOL 150, BNB 600.
      Each is against USDT, unless it is named like "XYZ/BTC".
    - `rules`: `Market` fields by asset, such as `{"BTC": {"lot": "0.01", "max_value": 9000}}`.
    - `balances`: all of them. By default 10 million USDT and, on spot, 6 million in each asset.
    - `positions`: on perpetuals, by asset; short is negative.
    - `fees_in`: "received" (the base asset on a spot buy), "quote" or "BNB"; by default as the
      exchange does. Fees are 10 bp.
    - `volatility`: roughly a day's, of the shared trend. At 0 only `set_price` moves prices.
    - `account_mode`: one of the dialect's `modes`, by default the first.
    - `rate_limits`: the exchange's own. Turn them off for a client that does not pace itself.
    - `band`: how far through the mid a price may be, as a share; by default the exchange's own.
    - `extra_markets`: so many more are listed, as X0000 and on. They are not in `symbols`.

    The touch is 1 bp from the mid. There are 20 levels a side, 1 bp apart, of 100,000 USDT each.
    A resting order fills when the mid passes it, or on `trade_through`. A client id is refused
    only while its order is open: sent again later, it trades again.
    """

    key = secret = password = CREDENTIAL

    def __init__(
        self,
        dialect: str,
        clock: Clock,
        *,
        port: int = 0,
        prices: Mapping[str, Number] = PRICES,
        rules: Mapping[str, Mapping[str, Number]] | None = None,
        balances: Mapping[str, Number] | None = None,
        positions: Mapping[str, Number] | None = None,
        fees_in: str | None = None,
        leverage: int = 5,
        funding_rate: Number = "0.0001",
        volatility: float = 0.02,
        seed: int = 0,
        account_mode: str | None = None,
        rate_limits: bool = True,
        band: Number | None = None,
        extra_markets: int = 0,
    ) -> None:
        speaks, now_ms = DIALECTS[dialect], to_ms(clock.now())
        moving = partial(PricePath, now_ms=now_ms, volatility=volatility, seed=seed)
        listings = list_markets(prices, rules or {}, speaks, moving)
        extras = {f"X{number:04d}": 10 for number in range(extra_markets)}
        padding = list_markets(extras, {}, speaks, partial(moving, volatility=0))
        venue = self._venue = MatchingEngine(listings + padding, clock)
        venue.fees_in, venue.leverage = fees_in or speaks.fees_in, leverage
        venue.funding_rate = decimal(funding_rate)
        self._dialect = speaks(venue)
        self.key, self.secret, self.password = speaks.credentials
        self._gateway = Gateway(venue, self._dialect)
        self._gateway.rate_limits = rate_limits
        self.symbols = tuple(listing.market.symbol for listing in listings)
        for symbol in self.symbols:
            self.set_band(symbol, speaks.band if band is None else band)
        self.set_account_mode(account_mode or speaks.modes[0])
        self._open(
            ample_balances(listings, now_ms) if balances is None else balances, positions or {}
        )
        self._server = Server(port, self._gateway.handle)
        self.clock, self.url, self.exchange_id = clock, self._server.url, speaks.exchange_id

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._server.stop()

    def connection(self, symbols: Sequence[str] = ()) -> Connection:
        """What an adapter needs to trade here: by default, in every market."""
        keys = Credentials(self.key, self.secret, self.password)
        chosen = tuple(self.market(symbol).symbol for symbol in symbols) or self.symbols
        return Connection(self.exchange_id, "sandbox", chosen, self.clock, self.url, keys)

    def _open(self, balances: Mapping[str, Number], positions: Mapping[str, Number]) -> None:
        for currency, amount in balances.items():
            self.deposit(currency, amount)
        for symbol, size in positions.items():
            self._venue.ledger.shift_position(
                self.market(symbol), decimal(size), self.price(symbol)
            )
