"""The checks on every request that ccxt sends, and on every reply, whatever method asked."""

import math
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import timedelta
from email.utils import parsedate_to_datetime
from typing import Any
from urllib.parse import urlsplit

from adapters.ccxt.pacing import Pacer
from adapters.clock import Clock, to_ms
from adapters.errors import OrderRefused, SetupError, Unavailable
from adapters.records import OrderRequest

DEFAULT_PAUSE_S = 5.0


class Call(threading.local):
    """What this thread's current call has sent and heard. ccxt's own record is shared by all."""

    order: OrderRequest | None = None
    order_sent = False
    order_answered = False  # without an error, so that no later error is a refusal
    rehearsal = False
    status = 0
    body = ""
    reply: Any = None

    def begin(self, order: OrderRequest | None = None, rehearsal: bool = False) -> None:
        self.order, self.rehearsal = order, rehearsal
        self.order_sent = self.order_answered = False
        self.status, self.body, self.reply = 0, "", None


class Rehearsed(Exception):
    """Stops a rehearsed order's first request, which is never sent."""

    def __init__(self, content: str) -> None:
        self.content = content


class Unsignable(Exception):
    """The secret is not of a form that the exchange's signature can be made with."""


class Wire:
    def __init__(
        self, clock: Clock, pacer: Pacer, pauses_s: Mapping[int, float], origins: tuple[str, ...]
    ) -> None:
        self.call = Call()
        self.pacer = pacer
        self.offset = timedelta(0)  # the exchange's clock less ours
        self._clock, self._pauses_s, self._origins = clock, pauses_s, origins

    def now_ms(self) -> int:
        return to_ms(self._clock.now() + self.offset)

    def wait_turn(self, cost: float) -> None:
        self.pacer.wait_turn(cost, is_order=self.call.order is not None)

    def send(self, url: str, body: Any, transmit: Callable[[], Any]) -> Any:
        """Runs after the rate limiter's wait and after signing: nothing comes in between."""
        call, content = self.call, f"{url} {body}"
        if self._origins and not url.startswith(self._origins):  # some of ccxt's URLs are built in
            raise SetupError(
                f"a request for {urlsplit(url).hostname} was not sent, "
                f"because this connection may only reach {self._origins[0]}"
            )
        names_order = call.order is not None and call.order.client_id in content.replace("-", "")
        if call.rehearsal:
            raise Rehearsed(content)
        self.pacer.check_silence()
        if call.order and not call.order_sent and self._clock.now() > call.order.send_by:
            raise OrderRefused("too_late", "the order was not sent, as its time had passed")
        call.order_sent |= names_order
        call.status, call.body = 0, ""
        reply = call.reply = transmit()
        if not isinstance(reply, dict | list):  # ccxt would read a web page as an empty answer
            raise Unavailable("the exchange's reply was not JSON")
        call.order_answered |= names_order
        return reply

    def hear(self, status: int, headers: Mapping[str, str], body: str) -> None:
        self.call.status, self.call.body = status, body
        if status >= 400 and (pause := self._retry_after(headers) or self._pauses_s.get(status)):
            self.pacer.stay_silent(pause)

    def _retry_after(self, headers: Mapping[str, str]) -> float | None:
        text = headers.get("Retry-After", "")
        with suppress(ValueError):
            return float(text) if 0 < float(text) < math.inf else None
        with suppress(ValueError):
            return max(parsedate_to_datetime(text).timestamp() - self.now_ms() / 1000, 0)
        return None


class Wired:
    """Mixed into a ccxt exchange class, to pass its clock and its traffic through a `Wire`."""

    wire: Wire

    def milliseconds(self) -> int:
        return self.wire.now_ms()

    def seconds(self) -> int:
        return self.wire.now_ms() // 1000

    def throttle(self, cost: Any = None) -> None:
        self.wire.wait_turn(1.0 if cost is None else float(cost))

    def sign(self, *args: Any, **kwargs: Any) -> Any:
        try:
            return super().sign(*args, **kwargs)  # type: ignore[misc]
        except (ValueError, IndexError):  # from decoding it; the message might quote it
            raise Unsignable("the secret is not in the form that the exchange issues") from None

    def fetch(self, url: str, method: str = "GET", headers: Any = None, body: Any = None) -> Any:
        transmit = super().fetch  # type: ignore[misc]
        return self.wire.send(url, body, lambda: transmit(url, method, headers, body))

    def on_rest_response(
        self, status: int, reason: str, url: str, method: str, headers: Any, body: str, *sent: Any
    ) -> str:
        self.wire.hear(status, headers, body)
        return body.strip()
