"""The loopback exchange as a test sees it: its address, its ledger and its controls."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Self

from adapters.clock import Clock, to_ms
from adapters.exchange import Connection, Credentials
from adapters.records import ZERO, Funding, Market, Side
from adapters.sandbox.defaults import PRICES, Number, ample_balances, decimal, list_market
from adapters.sandbox.dialects import DIALECTS
from adapters.sandbox.dialects.base import CREDENTIAL
from adapters.sandbox.faults import Fault
from adapters.sandbox.gateway import Gateway, Hook
from adapters.sandbox.http_server import Server
from adapters.sandbox.ledger import Order, Trade
from adapters.sandbox.matching import MatchingEngine
from adapters.sandbox.messages import Request
from adapters.sandbox.prices import PricePath


class Sandbox:
    """Serves from the moment it is made until `close`, or the end of a `with` block.

    Every market is against USDT. Wherever a symbol is asked for, its base asset will do.

    - `prices`: the assets, and their prices at the start. BTC 60000, ETH 3000, SOL 150, BNB 600.
    - `rules`: `Market` fields by asset, such as `{"BTC": {"lot": "0.01", "min_value": 10}}`.
    - `balances`: all of them. By default 10 million USDT and, on spot, 6 million in each asset.
    - `positions`: on perpetuals, by asset; short is negative.
    - `fees_in`: "received" (the base asset on a spot buy), "quote" or "BNB". Fees are 10 bp.
    - `volatility`: roughly a day's, of the shared trend. At 0 only `set_price` moves prices.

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
        fees_in: str = "received",
        leverage: int = 5,
        funding_rate: Number = "0.0001",
        volatility: float = 0.02,
        seed: int = 0,
    ) -> None:
        speaks, now_ms, listings = DIALECTS[dialect], to_ms(clock.now()), {}
        for base, price in prices.items():
            path = PricePath(base, float(price), now_ms, volatility, seed)
            own_rules = (rules or {}).get(base, {})
            listings[base] = list_market(base, decimal(price), path, speaks, own_rules)
        venue = self._venue = MatchingEngine(listings, clock)
        venue.fees_in, venue.leverage, venue.funding_rate = fees_in, leverage, decimal(funding_rate)
        self._gateway = Gateway(venue, speaks(venue))
        self._fund(ample_balances(prices, speaks.perpetual) if balances is None else balances)
        self._open_positions(positions or {})
        self._server = Server(port, self._gateway.handle)
        self.clock, self.url, self.exchange_id = clock, self._server.url, speaks.exchange_id
        self.symbols = tuple(listing.market.symbol for listing in listings.values())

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

    # The ledger

    @property
    def requests(self) -> list[Request]:
        """Each has `time`, `kind`, `path`, `params`, `symbol`, `client_id`, `fault`, `status`."""
        return self._gateway.requests

    @property
    def orders(self) -> list[Order]:
        """All that were accepted, also those that are `manual`."""
        with self._now() as venue:
            return list(venue.ledger.orders)

    @property
    def open_orders(self) -> list[Order]:
        with self._now() as venue:
            return list(venue.resting)

    @property
    def trades(self) -> list[Trade]:
        """Those of orders sent through the API, without manual trades and liquidations."""
        with self._now() as venue:
            return [trade for trade in venue.ledger.trades if not trade.manual]

    @property
    def balances(self) -> dict[str, Decimal]:
        """The wallet, locked or not, without unrealised profit."""
        with self._now() as venue:
            return dict(venue.ledger.balances)

    @property
    def positions(self) -> dict[str, Decimal]:
        """By symbol, without those that are flat."""
        with self._now() as venue:
            return {symbol: size for symbol, size in venue.ledger.positions.items() if size}

    @property
    def funding(self) -> list[Funding]:
        """Paid at 00:00, 08:00 and 16:00 UTC."""
        with self._now() as venue:
            return list(venue.ledger.funding)

    def traded(self, symbol: str) -> Decimal:
        """Bought less sold through the API, before fees."""
        trades = [trade for trade in self.trades if trade.symbol == self.market(symbol).symbol]
        return sum((t.quantity if t.side == "buy" else -t.quantity for t in trades), ZERO)

    def market(self, symbol: str) -> Market:
        return self._venue.listing(symbol).market

    def price(self, symbol: str) -> Decimal:
        """The true mid."""
        with self._now() as venue:
            return venue.listing(symbol).mid(venue.now_ms)

    # The markets

    def set_price(self, symbol: str, price: Number) -> None:
        """A real jump: the book and later candles go on from here."""
        with self._now() as venue:
            venue.listing(symbol).move_to(decimal(price), venue.now_ms)

    def set_quote(
        self, symbol: str, bid: Number | None = None, ask: Number | None = None, age_s: float = 0
    ) -> None:
        """Publish a false quote: a side that is 0 is empty. Orders still meet the true book.

        `age_s` makes it stale, in dialects whose quotes have a time. No arguments: the truth.
        """
        listing = self._venue.listing(symbol)
        listing.shown = None if bid is ask is None else (decimal(bid or 0), decimal(ask or 0))
        listing.quote_age_ms = round(age_s * 1000)

    def set_depth(self, symbol: str, quantity: Number) -> None:
        """The quantity on each level of the book."""
        self._venue.listing(symbol).depth = decimal(quantity)

    def set_volume(self, symbol: str, per_minute: Number) -> None:
        """The volume that candles show, past ones too."""
        self._venue.listing(symbol).minute_volume = float(per_minute)

    def trade_through(self, symbol: str, share: Number = 1) -> None:
        """Fill this share of what is left of every order resting in the market."""
        with self._now() as venue:
            for order in self._resting_in(symbol):
                venue.fill_resting(order, decimal(share))

    def halt(self, symbol: str, halted: bool = True) -> None:
        with self._now() as venue:
            venue.listing(symbol).market = replace(self.market(symbol), active=not halted)

    def delist(self, symbol: str) -> None:
        """Its orders are cancelled, and from now on every endpoint calls the symbol unknown."""
        with self._now() as venue:
            venue.listing(symbol).listed = False
            for order in self._resting_in(symbol):
                venue.cancel(order)

    def drop_candles(self, symbol: str, since: datetime, until: datetime) -> None:
        self._venue.listing(symbol).gaps_ms.append((to_ms(since), to_ms(until)))

    # The account's owner, acting by hand

    def deposit(self, currency: str, amount: Number) -> None:
        """A negative amount is a withdrawal."""
        self._fund({currency: amount})

    def lock(self, currency: str, amount: Number) -> None:
        """From now on this much is held but not free."""
        self._venue.ledger.locked[currency] = decimal(amount)

    def manual_trade(self, symbol: str, side: Side, quantity: Number) -> None:
        with self._now() as venue:
            order = self._manual(symbol, side, quantity, self.price(symbol))
            venue.admit(order)
            venue.fill(order, order.quantity, order.price, maker=False)

    def manual_order(self, symbol: str, side: Side, quantity: Number, price: Number) -> Order:
        """A resting order that is not the bot's."""
        with self._now() as venue:
            order = replace(self._manual(symbol, side, quantity, price), rests=True)
            venue.place(order)
            return order

    def liquidate(self, symbol: str) -> None:
        with self._now() as venue:
            for order in self._resting_in(symbol):
                venue.cancel(order)
            if size := venue.ledger.positions.get(self.market(symbol).symbol):
                self.manual_trade(symbol, "sell" if size > 0 else "buy", abs(size))

    def set_hedge_mode(self, hedged: bool = True) -> None:
        self._venue.hedge_mode = hedged

    # Faults

    def inject(
        self,
        kind: str,
        fault: str,
        *,
        times: int = 1,
        skip: int = 0,
        symbol: str | None = None,
        after: bool = False,
        seconds: float = 0,
        count: int = 0,
        share: Number = "0.5",
    ) -> None:
        """Let `skip` requests of a kind pass, then spoil the next `times`. See `faults.Fault`.

        The kinds are any, time, markets, quotes, book, candles, account, place, look_up, fills,
        cancel and funding. The faults are timeout, hang, drop, error, html and rate_limit; on
        place also late, invisible, lagging_fills and partial; on cancel also race and refused.
        """
        spoiler = Fault(fault, after, seconds, count, decimal(share))
        with self._gateway.lock:
            self._gateway.script.add(
                kind, spoiler, symbol and self.market(symbol).symbol, skip, times
            )

    def random_faults(self, rate: float, seed: int = 0) -> None:
        """Spoil this share of all requests. They repeat if requests come in the same order."""
        self._gateway.script.randomise(rate, seed)

    def clear_faults(self) -> None:
        self._gateway.script.clear()

    def maintenance(self, seconds: float, starts_in_s: float = 0) -> None:
        """Every request gets a 503. Resting orders go on filling."""
        with self._now() as venue:
            start = venue.now + timedelta(seconds=starts_in_s)
            self._gateway.maintenance = start, start + timedelta(seconds=seconds)

    def set_skew(self, seconds: float) -> None:
        """The exchange's clock runs this far ahead of the injected one."""
        self._venue.skew = timedelta(seconds=seconds)

    def set_latency(self, seconds: float) -> None:
        """Real time, added to every reply."""
        self._gateway.latency_s = seconds

    def on_request(self, hook: Hook) -> None:
        """Call `hook(request, "before")`, then `hook(request, "after")` ahead of the reply.

        It runs in the server's thread while the client waits, and may use every control.
        """
        self._gateway.hook = hook

    @contextmanager
    def _now(self) -> Iterator[MatchingEngine]:
        with self._gateway.lock:
            self._venue.catch_up()
            yield self._venue

    def _fund(self, amounts: Mapping[str, Number]) -> None:
        with self._now() as venue:
            for currency, amount in amounts.items():
                venue.ledger.balances[currency] += decimal(amount)

    def _open_positions(self, sizes: Mapping[str, Number]) -> None:
        for symbol, size in sizes.items():
            self._venue.ledger.shift_position(
                self.market(symbol), decimal(size), self.price(symbol)
            )

    def _resting_in(self, symbol: str) -> list[Order]:
        return [each for each in self._venue.resting if each.symbol == self.market(symbol).symbol]

    def _manual(self, symbol: str, side: Side, quantity: Number, price: Number) -> Order:
        client_id, time = f"manual{len(self._venue.ledger.orders)}", self._venue.now
        terms = side, decimal(quantity), decimal(price)
        return Order(client_id, self.market(symbol).symbol, *terms, time, manual=True)
