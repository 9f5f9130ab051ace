"""What can be proved about an account before a run, and the words for it."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from datetime import timedelta
from decimal import Decimal
from typing import TYPE_CHECKING

from adapters.ccxt.failures import Failed
from adapters.ccxt.parsing import Fees, Json
from adapters.clock import MILLISECOND, from_ms
from adapters.errors import Unavailable
from adapters.records import BP, AccountCheck, AccountReview

if TYPE_CHECKING:
    from adapters.ccxt.quirks.generic import Quirks

Reviews = Mapping[str, Callable[[], Iterable[AccountCheck]]]
Places = Mapping[str, Callable[[], Mapping[str, Decimal]]]

PERMISSIONS, MODE, TEST_ORDERS = "The key's permissions", "The account's mode", "Test orders"
EXPIRY_NOTICE = timedelta(days=7)


def review(quirks: "Quirks", markets: list[Json], fees: Mapping[str, Fees]) -> AccountReview:
    checks = [
        check
        for subject, look_up in quirks.reviews(markets).items()
        for check in _checked(quirks, subject, look_up)
    ]
    if markets:
        symbols = [market["symbol"] for market in markets]
        checks.append(_fee_tier([fees[symbol] for symbol in symbols if symbol in fees]))
    elsewhere: dict[str, dict[str, Decimal]] = {}
    for place, look_up_held in quirks.other_places().items():
        if isinstance(held := quirks.optional.attempt(look_up_held), Failed):
            checks.append(not_checked(f"Coins in {place}", held))
            continue
        for currency in (currency for currency, amount in held.items() if amount > 0):
            elsewhere.setdefault(currency, {})[place] = held[currency]
    if any(check.level == "unchecked" for check in checks) and _keys_are_refused(quirks):
        return AccountReview((not_checked("The account", "the keys were refused"),))
    return AccountReview(tuple(dict.fromkeys(checks)), elsewhere)


def may_trade(allowed: bool, mend: str) -> AccountCheck:
    if allowed:
        return AccountCheck("ok", "The key may trade")
    return AccountCheck("error", f"The key may read but not trade: {mend}")


def may_withdraw(allowed: bool) -> AccountCheck:
    if not allowed:
        return AccountCheck("ok", "The key may not withdraw")
    message = "The key may withdraw funds, which Unwinder never needs: take that permission away"
    return AccountCheck("warning", message)


def expiry(expires_ms: int, now_ms: int) -> Iterator[AccountCheck]:
    if now_ms < expires_ms < now_ms + EXPIRY_NOTICE // MILLISECOND:
        when = f"{from_ms(expires_ms):%Y-%m-%d %H:%M} UTC"
        yield AccountCheck("warning", f"The key expires at {when}: make one that outlasts the run")


def names(permissions: object) -> set[str]:
    """A reply of another shape proves nothing, least of all that the key may not trade."""
    if not (isinstance(permissions, list) and all(isinstance(each, str) for each in permissions)):
        raise Unavailable("the reply held no list of permissions")
    return set(permissions)


def flag(permission: object) -> bool:
    if not isinstance(permission, bool):
        raise Unavailable("the reply held no permissions")
    return permission


def not_checked(subject: str, why: object) -> AccountCheck:
    return AccountCheck("unchecked", f"{subject}: not checked ({why})")


def _keys_are_refused(quirks: "Quirks") -> bool:
    """Reading the account reports that, and then no other finding would mean anything."""
    balance = quirks.optional.attempt(quirks.fetch_balance)
    return isinstance(balance, Failed) and balance.verdict == "access_denied"


def _checked(
    quirks: "Quirks", subject: str, look_up: Callable[[], Iterable[AccountCheck]]
) -> list[AccountCheck]:
    checks = quirks.optional.attempt(lambda: list(look_up()))
    return [not_checked(subject, checks)] if isinstance(checks, Failed) else checks


def _fee_tier(fees: list[Fees]) -> AccountCheck:
    if not fees:
        return not_checked("The account's fee tier", "the exchange's standard rates are assumed")
    taker, maker = (_span_in_bp(rates) for rates in zip(*fees, strict=True))
    return AccountCheck("ok", f"The account's fees are {taker} as taker and {maker} as maker")


def _span_in_bp(rates: Iterable[Decimal]) -> str:
    ordered = sorted(rates)
    ends = dict.fromkeys(f"{float(rate / BP):zg}" for rate in (ordered[0], ordered[-1]))
    return f"{' to '.join(ends)} bp"
