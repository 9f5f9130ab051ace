"""What really happened in a sandbox."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from decimal import Decimal

from adapters.records import ZERO, Funding, Market
from adapters.sandbox.dialects.base import Dialect
from adapters.sandbox.gateway import Gateway
from adapters.sandbox.ledger import Order, Trade
from adapters.sandbox.matching import MatchingEngine
from adapters.sandbox.messages import Request


class Inspection:
    _venue: MatchingEngine
    _dialect: Dialect
    _gateway: Gateway

    @property
    def requests(self) -> list[Request]:
        """Each has `time`, `kind`, `path`, `params`, `symbol`, `client_id`, `fault`, `status`.

        A batch is one request, named for its first order; `each` has one for every order.
        """
        return self._gateway.requests

    @property
    def over_limit(self) -> list[Request]:
        """The requests that were refused for passing a rate limit."""
        return self._gateway.over_limit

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
    def borrowed(self) -> dict[str, Decimal]:
        """The most that was ever owed of each currency."""
        with self._now() as venue:
            return dict(venue.ledger.borrowed)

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

    @contextmanager
    def _now(self) -> Iterator[MatchingEngine]:
        with self._gateway.lock:
            self._venue.catch_up()
            yield self._venue


def require(what: str, choice: str, choices: Collection[str]) -> None:
    if choice not in choices:
        raise ValueError(f"this exchange has no {what} {choice!r}: use {', '.join(choices)}")
