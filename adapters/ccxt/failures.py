"""What an exception from ccxt means, and how to say it without giving away a key."""

import json
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any
from urllib.parse import unquote, urlsplit

from adapters.errors import Unavailable

UNCLEAR = "unclear"
#: The exchange does not serve this address, whatever is asked.
BARRED = "barred"
#: The order was refused only for being in this batch.
NOT_IN_BATCH = "not_in_batch"
#: The order was refused for a rate limit. A plain "rate_limited" leaves its fate open.
THROTTLED = "throttled"
#: Verdicts that, in answer to an order, mean that it was certainly not placed; and its reason.
REFUSALS = {
    **{same: same for same in ("insufficient_funds", "invalid_order", "price_band", "would_cross")},
    **{same: same for same in ("market_closed", "access_denied", "clock_skew")},
    BARRED: "access_denied",
    NOT_IN_BATCH: "invalid_order",
    THROTTLED: "rate_limited",
}
#: By the name of ccxt's exception class, or of its nearest ancestor here. All else is unclear.
_BY_CLASS = {
    "InsufficientFunds": "insufficient_funds",
    "OrderImmediatelyFillable": "would_cross",
    "OrderNotFillable": "would_cross",
    "OrderNotFound": "not_found",
    "DuplicateOrderId": UNCLEAR,
    "InvalidOrder": "invalid_order",
    "BadSymbol": "market_closed",
    "MarketClosed": "market_closed",
    "BadRequest": "invalid_order",
    "OperationRejected": "invalid_order",
    "ArgumentsRequired": "invalid_order",
    "NotSupported": "invalid_order",
    "AuthenticationError": "access_denied",
    "Unsignable": "access_denied",
    "InvalidNonce": "clock_skew",
    "RateLimitExceeded": "rate_limited",
    "DDoSProtection": "rate_limited",
}
_DOUBT = re.compile(r"duplicat|already exist|time[d ]*out", re.IGNORECASE)
_NEVER_SHOWN = re.compile(r"\?\S+|<[!a-zA-Z].*|[A-Za-z0-9+/=_%-]{40,}", re.DOTALL)
_LONGEST_MESSAGE = 300
_IF_BARRED = (
    "Run Unwinder from a place that the exchange serves, or set exchange.id to its site for "
    "your region"
)


class Failed(Unavailable):
    """An error from ccxt, with the `verdict` on it, for the few callers that can use it."""

    def __init__(self, verdict: str, message: str, status: int = 0) -> None:
        super().__init__(message)
        self.verdict, self.status = verdict, status


@dataclass(frozen=True, slots=True)
class Rejection:
    """One order's error in the reply to a batch."""

    code: str  # as in ccxt's table of the exchange's errors
    body: str  # as if the order had been sent alone, for the patterns to match


class Judge:
    def __init__(self, client: Any, verdicts: Mapping[str, str], mends: Mapping[str, str]) -> None:
        self._client, self._verdicts, self._mends = client, verdicts, mends

    def of_error(self, error: Exception) -> Failed:
        """For what this thread's latest request raised."""
        call = self._client.wire.call
        return self._judge(error, call.status, call.body)

    def of_rejection(self, rejection: Rejection) -> Failed:
        import ccxt

        kind = self._client.exceptions["exact"].get(rejection.code, ccxt.ExchangeError)
        return self._judge(kind(f"{self._client.id} {rejection.body}"), 200, rejection.body)

    def _judge(self, error: Exception, status: int, body: str) -> Failed:
        found = _verdict(error, status, body, self._verdicts)
        reply = f"HTTP {status} {body}"
        mend = next((self._mends[each] for each in self._mends if re.search(each, reply)), "")
        if found == BARRED:
            words = self._safe(_words(body))
            said = f"{self._client.id} does not serve this location (HTTP {status}): {words}"
            return Failed(found, f"{said.rstrip('.: ')}. {mend or _IF_BARRED}", status)
        said = self._proxy_trouble(error, status) or f"{type(error).__name__}: {self._safe(error)}"
        return Failed(found, f"{said}. {mend}" if mend else said, status)

    def _proxy_trouble(self, error: Exception, status: int) -> str | None:
        proxy = self._client.session.proxies.get("https")
        if not proxy or not (status == 407 or type(error.__cause__).__name__ == "ProxyError"):
            return None
        is_denied = status == 407 or "failed: 407" in str(error.__cause__)
        what = "refused the user name or password" if is_denied else "could not be used"
        address = urlsplit(proxy).netloc.rpartition("@")[2]
        return f"the proxy at {address} {what}: check exchange.proxy or UNWINDER_PROXY"

    def _safe(self, text: object) -> str:
        client = self._client
        password = urlsplit(client.session.proxies.get("https", "")).password or ""
        keys = client.apiKey, client.secret, client.password
        return _without((*keys, password, unquote(password)), str(text))


def by_code(before: str, **codes: str) -> dict[str, str]:
    """Patterns for `Quirks.verdicts`. Each keyword is a verdict, with its codes between spaces."""
    return {rf"{before}({'|'.join(some.split())})(?!\d)": found for found, some in codes.items()}


def _verdict(error: Exception, status: int, body: str, special: Mapping[str, str]) -> str:
    if status >= 500 or status == 408:  # whatever it says, it may have been executed
        return UNCLEAR
    if status == 451:
        return BARRED
    ancestors = [kind.__name__ for kind in type(error).__mro__]
    for pattern, found in special.items():
        if "BaseError" in ancestors and re.search(pattern, body):
            return found
    found = next((_BY_CLASS[name] for name in ancestors if name in _BY_CLASS), UNCLEAR)
    return UNCLEAR if found == "invalid_order" and _DOUBT.search(body) else found


def _words(body: str) -> str:
    """The message of an error's reply, be it JSON or a web page."""
    with suppress(ValueError, AttributeError, StopIteration):
        reply = json.loads(body)
        return str(next(filter(None, map(reply.get, ("msg", "message", "retMsg", "error")))))
    return re.sub(r"(?is)<(script|style).*?</\1>|<[^>]*>", " ", body)


def _without(secrets: Iterable[str], text: str) -> str:
    """Nor query strings, anything that looks like a signature, or web pages."""
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        text = text.replace(secret, "…")
    return " ".join(_NEVER_SHOWN.sub("", text).split())[:_LONGEST_MESSAGE]
