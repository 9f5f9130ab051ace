"""The sandbox's front door: it logs each request, and applies limits, outages and faults."""

import math
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import timedelta
from typing import Literal

from adapters.clock import EPOCH
from adapters.sandbox.dialects.base import MALFORMED, Dialect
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
        self.rate_limits = True
        self.over_limit: list[Request] = []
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
            if isinstance(reply, Reply):
                reply = self._stamp(request, reply)
        self.hook(request, "after")
        if self.latency_s:
            time.sleep(self.latency_s)
        return reply

    def _turn_away(self, request: Request) -> Reply | None:
        if status := self._venue.trouble("status"):
            known = f"http_{status}" in self._dialect.errors
            return self._dialect.refusal(f"http_{status}") if known else Reply(int(status), PAGE)
        if request.time < self._limited_until:
            return self._limit("banned", max(BAN, self._limited_until - request.time))
        if self.maintenance[0] <= request.time < self.maintenance[1]:
            return self._dialect.refusal("maintenance")
        return self._meter(request) if self.rate_limits and request.route else None

    def _meter(self, request: Request) -> Reply | None:
        try:
            charges = list(self._dialect.charges(request))
        except (Rejected, *MALFORMED):
            return None  # it is about to be refused for that
        if (excess := self._dialect.meters.charge(charges, self._venue.now_ms)) is None:
            return None
        self.over_limit.append(request)
        if excess.limit.bans:
            return self._limit(excess.limit.reason, timedelta(milliseconds=excess.wait_ms))
        return self._dialect.throttled(request, excess)

    def _stamp(self, request: Request, reply: Reply) -> Reply:
        for each in (request, *request.parts):
            each.status = reply.status
        if not self.rate_limits:
            return reply
        return replace(reply, headers={**self._dialect.usage(request), **reply.headers})

    def _serve(self, request: Request) -> Reply | Silence:
        faults = self.script.draw(request.kind, [each.symbol for each in request.each])
        for each, drawn in zip(request.each, faults, strict=True):
            each.fault = drawn
        fault = next((each for each in faults if each and each.name in ANYWHERE), None)
        request.fault = fault or next(filter(None, faults), None)
        if fault is None:
            return self._execute(request)
        if fault.name == "trickle":
            return replace(self._execute(request), trickle=fault)
        if fault.after:
            self._execute(request)
        return self._spoil(fault)

    def _execute(self, request: Request) -> Reply:
        try:
            return self._dialect.answer(request)
        except Rejected as rejected:
            return self._dialect.refusal(rejected.reason)
        except MALFORMED:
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
