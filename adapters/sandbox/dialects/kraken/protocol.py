"""Kraken's names, signatures, refusals and rate limits. A refusal comes with HTTP 200."""

import base64
import hashlib
import hmac
import json
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

from adapters.records import Market
from adapters.sandbox.dialects.base import (
    BINARY_SECRET,
    CREDENTIAL,
    Dialect,
    Errors,
    Json,
    scramble,
)
from adapters.sandbox.matching import MatchingEngine, Rejected
from adapters.sandbox.messages import Reply, Request
from adapters.sandbox.rate_limits import Charge, DecayingCounter

ALTNAMES = {"BTC": "XBT", "DOGE": "XDG"}
#: The oldest assets have a letter before their name, and a pair of two such assets keeps both.
PREFIXES = {
    **dict.fromkeys(("XBT", "XDG", "ETH", "ETC", "LTC", "MLN", "XLM", "XMR", "XRP", "ZEC"), "X"),
    **dict.fromkeys(("USD", "EUR", "GBP", "CAD", "JPY"), "Z"),
}
ERRORS: Errors = {
    "no_route": (404, "EGeneral", "Unknown method"),
    "malformed": (200, "EGeneral", "Invalid arguments"),
    "key": (200, "EAPI", "Invalid key"),
    "signature": (200, "EAPI", "Invalid signature"),
    "nonce": (200, "EAPI", "Invalid nonce"),
    "read_only": (200, "EGeneral", "Permission denied"),
    "rate_limit": (200, "EAPI", "Rate limit exceeded"),
    "public_rate_limit": (200, "EGeneral", "Too many requests"),
    "order_rate_limit": (200, "EOrder", "Rate limit exceeded"),
    "banned": (200, "EGeneral", "Temporary lockout"),
    "timeout": (200, "EGeneral", "Internal error"),
    "maintenance": (503, "EService", "Unavailable"),
    "unknown_symbol": (200, "EQuery", "Unknown asset pair"),
    "halted": (200, "EService", "Market in cancel_only mode"),
    "cancel_only": (200, "EService", "Market in cancel_only mode"),
    "post_only": (200, "EService", "Market in post_only mode"),
    "deadline": (200, "EGeneral", "Invalid arguments:deadline"),
    "client_id": (200, "EGeneral", "Invalid arguments:cl_ord_id"),
    "duplicate": (200, "EGeneral", "Invalid arguments:cl_ord_id not unique"),
    "lot": (200, "EOrder", "Order minimum not met"),
    "minimum": (200, "EOrder", "Cost minimum not met"),
    "too_large": (200, "EGeneral", "Invalid arguments:volume"),
    "too_valuable": (200, "EGeneral", "Invalid arguments:volume"),
    "tick": (200, "EOrder", "Invalid price:price has more decimals than the pair allows."),
    "buy_too_high": (200, "EOrder", "Invalid price"),
    "sell_too_low": (200, "EOrder", "Invalid price"),
    "reduce_only": (200, "EOrder", "Reduce only:No position exists"),
    "funds": (200, "EOrder", "Insufficient funds"),
    "too_many_orders": (200, "EOrder", "Orders limit exceeded"),
    "not_found": (200, "EOrder", "Invalid order"),
    "not_open": (200, "EOrder", "Unknown order"),
    "cancel_refused": (200, "EService", "Busy"),
}


class Tier(NamedTuple):
    calls: DecayingCounter  # of the key
    trading: DecayingCounter  # of each pair
    open_orders: int  # in each pair


def _tier(calls: int, decay: float, trading: int, trading_decay: float, open_orders: int) -> Tier:
    per_pair = DecayingCounter("trading", trading, trading_decay, "order_rate_limit")
    return Tier(DecayingCounter("calls", calls, decay), per_pair, open_orders)


TIERS = {
    "starter": _tier(15, 0.33, 60, 1, 60),
    "intermediate": _tier(20, 0.5, 125, 2.34, 80),
    "pro": _tier(20, 1, 180, 3.75, 225),
}
# Kraken promises one public call a second. It does not say how large a burst may be.
PUBLIC = DecayingCounter("public", 15, 1, "public_rate_limit")
# Its pages differ on whether history costs 2 or 4, and on whether closed orders are history.
HISTORY_COST, HISTORY = 4, ("TradesHistory", "ClosedOrders")
#: A cancel's cost, by the age in seconds that the order has not yet reached.
CANCEL_COSTS = {5: 8, 10: 6, 15: 5, 45: 4, 90: 2, 300: 1}


class KrakenProtocol(Dialect):
    exchange_id = "kraken"
    min_value = Decimal("0.5")
    min_lots = 5
    largest_lot = Decimal(1)  # a lot is published as a number of decimals
    market_field = "pair"
    client_id_fields = ("cl_ord_id",)
    order_id_field = "txid"
    credentials = CREDENTIAL, BINARY_SECRET, CREDENTIAL
    errors = ERRORS
    band = Decimal(1)  # Kraken publishes none for limit orders
    fees_in = "quote"
    modes = tuple(TIERS)
    states = ("cancel_only", "post_only", "limit_only")

    def __init__(self, venue: MatchingEngine) -> None:
        super().__init__(venue)
        self.nonce = 0
        self._pair_ids = {
            name: self.market_id(each.market)
            for each in venue.listings.values()
            for name in (pair_name(each.market), pair_name(each.market, "/"), each.market.symbol)
        }

    @property
    def tier(self) -> Tier:
        return TIERS[self.venue.account.mode]

    def market_id(self, market: Market) -> str:
        old = altname(market.base) in PREFIXES and altname(market.quote) in PREFIXES
        return asset_id(market.base) + asset_id(market.quote) if old else pair_name(market)

    def new_id(self, kind: str, number: int) -> str:
        letters = kind[0].upper() + base64.b32encode(scramble(kind, number)).decode()
        return f"{letters[:6]}-{letters[6:11]}-{letters[11:17]}"

    def read_params(self, request: Request) -> Json:
        in_json = "json" in request.headers.get("content-type", "")
        body = json.loads(request.body) if in_json else parse_qsl(request.body)
        params = dict(parse_qsl(request.query)) | dict(body)
        if "pair" in params:
            params["pair"] = ",".join(self._pair_ids.get(n, n) for n in split(params["pair"]))
        return params

    def authenticate(self, request: Request) -> None:
        if request.headers.get("api-key") != CREDENTIAL:
            raise Rejected("key")
        nonce = str(request.params["nonce"])
        signed = request.path.encode() + hashlib.sha256((nonce + request.body).encode()).digest()
        signature = hmac.digest(base64.b64decode(BINARY_SECRET), signed, "sha512")
        if request.headers.get("api-sign") != base64.b64encode(signature).decode():
            raise Rejected("signature")
        if int(nonce) <= self.nonce:
            raise Rejected("nonce")
        self.nonce = int(nonce)

    def envelope(self, result: Any) -> Json:
        return {"error": [], "result": result}

    def refusal(self, reason: str) -> Reply:
        return Reply(self.errors[reason][0], {"error": [self.words(reason)]})

    def words(self, reason: str) -> str:
        _, category, message = self.errors[reason]
        return f"{category}:{message}"

    def charges(self, request: Request) -> Iterator[Charge]:
        if "/public/" in request.path:
            yield Charge(PUBLIC, key=str(request.symbol) if request.kind == "candles" else "")
        elif request.kind in ("place", "rehearse"):
            yield Charge(self.tier.trading, len(request.parts) / 2 or 1, str(request.symbol))
        elif request.kind == "cancel":
            yield from map(self._cancel_charge, request.each)
        else:
            yield Charge(self.tier.calls, HISTORY_COST if request.path.endswith(HISTORY) else 1)

    def _cancel_charge(self, request: Request) -> Charge:
        order = self.order_anywhere(request)
        age_s = (self.venue.now - order.time).total_seconds() if order else float("inf")
        cost = next((cost for until, cost in CANCEL_COSTS.items() if age_s < until), 0)
        return Charge(self.tier.trading, cost, str(request.symbol))


def altname(currency: str) -> str:
    return ALTNAMES.get(currency, currency)


def asset_id(currency: str) -> str:
    return PREFIXES.get(altname(currency), "") + altname(currency)


def pair_name(market: Market, joint: str = "") -> str:
    return altname(market.base) + joint + altname(market.quote)


def split(names: object) -> list[str]:
    return [name.strip() for name in str(names).split(",")]


def flag(params: Json, name: str) -> bool:
    return str(params.get(name)).lower() in ("true", "1")
