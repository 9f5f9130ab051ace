"""What every dialect does: name a request, check its signature, and word the answer."""

import hmac
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from typing import Any, ClassVar

from adapters.records import Market
from adapters.sandbox.ledger import Order
from adapters.sandbox.listing import Listing
from adapters.sandbox.matching import MatchingEngine, Rejected
from adapters.sandbox.messages import Reply, Request
from adapters.sandbox.order_entry import OrderEntry

CREDENTIAL = "sandbox"  # the key, the secret and the password
PUBLIC_KINDS = ("time", "markets", "quotes", "book", "candles")
UNIT_MS = {"s": 1000, "m": 60_000, "h": 3_600_000, "d": 86_400_000}

Json = dict[str, Any]
#: From "METHOD /path" to the kind of request and its handler.
Routes = Mapping[str, tuple[str, Callable[[Request], Any]]]


class Dialect(ABC):
    exchange_id: ClassVar[str]
    perpetual: ClassVar[bool] = False
    min_value: ClassVar[Decimal]
    min_lots: ClassVar[int] = 1
    market_field: ClassVar[str]
    client_id_fields: ClassVar[tuple[str, ...]]
    order_id_field: ClassVar[str]

    def __init__(self, venue: MatchingEngine) -> None:
        self.venue, self.order_entry = venue, OrderEntry(venue)
        self._routes = self.routes()
        self._listings = {self.market_id(each.market): each for each in venue.listings.values()}

    @abstractmethod
    def routes(self) -> Routes: ...

    @abstractmethod
    def market_id(self, market: Market) -> str: ...

    @abstractmethod
    def read_params(self, request: Request) -> Json: ...

    @abstractmethod
    def authenticate(self, request: Request) -> None: ...

    @abstractmethod
    def refusal(self, reason: str) -> Reply: ...

    def envelope(self, result: Any) -> Any:
        return result

    def identify(self, request: Request) -> None:
        with suppress(LookupError, ValueError, TypeError):  # `answer` refuses what is malformed
            request.kind = self._routes[f"{request.method} {request.path}"][0]
            params = request.params = self.read_params(request)
            request.client_id = next(filter(None, map(params.get, self.client_id_fields)), None)
            request.symbol = self._listings[params[self.market_field]].market.symbol

    def answer(self, request: Request) -> Reply:
        if (route := self._routes.get(f"{request.method} {request.path}")) is None:
            raise Rejected("no_route")
        if request.kind not in PUBLIC_KINDS:
            self.authenticate(request)
        return Reply(200, self.envelope(route[1](request)))

    def listed(self) -> Iterator[Listing]:
        return (listing for listing in self._listings.values() if listing.listed)

    def listing(self, market_id: str) -> Listing:
        listing = self._listings.get(market_id)
        if listing is None or not listing.listed:
            raise Rejected("unknown_symbol")
        return listing

    def market(self, request: Request) -> Market:
        return self.listing(request.params[self.market_field]).market

    def order_named(self, request: Request) -> Order | None:
        order_id = request.params.get(self.order_id_field)
        return self.venue.find(self.market(request).symbol, request.client_id, order_id)


def digest(text: str) -> bytes:
    return hmac.digest(CREDENTIAL.encode(), text.encode(), "sha256")


def bar_ms(name: str) -> int:
    """Of a name such as `5m` or `4H`."""
    if (length := int(name[:-1]) * UNIT_MS[name[-1].lower()]) <= 0:
        raise ValueError(name)
    return length
