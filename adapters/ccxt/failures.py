"""What an exception from ccxt means, and how to say it without giving away a key."""

import re
from collections.abc import Iterable, Mapping

from adapters.ccxt.wire import Call

UNCLEAR = "unclear"
#: Verdicts that, in answer to an order, mean that it was certainly not placed.
REFUSALS = (
    *("insufficient_funds", "invalid_order", "would_cross"),
    *("market_closed", "access_denied", "clock_skew"),
)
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


def verdict(error: Exception, call: Call, special: Mapping[str, str]) -> str:
    """`special` maps patterns in an exchange's reply to verdicts, where ccxt's class misleads."""
    if call.status >= 500 or call.status == 408:  # whatever it says, it may have been executed
        return UNCLEAR
    ancestors = [kind.__name__ for kind in type(error).__mro__]
    for pattern, found in special.items():
        if "BaseError" in ancestors and re.search(pattern, call.body):
            return found
    found = next((_BY_CLASS[name] for name in ancestors if name in _BY_CLASS), UNCLEAR)
    return UNCLEAR if found == "invalid_order" and _DOUBT.search(call.body) else found


def describe(error: Exception, secrets: Iterable[str]) -> str:
    """Without keys, query strings, anything that looks like a signature, or web pages."""
    text = str(error)
    for secret in sorted(filter(None, secrets), key=len, reverse=True):
        text = text.replace(secret, "…")
    text = " ".join(_NEVER_SHOWN.sub("", text).split())
    return f"{type(error).__name__}: {text[:_LONGEST_MESSAGE]}"
