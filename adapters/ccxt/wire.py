"""The checks on every request that ccxt sends, and on every reply, whatever method asked."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import timedelta
from email.utils import parsedate_to_datetime
from typing import Any, Protocol

from adapters.ccxt.hosts import Route
from adapters.ccxt.pacing import Pacer
from adapters.clock import Clock, to_ms
from adapters.errors import OrderRefused, Unavailable
from adapters.records import OrderRequest

DEFAULT_PAUSE_S = 5.0
LONGEST_PAUSE_S = 3 * 86_400.0  # the longest ban that an exchange documents
#: What a request that a run can do without may take.
OPTIONAL_TIMEOUT_S = 3.0


@dataclass(frozen=True, slots=True)
class Endpoint:
    """A request about to be signed, as ccxt names and prices it."""

    api: str  # such as "public" or "private"; nested names are joined by "/"
    method: str
    path: str
    params: Any
    cost: float
    orders: int  # how many of ours it is sent for


class Rules(Protocol):
    def pause_s(self, status: int, body: str) -> float | None: ...

    def costs(self, endpoint: Endpoint) -> Mapping[str, float]: ...


class Call(threading.local):
    """What this thread's current call has sent and heard. ccxt's own record is shared by all."""

    orders: Sequence[OrderRequest] = ()
    order_sent = False
    may_hold_back = True  # no earlier request of this call has named an order
    order_answered = False  # without an error, so that no later error is a refusal
    dry_run = False
    optional = False
    patience_s = math.inf  # with the rate limiter
    status = 0
    body = ""
    reply: Any = None

    def begin(self, orders: Sequence[OrderRequest] = (), dry_run: bool = False) -> None:
        self.orders, self.dry_run = orders, dry_run
        self.order_sent = self.order_answered = False
        self.status, self.body, self.reply = 0, "", None

    @contextmanager
    def aside(self, patience_s: float = math.inf) -> Iterator[None]:
        """For requests that a run can do without. The call that they interrupt then goes on."""
        interrupted = dict(vars(self))
        self.begin()
        self.optional, self.patience_s = True, patience_s
        try:
            yield
        finally:
            vars(self).clear()
            vars(self).update(interrupted)


class Intercepted(Exception):
    """Stops a dry run's first request, which is never sent."""

    def __init__(self, content: str) -> None:
        self.content = content


class Unsignable(Exception):
    """The secret is not of a form that the exchange's signature can be made with."""


class Wire:
    def __init__(
        self, clock: Clock, pacer: Pacer, rules: Rules, route: Route, timeout_s: float
    ) -> None:
        self.call = Call()
        self.clock, self.pacer, self.route = clock, pacer, route
        self.offset = timedelta(0)  # the exchange's clock less ours
        self._rules, self._timeout_s = rules, timeout_s
        self._busy_until: dict[int, float] = {}  # by thread, in monotonic time

    def now_ms(self) -> int:
        return to_ms(self.clock.now() + self.offset)

    def time_limit_s(self) -> float:
        return min(self._timeout_s, OPTIONAL_TIMEOUT_S) if self.call.optional else self._timeout_s

    def is_busy(self) -> bool:
        return time.monotonic() < max(self._busy_until.copy().values(), default=-math.inf)

    def wait_turn(self, endpoint: Endpoint) -> None:
        with self._busy(math.inf):
            self.pacer.wait_turn(self._rules.costs(endpoint), self.call.patience_s)

    def send(self, url: str, headers: Any, body: Any, transmit: Callable[[], Any]) -> Any:
        """Runs after the rate limiter's wait and after signing: nothing comes in between."""
        call, content = self.call, f"{url} {body}"
        self.route.check(url, headers)
        if call.dry_run:
            raise Intercepted(content)
        self.pacer.check_silence()
        call.may_hold_back = not call.order_sent
        self.check_send_by()
        names_order = any(order.client_id in content.replace("-", "") for order in call.orders)
        call.order_sent |= names_order
        call.status, call.body = 0, ""
        with self._busy(self.time_limit_s()):
            reply = call.reply = transmit()
        if not isinstance(reply, dict | list):  # ccxt would read a web page as an empty answer
            raise Unavailable("the exchange's reply was not JSON")
        call.order_answered |= names_order
        return reply

    def check_send_by(self) -> None:
        """Also once a new connection is open, since opening it can take seconds."""
        call, now = self.call, self.clock.now()
        if call.may_hold_back and any(now > order.send_by for order in call.orders):
            raise OrderRefused("too_late", "the order was not sent, as its time had passed")

    def hear(self, status: int, headers: Mapping[str, str], body: str) -> None:
        self.call.status, self.call.body = status, body
        asked_s = self._retry_after(headers) if status >= 400 else None
        if pause := self._pause_s(status, body, asked_s):
            self.pacer.stay_silent(pause)

    def _pause_s(self, status: int, body: str, asked_s: float | None) -> float | None:
        """An optional request's failure stops the others only if the exchange plainly says so."""
        if self.call.optional and not (status == 418 or (status == 429 and asked_s)):
            return None
        return asked_s or self._rules.pause_s(status, body)

    def _retry_after(self, headers: Mapping[str, str]) -> float | None:
        text = headers.get("Retry-After", "")
        with suppress(ValueError):
            return min(float(text), LONGEST_PAUSE_S) if 0 < float(text) < math.inf else None
        with suppress(ValueError):
            return max(parsedate_to_datetime(text).timestamp() - self.now_ms() / 1000, 0)
        return None

    @contextmanager
    def _busy(self, for_s: float) -> Iterator[None]:
        self._busy_until[threading.get_ident()] = time.monotonic() + for_s
        try:
            yield
        finally:
            del self._busy_until[threading.get_ident()]


class Wired:
    """Mixed into a ccxt exchange class, to pass its clock and its traffic through a `Wire`."""

    wire: Wire
    prepare_request_headers: Callable[[Any], Mapping[str, str]]

    def milliseconds(self) -> int:
        return self.wire.now_ms()

    def seconds(self) -> int:
        return self.wire.now_ms() // 1000

    def calculate_rate_limiter_cost(
        self, api: Any, method: str, path: str, params: Any, config: Any
    ) -> Endpoint:
        """ccxt hands the result to `throttle`, unread."""
        price = super().calculate_rate_limiter_cost  # type: ignore[misc]
        cost, name = price(api, method, path, params, config), "/".join(api)
        orders = len(self.wire.call.orders)
        return Endpoint(name, method, path, params, float(1 if cost is None else cost), orders)

    def throttle(self, endpoint: Endpoint) -> None:
        self.wire.wait_turn(endpoint)

    def sign(self, *args: Any, **kwargs: Any) -> Any:
        try:
            return super().sign(*args, **kwargs)  # type: ignore[misc]
        except (ValueError, IndexError, TypeError):  # from decoding it; the message might quote it
            raise Unsignable("the secret is not in the form that the exchange issues") from None

    def fetch(self, url: str, method: str = "GET", headers: Any = None, body: Any = None) -> Any:
        transmit, sent = super().fetch, self.prepare_request_headers(headers)  # type: ignore[misc]
        return self.wire.send(url, sent, body, lambda: transmit(url, method, headers, body))

    def on_rest_response(
        self, status: int, reason: str, url: str, method: str, headers: Any, body: str, *sent: Any
    ) -> str:
        self.wire.hear(status, headers, body)
        return body.strip()
