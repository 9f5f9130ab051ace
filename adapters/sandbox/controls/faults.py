"""What can be made to go wrong between a client and the sandbox."""

import math
from datetime import timedelta

from adapters.sandbox.account import Trouble
from adapters.sandbox.controls.inspection import Inspection, require
from adapters.sandbox.defaults import Number, decimal
from adapters.sandbox.faults import Fault
from adapters.sandbox.gateway import Hook


class FaultControls(Inspection):
    def inject(
        self,
        kind: str,
        fault: str,
        *,
        times: int = 1,
        skip: int = 0,
        symbol: str | None = None,
        after: bool = False,
        seconds: float = 0,
        count: int = 0,
        share: Number = "0.5",
    ) -> None:
        """Let `skip` requests of a kind pass, then spoil the next `times`. See `faults.Fault`.

        The kinds are any, time, markets, quotes, book, candles, bands, account, review (of the
        key, the fees and coins held elsewhere), rehearse, place, look_up, fills, cancel and
        funding. The faults are timeout, hang, drop, error, html, rate_limit and trickle; on
        place also late, invisible, lagging_fills and partial; on cancel also race and refused.
        """
        spoiler = Fault(fault, after, seconds, count, decimal(share))
        with self._gateway.lock:
            self._gateway.script.add(
                kind, spoiler, symbol and self.market(symbol).symbol, skip, times
            )

    def random_faults(self, rate: float, seed: int = 0) -> None:
        """Spoil this share of all requests. They repeat if requests come in the same order."""
        self._gateway.script.randomise(rate, seed)

    def clear_faults(self) -> None:
        """Also ends what `refuse_key`, `refuse_orders`, `block` and `blank` began."""
        self._gateway.script.clear()
        self._venue.troubles.clear()

    def refuse_key(self, seconds: float = math.inf) -> None:
        self._start("key", None, seconds, "refused")

    def refuse_orders(
        self,
        error: int | str = "too_many_orders",
        message: str | None = None,
        *,
        seconds: float = math.inf,
        symbol: str | None = None,
    ) -> None:
        """With a reason from the dialect's `errors`, or with any code and its `message`."""
        errors, reason = self._dialect.errors, str(error)
        if message is None:
            require("refusal", reason, errors)
        else:
            self._dialect.errors = {**errors, reason: (errors["funds"][0], error, message)}
        self._start("orders", symbol and self.market(symbol).symbol, seconds, reason)

    def forget_cancelled_ids(self) -> None:
        """On Binance spot, a cancelled order goes by its cancel's client id, and not by its own.

        The documents leave open whether it does, so a client has to cope with both.
        """
        self._venue.account.forgets_cancelled_ids = True

    def block(self, status: int, seconds: float = math.inf) -> None:
        """Every request gets this HTTP status, such as 451."""
        self._start("status", None, seconds, str(status))

    def blank(self, name: str | None = None, seconds: float = math.inf) -> None:
        """A currency's balance or an asset's position reads zero, or all do. Nothing is gone."""
        if name and self._dialect.perpetual and name not in self._venue.ledger.balances:
            name = self.market(name).symbol
        self._start("blank", name, seconds, "zero")

    def maintenance(self, seconds: float, starts_in_s: float = 0) -> None:
        """Every request gets a 503. Resting orders go on filling."""
        with self._now() as venue:
            start = venue.now + timedelta(seconds=starts_in_s)
            self._gateway.maintenance = start, start + timedelta(seconds=seconds)

    def set_skew(self, seconds: float) -> None:
        """The exchange's clock runs this far ahead of the injected one."""
        self._venue.skew = timedelta(seconds=seconds)

    def set_latency(self, seconds: float) -> None:
        """Real time, added to every reply."""
        self._gateway.latency_s = seconds

    def on_request(self, hook: Hook) -> None:
        """Call `hook(request, "before")`, then `hook(request, "after")` ahead of the reply.

        It runs in the server's thread while the client waits, and may use every control.
        """
        self._gateway.hook = hook

    def _start(self, trouble: Trouble, subject: str | None, seconds: float, detail: str) -> None:
        with self._now() as venue:
            venue.troubles.start(trouble, subject, venue.now_ms + seconds * 1000, detail)
