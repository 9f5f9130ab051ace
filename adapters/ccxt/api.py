"""Calling ccxt: the clock's offset, and errors turned into ours."""

from collections.abc import Callable, Sequence
from datetime import datetime
from typing import TypeVar

from adapters.ccxt.client import key_variables
from adapters.ccxt.failures import REFUSALS, THROTTLED, Failed, Judge, Rejection
from adapters.ccxt.pacing import Silenced
from adapters.ccxt.quirks.generic import Quirks
from adapters.ccxt.wire import DEFAULT_PAUSE_S, Wire
from adapters.clock import from_ms
from adapters.errors import OrderRefused, SetupError, Unavailable
from adapters.records import OrderRequest

T = TypeVar("T")


class Api:
    def __init__(self, quirks: Quirks, has_keys: bool) -> None:
        self.has_keys = has_keys
        self._client, self._quirks = quirks.client, quirks
        self._wire: Wire = quirks.client.wire
        self._judge = Judge(quirks.client, quirks.verdicts, quirks.mends)
        self._offset_in_doubt = False

    def ask(self, question: Callable[[], T]) -> T:
        """For what is safe to repeat. It is repeated once, and only to mend the clock."""
        try:
            return self._attempt(question)
        except Failed as failed:
            if failed.verdict == "access_denied" and self.has_keys:
                raise self._bad_keys(failed) from None
            if failed.verdict != "clock_skew":
                raise
        return self._attempt(question)

    def send(self, orders: Sequence[OrderRequest], request: Callable[[], T]) -> T:
        """Once, whatever happens."""
        call = self._wire.call
        call.begin()
        try:
            return self._attempt(request, orders)
        except Silenced as silenced:
            if call.order_sent:
                raise
            raise OrderRefused("rate_limited", str(silenced)) from None
        except Failed as failed:
            raise (failed if call.order_answered else _as_refusal(failed)) from None
        finally:
            call.begin()

    def outcome_of(self, rejection: Rejection) -> tuple[str, Exception]:
        """The verdict on one order of a batch, and what sending it alone would have raised."""
        failed = self._heeded(self._judge.of_rejection(rejection))
        return failed.verdict, _as_refusal(failed)

    def require_keys(self) -> None:
        if not self.has_keys:
            raise SetupError("this connection is for public market data only")

    def time(self) -> datetime:
        # The caller may now set its clock, which would count our offset twice.
        self._offset_in_doubt |= bool(self._wire.offset)
        self._wire.call.begin()
        return self._translated(self._read_time)

    def _read_time(self) -> datetime:
        if not self._client.has.get("fetchTime"):
            return self._wire.clock.now()
        return from_ms(self._quirks.fetch_time_ms())

    def _attempt(self, action: Callable[[], T], orders: Sequence[OrderRequest] = ()) -> T:
        if self._offset_in_doubt:
            self._wire.call.begin()
            # The reply is already old when it arrives, so we err late, which exchanges forgive.
            self._wire.offset = self._translated(self._read_time) - self._wire.clock.now()
            self._offset_in_doubt = False
        self._wire.call.begin(orders)
        return self._translated(action)

    def _translated(self, action: Callable[[], T]) -> T:
        try:
            return action()
        except (OrderRefused, SetupError, Unavailable):
            raise
        except Exception as error:
            failed = self._heeded(self._judge.of_error(error))
        raise failed  # outside the handler, so that no traceback shows ccxt's signed URL

    def _heeded(self, failed: Failed) -> Failed:
        pacer = self._wire.pacer
        self._offset_in_doubt |= failed.verdict == "clock_skew"
        if failed.verdict in ("rate_limited", THROTTLED) and not pacer.silence_left_s():
            pacer.stay_silent(DEFAULT_PAUSE_S)
        failed.retry_after_s = pacer.silence_left_s()
        return failed

    def _bad_keys(self, failed: Failed) -> SetupError:
        return SetupError(
            f"{self._client.id} refused the keys in {key_variables(self._client)}: check them, "
            f"their permissions, their IP list, and that they are for this mode ({failed})"
        )


def _as_refusal(failed: Failed) -> Exception:
    reason = REFUSALS.get(failed.verdict)
    return OrderRefused(reason, str(failed)) if reason else failed
