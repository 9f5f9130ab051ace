"""What every dialect does: name a request, check its signature, and word the answer."""

import hashlib
import hmac
import json
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import Any, ClassVar, TypeVar
from urllib.parse import parse_qsl
from uuid import UUID

from adapters.records import Market
from adapters.sandbox.faults import PUBLIC_KINDS, TRADING_KINDS
from adapters.sandbox.ledger import Order
from adapters.sandbox.listing import Listing
from adapters.sandbox.matching import MatchingEngine, Rejected
from adapters.sandbox.messages import Reply, Request
from adapters.sandbox.order_entry import OrderEntry
from adapters.sandbox.rate_limits import Charge, Excess, Meters

CREDENTIAL = "sandbox"  # the key, the secret and the password
BINARY_SECRET = CREDENTIAL * 6 + "A="  # for exchanges whose secret is 32 bytes or more in base64
MALFORMED = (LookupError, ValueError, ArithmeticError, TypeError)
UNIT_MS = {"s": 1000, "m": 60_000, "h": 3_600_000, "d": 86_400_000}

Json = dict[str, Any]
#: From "METHOD /path" to the kind of request and its handler. A `{name}` in the path is a
#: parameter.
Routes = Mapping[str, tuple[str, Callable[[Request], Any]]]
#: From the reason for a refusal to its HTTP status, its code and its message.
Errors = Mapping[str, tuple[int, int | str, str]]
Outcome = TypeVar("Outcome")


class Dialect(ABC):
    exchange_id: ClassVar[str]
    perpetual: ClassVar[bool] = False
    min_value: ClassVar[Decimal]
    min_lots: ClassVar[int] = 1
    largest_lot: ClassVar[Decimal] = Decimal("Infinity")
    market_field: ClassVar[str]
    client_id_fields: ClassVar[tuple[str, ...]]
    order_id_field: ClassVar[str]
    credentials: ClassVar[tuple[str, str, str]] = CREDENTIAL, CREDENTIAL, CREDENTIAL
    unique_client_ids: ClassVar[bool] = False  # for good, and not only while an order is open
    account_id: ClassVar[int] = 354_000_917
    errors: Errors
    band: ClassVar[Decimal]
    fees_in: ClassVar[str] = "received"
    modes: ClassVar[tuple[str, ...]] = ("spot",)  # the first is the default
    pooled_modes: ClassVar[tuple[str, ...]] = ()  # in which every coin counts as margin
    borrowing_modes: ClassVar[tuple[str, ...]] = ()  # in which a shortfall can be borrowed
    states: ClassVar[tuple[str, ...]] = ()  # that a market can be in, besides open and halted
    places: ClassVar[tuple[str, ...]] = ("earn", "funding")  # for coins, besides the wallet
    tradable_places: ClassVar[tuple[str, ...]] = ()  # whose coins are in the wallet all the same

    def __init__(self, venue: MatchingEngine) -> None:
        self.venue, self.order_entry = venue, OrderEntry(venue)
        venue.new_id, venue.unique_client_ids = self.new_id, self.unique_client_ids
        self.meters = Meters()
        self._routes = self.routes()
        self._templates = [route for route in self._routes if "{" in route]
        self._listings = {self.market_id(each.market): each for each in venue.listings.values()}

    @abstractmethod
    def routes(self) -> Routes: ...

    @abstractmethod
    def market_id(self, market: Market) -> str: ...

    @abstractmethod
    def authenticate(self, request: Request) -> None: ...

    @abstractmethod
    def refusal(self, reason: str) -> Reply: ...

    @abstractmethod
    def charges(self, request: Request) -> Iterable[Charge]:
        """What the request counts against the rate limits."""

    def read_params(self, request: Request) -> Json:
        return dict(parse_qsl(request.query)) | dict(json.loads(request.body or "{}"))

    def new_id(self, kind: str, number: int) -> str:
        """For the order, the trade or the funding payment with this serial number."""
        return str(number)

    def throttled(self, request: Request, excess: Excess) -> Reply:
        return self.refusal(excess.limit.reason)

    def usage(self, request: Request) -> Mapping[str, object]:
        """The headers that tell a client how much of its limits it has used."""
        return {}

    def read_batch(self, request: Request) -> list[Json]:
        """The parameters of each order, if the request places or cancels a list of them."""
        return []

    def envelope(self, result: Any) -> Any:
        return result

    def identify(self, request: Request) -> None:
        with suppress(*MALFORMED):  # `answer` refuses what is malformed
            request.route, in_path = self._route(f"{request.method} {request.path}")
            request.kind = self._routes[request.route][0]
            request.params = self.read_params(request) | in_path
            batch = self.read_batch(request)
            request.parts = [self._name(replace(request, params=dict(each))) for each in batch]
            first = self._name(request).each[0]
            request.client_id, request.symbol = first.client_id, first.symbol

    def answer(self, request: Request) -> Reply:
        if not request.route:
            raise Rejected("no_route")
        if request.kind not in PUBLIC_KINDS:
            self._admit(request)
        result = self._routes[request.route][1](request)
        return result if isinstance(result, Reply) else Reply(200, self.envelope(result))

    def for_each(
        self, request: Request, action: Callable[[Request], Outcome]
    ) -> list[tuple[Request, Outcome | Rejected]]:
        """Each order of a batch has its own outcome, but one timeout leaves all untold."""
        outcomes = [(part, _attempt(action, part)) for part in request.each]
        for _, outcome in outcomes:
            if isinstance(outcome, Rejected) and outcome.reason == "timeout":
                raise outcome
        return outcomes

    def listed(self) -> Iterator[Listing]:
        return (listing for listing in self._listings.values() if listing.listed)

    def listing(self, market_id: str) -> Listing:
        listing = self._listings.get(market_id)
        if listing is None or not listing.listed:
            raise Rejected("unknown_symbol")
        return listing

    def market(self, request: Request) -> Market:
        return self.listing(request.params[self.market_field]).market

    def name_of(self, symbol: str) -> str:
        return self.market_id(self.venue.listing(symbol).market)

    def held_in(self, place: str, currencies: str | None = None) -> dict[str, Decimal]:
        """All that is held there, or those of a list with commas."""
        held = self.venue.account.elsewhere[place].items()
        return {name: n for name, n in held if n and name in (currencies or name).split(",")}

    def order_named(self, request: Request) -> Order | None:
        order_id = request.params.get(self.order_id_field)
        return self.venue.find(self.market(request).symbol, request.client_id, order_id)

    def order_anywhere(self, request: Request) -> Order | None:
        """For exchanges whose requests name an order without its market."""
        order_id = request.params.get(self.order_id_field)
        named = order_id or request.client_id
        return self.venue.find(None, request.client_id, order_id) if named else None

    def _admit(self, request: Request) -> None:
        if self.venue.trouble("key"):
            raise Rejected("key")
        self.authenticate(request)
        if request.kind in TRADING_KINDS and not self.venue.account.may_trade:
            raise Rejected("read_only")

    def _route(self, target: str) -> tuple[str, Json]:
        if target in self._routes:
            return target, {}
        for route in self._templates:
            if found := re.fullmatch(re.sub(r"\{(\w+)\}", r"(?P<\1>[^/]+)", route), target):
                return route, found.groupdict()
        raise LookupError(target)

    def _name(self, request: Request) -> Request:
        params = request.params
        request.client_id = next(filter(None, map(params.get, self.client_id_fields)), None)
        listing = self._listings.get(str(params.get(self.market_field)))
        subject = listing.market if listing else self.order_anywhere(request)
        request.symbol = subject.symbol if subject else None
        return request


def _attempt(action: Callable[[Request], Outcome], request: Request) -> Outcome | Rejected:
    try:
        return action(request)
    except Rejected as rejected:
        return rejected
    except MALFORMED:
        return Rejected("malformed")


def digest(text: str) -> bytes:
    return hmac.digest(CREDENTIAL.encode(), text.encode(), "sha256")


def scramble(kind: str, number: int) -> bytes:
    """Sixteen bytes for an id that says nothing of what came first."""
    return hashlib.blake2b(f"{kind}{number}".encode(), digest_size=16).digest()


def at_most(limit: int, items: list[Outcome]) -> list[Outcome]:
    if not 0 < len(items) <= limit:
        raise Rejected("malformed")
    return items


def cursor_page(
    request: Request, rows: list[Outcome], key: Callable[[Outcome], str], usual: int, most: int
) -> tuple[list[Outcome], str]:
    """The rows after `cursor`, and the next cursor: the last one's key, or nothing at the end."""
    cursor, limit = request.params.get("cursor"), int(request.params.get("limit", usual))
    start = list(map(key, rows)).index(cursor) + 1 if cursor else 0
    end = start + max(min(limit, most), 1)
    return rows[start:end], key(rows[end - 1]) if end < len(rows) else ""


def uuid(kind: str, number: int) -> str:
    return str(UUID(bytes=scramble(kind, number), version=4))


def bar_ms(name: str) -> int:
    """Of a name such as `5m` or `4H`."""
    if (length := int(name[:-1]) * UNIT_MS[name[-1].lower()]) <= 0:
        raise ValueError(name)
    return length
