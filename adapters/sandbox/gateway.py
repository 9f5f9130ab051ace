"""The sandbox's front door: it logs each request, and applies bans, outages and faults."""

import math
import threading
import time
from collections.abc import Callable
from datetime import timedelta
from typing import Literal

from adapters.clock import EPOCH
from adapters.sandbox.dialects.base import Dialect
from adapters.sandbox.faults import ANYWHERE, Fault, Script
from adapters.sandbox.http_server import Silence
from adapters.sandbox.matching import MatchingEngine, Rejected
from adapters.sandbox.messages import Reply, Request

BAN = timedelta(minutes=2)
PAGE = "<!DOCTYPE html><html><body><h1>Please try again later</h1></body></html>"

Hook = Callable[[Request, Literal["before", "after"]], object]


class Gateway:
    def __init__(self, venue: MatchingEngine, dialect: Dialect) -> None:
        self.lock = threading.RLock()
        self.script = Script()
        self.requests: list[Request] = []
        self.hook: Hook = lambda request, stage: None
        self.latency_s = 0.0
        self.maintenance = EPOCH, EPOCH
        self._venue, self._dialect = venue, dialect
        self._limited_until = EPOCH

    def handle(self, request: Request) -> Reply | Silence:
        with self.lock:
            self._venue.catch_up()
            request.time = self._venue.now
            self._dialect.identify(request)
            self.requests.append(request)
        self.hook(request, "before")
        with self.lock:
            reply = self._turn_away(request) or self._serve(request)
            request.status = reply.status if isinstance(reply, Reply) else None
        self.hook(request, "after")
        if self.latency_s:
            time.sleep(self.latency_s)
        return reply

    def _turn_away(self, request: Request) -> Reply | None:
        if request.time < self._limited_until:
            return self._limit("banned", max(BAN, self._limited_until - request.time))
        if self.maintenance[0] <= request.time < self.maintenance[1]:
            return self._dialect.refusal("maintenance")
        return None

    def _serve(self, request: Request) -> Reply | Silence:
        fault = request.fault = self.script.draw(request.kind, request.symbol)
        if fault is None or fault.name not in ANYWHERE:
            return self._execute(request)
        if fault.after:
            self._execute(request)
        return self._spoil(fault)

    def _execute(self, request: Request) -> Reply:
        try:
            return self._dialect.answer(request)
        except Rejected as rejected:
            return self._dialect.refusal(rejected.reason)
        except (LookupError, ValueError, ArithmeticError, TypeError):
            return self._dialect.refusal("malformed")

    def _spoil(self, fault: Fault) -> Reply | Silence:
        match fault.name:
            case "hang":
                return Silence.HANG
            case "drop":
                return Silence.DROP
            case "timeout":
                return self._dialect.refusal("timeout")
            case "rate_limit":
                return self._limit("rate_limit", timedelta(seconds=fault.seconds))
        return Reply(200 if fault.name == "html" else 502, PAGE)

    def _limit(self, reason: str, span: timedelta) -> Reply:
        self._limited_until = self._venue.now + span
        refusal = self._dialect.refusal(reason)
        return Reply(refusal.status, refusal.body, {"Retry-After": math.ceil(span.total_seconds())})
