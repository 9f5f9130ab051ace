"""One rate limiter for all threads, and the silence that an exchange may demand."""

import math
import threading
from collections import deque
from dataclasses import dataclass

from adapters.clock import Clock
from adapters.errors import Unavailable

RECOVERY_S = 10.0  # for this long after a silence, requests go one by one
RECOVERY_GAP_S = 0.2


class Silenced(Unavailable):
    """The request was not sent, because the exchange has asked for a pause."""

    def __init__(self, seconds: int) -> None:
        super().__init__(f"the exchange asked for a pause, which ends in {seconds} s")
        self.retry_after_s = seconds


@dataclass(frozen=True, slots=True)
class Allowance:
    amount: float
    per_s: float


class _Window:
    """No span of `per_s` seconds sees more than `amount` spent."""

    def __init__(self, allowance: Allowance) -> None:
        self._allowance = allowance
        self._spent: deque[tuple[float, float]] = deque()  # time, cost
        self._total = 0.0

    def make_room(self, cost: float, now: float) -> float:
        """Forget the oldest requests until `cost` fits. Returns the wait until they expire."""
        span, wait = self._allowance.per_s, 0.0
        while self._spent and self._total + cost > self._allowance.amount:
            time, oldest = self._spent.popleft()
            self._total -= oldest
            wait = min(time + span - now, span)  # capped, as the clock may have been set back
        return wait

    def spend(self, cost: float, now: float) -> None:
        if cost:
            self._spent.append((now, cost))
            self._total += cost


class Pacer:
    def __init__(self, clock: Clock, requests: Allowance, orders: Allowance, paced: bool) -> None:
        self._clock, self._paced = clock, paced
        self._requests, self._orders = _Window(requests), _Window(orders)
        self._queue, self._silence_lock = threading.Lock(), threading.Lock()
        self._silent_until = self._last_sent = -math.inf

    def wait_turn(self, cost: float, is_order: bool) -> None:
        self.check_silence()
        if not self._paced:
            return
        with self._queue:
            self.check_silence()
            now = self._now()
            waits = self._requests.make_room(cost, now), self._orders.make_room(is_order, now)
            if (wait := max(*waits, self._recovery_wait(now))) > 0:
                self._clock.sleep(wait)
            self._last_sent = self._now()
            self._requests.spend(cost, self._last_sent)
            self._orders.spend(is_order, self._last_sent)

    def stay_silent(self, seconds: float) -> None:
        with self._silence_lock:
            self._silent_until = max(self._silent_until, self._now() + seconds)

    def check_silence(self) -> None:
        if (left := self._silent_until - self._now()) > 0:
            raise Silenced(math.ceil(left))

    def _recovery_wait(self, now: float) -> float:
        if now > self._silent_until + RECOVERY_S:
            return 0
        return min(self._last_sent + RECOVERY_GAP_S - now, RECOVERY_GAP_S)

    def _now(self) -> float:
        return self._clock.now().timestamp()
