"""Coinbase's tokens, refusals, rate limits and pages."""

import base64
import json
from collections.abc import Iterator
from datetime import datetime
from decimal import Decimal
from urllib.parse import parse_qs

from adapters.records import Market
from adapters.sandbox.dialects.base import (
    BINARY_SECRET,
    CREDENTIAL,
    Dialect,
    Errors,
    Json,
    uuid,
)
from adapters.sandbox.matching import Rejected
from adapters.sandbox.messages import Reply, Request
from adapters.sandbox.rate_limits import Charge, Window

API = "/api/v3/brokerage"
LISTS = ("product_ids", "order_ids", "trade_ids", "order_status")  # may be repeated in a query
PUBLIC, PRIVATE = Window("public", 10, 1), Window("private", 30, 1)
LEEWAY_S = 30  # for a client whose clock is fast
#: With HTTP 200, the code is an order's `preview_failure_reason` or a cancel's `failure_reason`.
ERRORS: Errors = {
    "no_route": (404, "NOT_FOUND", "Not Found"),
    "malformed": (400, "INVALID_ARGUMENT", "invalid argument"),
    "too_many_candles": (400, "INVALID_ARGUMENT", "number of candles should be less than 350"),
    "mixed_statuses": (400, "INVALID_ARGUMENT", "Cannot pass multiple statuses with OPEN"),
    "key": (401, "UNAUTHENTICATED", "Unauthorized"),
    "read_only": (403, "PERMISSION_DENIED", "Missing required scopes"),
    "rate_limit": (429, "rate_limit_exceeded", "Too many requests"),
    "banned": (429, "rate_limit_exceeded", "Too many requests"),
    "timeout": (500, "INTERNAL", "Something went wrong"),
    "maintenance": (503, "UNAVAILABLE", "The service is unavailable"),
    "unknown_symbol": (400, "INVALID_ARGUMENT", "ProductID is invalid"),
    "not_found": (404, "NOT_FOUND", "order with this orderID was not found"),
    "halted": (200, "PREVIEW_TRADING_DISABLED", "Trading is disabled"),
    "cancel_only": (200, "PREVIEW_NOT_ALLOWED_BY_MARKET_STATE", "The product is cancel only"),
    "post_only": (200, "PREVIEW_NOT_ALLOWED_BY_MARKET_STATE", "The product is post only"),
    "lot": (200, "PREVIEW_INVALID_SIZE_PRECISION", "Too many decimals in order amount"),
    "too_small": (200, "PREVIEW_INVALID_BASE_SIZE_TOO_SMALL", "The size is too small"),
    "too_large": (200, "PREVIEW_INVALID_BASE_SIZE_TOO_LARGE", "The size is too large"),
    "minimum": (200, "PREVIEW_INVALID_QUOTE_SIZE_TOO_SMALL", "The value is too small"),
    "too_valuable": (200, "PREVIEW_INVALID_QUOTE_SIZE_TOO_LARGE", "The value is too large"),
    "tick": (200, "PREVIEW_INVALID_PRICE_PRECISION", "Too many decimals in order price"),
    "buy_too_high": (200, "PREVIEW_LIMIT_ORDER_PRICE_EXCEEDS_PRICE_BAND_ON_BUY", ""),
    "sell_too_low": (200, "PREVIEW_LIMIT_ORDER_PRICE_EXCEEDS_PRICE_BAND_ON_SELL", ""),
    "would_cross": (200, "PREVIEW_INVALID_LIMIT_PRICE_POST_ONLY", ""),
    "funds": (200, "PREVIEW_INSUFFICIENT_FUND", "Insufficient balance in source account"),
    "too_many_orders": (200, "PREVIEW_BREACHED_RISK_LIMIT", "Too many open orders"),
    "not_open": (200, "UNKNOWN_CANCEL_ORDER", ""),
    "cancel_refused": (200, "COMMANDER_REJECTED_CANCEL_ORDER", ""),
}
#: The refusals that an order's `error` repeats. Of the others it says that the reason is unknown.
REPEATED = ("funds", "lot", "tick", "would_cross")


class CoinbaseProtocol(Dialect):
    exchange_id = "coinbase"
    min_value = Decimal(1)
    market_field = "product_id"
    client_id_fields = ("client_order_id",)
    order_id_field = "order_id"
    unique_client_ids = True
    credentials = CREDENTIAL, BINARY_SECRET, CREDENTIAL
    errors = ERRORS
    band = Decimal("0.1")  # Coinbase has one, and does not publish its width
    fees_in = "quote"
    states = ("cancel_only", "post_only", "limit_only")

    def market_id(self, market: Market) -> str:
        return f"{market.base}-{market.quote}"

    def new_id(self, kind: str, number: int) -> str:
        return uuid(kind, number)

    def read_params(self, request: Request) -> Json:
        query = parse_qs(request.query).items()
        params = {name: values if name in LISTS else values[0] for name, values in query}
        return params | dict(json.loads(request.body or "{}"))

    def authenticate(self, request: Request) -> None:
        """A token is for one method and path. Whatever is wrong with it, the answer is the same."""
        claims = _verified(request.headers.get("authorization", "").removeprefix("Bearer "))
        uris = claims.get("uris") or [claims.get("uri", "")]
        meant = any(u.startswith(f"{request.method} ") and u.endswith(request.path) for u in uris)
        fresh = claims["nbf"] - LEEWAY_S <= self.venue.now.timestamp() <= claims["exp"]
        if claims["sub"] != CREDENTIAL or not meant or not fresh:
            raise Rejected("key")

    def refusal(self, reason: str) -> Reply:
        status, code, message = self.errors[reason]
        if status == 401:
            return Reply(status, message)
        if status == 429:
            return Reply(status, {"errors": [{"id": code, "message": message}]})
        if status != 200:
            return Reply(status, {"error": code, "error_details": message, "message": message})
        failure = {
            "error": str(code).removeprefix("PREVIEW_")
            if reason in REPEATED
            else "UNKNOWN_FAILURE_REASON",
            "message": message,
            "error_details": "",
            "preview_failure_reason": code,
        }
        return Reply(status, {"success": False, "error_response": failure})

    def charges(self, request: Request) -> Iterator[Charge]:
        yield Charge(PRIVATE if "authorization" in request.headers else PUBLIC)


def stamp(time: datetime) -> str:
    return f"{time:%FT%T.%fZ}"


def _verified(token: str) -> Json:
    """The claims of a JSON web token that the sandbox's Ed25519 key signed."""
    from cryptography.exceptions import InvalidSignature
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

    key = Ed25519PrivateKey.from_private_bytes(base64.b64decode(BINARY_SECRET)).public_key()
    try:
        _, claims, signature = (base64.urlsafe_b64decode(part + "==") for part in token.split("."))
        key.verify(signature, token.rpartition(".")[0].encode())
    except (InvalidSignature, ValueError):
        raise Rejected("key") from None
    return dict(json.loads(claims))
