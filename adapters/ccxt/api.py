"""Calling ccxt: the list of markets, the clock's offset, and errors turned into ours."""

import threading
from collections.abc import Callable
from datetime import datetime
from typing import Any, TypeVar

from adapters.ccxt.client import key_variables
from adapters.ccxt.failures import REFUSALS, describe, verdict
from adapters.ccxt.pacing import Silenced
from adapters.ccxt.parsing import Json
from adapters.ccxt.quirks.generic import Quirks
from adapters.ccxt.wire import DEFAULT_PAUSE_S, Wire
from adapters.clock import Clock, from_ms
from adapters.errors import OrderRefused, SetupError, Unavailable
from adapters.records import OrderRequest

T = TypeVar("T")


class Failed(Unavailable):
    """An error from ccxt, with the `verdict` on it, for the few callers that can use it."""

    def __init__(self, verdict: str, message: str) -> None:
        super().__init__(message)
        self.verdict = verdict


class Api:
    def __init__(self, client: Any, quirks: Quirks, clock: Clock, has_keys: bool) -> None:
        self.listed: dict[str, Json] = {}  # by symbol
        self._client, self._quirks, self._clock = client, quirks, clock
        self._has_keys = has_keys
        self._wire: Wire = client.wire
        self._loading = threading.RLock()
        self._offset_in_doubt = False

    def ask(self, question: Callable[[], T]) -> T:
        """For what is safe to repeat. It is repeated once, and only to mend the clock."""
        try:
            return self._attempt(question)
        except Failed as failed:
            if failed.verdict == "access_denied" and self._has_keys:
                raise self._bad_keys(failed) from None
            if failed.verdict != "clock_skew":
                raise
        return self._attempt(question)

    def ask_privately(self, question: Callable[[], T]) -> T:
        self.require_keys()
        self.load_markets()
        return self.ask(question)

    def send(self, order: OrderRequest, request: Callable[[], T]) -> T:
        """Once, whatever happens."""
        call = self._wire.call
        call.begin()
        try:
            return self._attempt(request, order)
        except Silenced as silenced:
            if call.order_sent:
                raise
            raise OrderRefused("rate_limited", str(silenced)) from None
        except Failed as failed:
            if call.order_answered or failed.verdict not in REFUSALS:
                raise
            raise OrderRefused(failed.verdict, str(failed)) from None

    def require_keys(self) -> None:
        if not self._has_keys:
            raise SetupError("this connection is for public market data only")

    def time(self) -> datetime:
        # The caller may now set its clock, which would count our offset twice.
        self._offset_in_doubt |= bool(self._wire.offset)
        self._wire.call.begin()
        return self._translated(self._read_time)

    def load_markets(self, afresh: bool = False) -> dict[str, Json]:
        if afresh or not self.listed:
            with self._loading:
                if afresh or not self.listed:
                    self.ask(self._fetch_markets)
        return self.listed

    def market(self, symbol: str) -> Json:
        """Also one that has been delisted since we connected: its orders may still be known."""
        self.load_markets()
        if symbol not in self._client.markets:
            raise Failed("market_closed", f"{self._client.id} does not list {symbol}")
        market: Json = self._client.markets[symbol]
        return market

    def _fetch_markets(self) -> None:
        client = self._client
        known = client.markets or {}
        fresh = {market["symbol"]: market for market in self._quirks.fetch_markets() if market}
        if not fresh:
            raise Unavailable(f"{client.id} listed no markets")
        client.set_markets(known | fresh)
        self.listed = {symbol: client.markets[symbol] for symbol in fresh}

    def _read_time(self) -> datetime:
        if not self._client.has.get("fetchTime"):
            return self._clock.now()
        return from_ms(self._client.fetch_time())

    def _attempt(self, action: Callable[[], T], order: OrderRequest | None = None) -> T:
        if self._offset_in_doubt:
            self._wire.call.begin()
            # The reply is already old when it arrives, so we err late, which exchanges forgive.
            self._wire.offset = self._translated(self._read_time) - self._clock.now()
            self._offset_in_doubt = False
        self._wire.call.begin(order)
        return self._translated(action)

    def _translated(self, action: Callable[[], T]) -> T:
        try:
            return action()
        except (OrderRefused, SetupError, Unavailable):
            raise
        except Exception as error:
            failed = self._judge(error)
        raise failed  # outside the handler, so that no traceback shows ccxt's signed URL

    def _judge(self, error: Exception) -> Failed:
        client, call = self._client, self._wire.call
        found = verdict(error, call, self._quirks.verdicts)
        self._offset_in_doubt |= found == "clock_skew"
        if found == "rate_limited" and call.status not in self._quirks.pauses_s:
            self._wire.pacer.stay_silent(DEFAULT_PAUSE_S)
        return Failed(found, describe(error, (client.apiKey, client.secret, client.password)))

    def _bad_keys(self, failed: Failed) -> SetupError:
        return SetupError(
            f"{self._client.id} refused the keys in {key_variables(self._client)}: check them, "
            f"their permissions, their IP list, and that they are for this mode ({failed})"
        )
