"""The rate limits that all threads share, and the silence that an exchange may demand."""

import math
import threading
from collections import deque
from collections.abc import Mapping
from contextlib import ExitStack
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


class NoRoom(Unavailable):
    """The request was not sent, because its turn would have come too late to be of use."""


@dataclass(frozen=True, slots=True)
class Allowance:
    """No span of `per_s` seconds sees more than `amount` spent."""

    amount: float
    per_s: float

    @property
    def rate(self) -> float:
        return self.amount / self.per_s


@dataclass(frozen=True, slots=True)
class Decaying:
    """A count that each request adds to, that falls steadily, and that may not pass `amount`."""

    amount: float
    decay_per_s: float

    @property
    def rate(self) -> float:
        return self.decay_per_s


Limit = Allowance | Decaying


class _Window:
    def __init__(self, limit: Allowance) -> None:
        self.lock, self._limit = threading.Lock(), limit
        self._spent: deque[tuple[float, float]] = deque()  # time, cost

    def wait_for(self, cost: float, now: float) -> float:
        span, wait = self._limit.per_s, 0.0
        excess = sum(each for _, each in self._spent) + cost - self._limit.amount
        for time, oldest in self._spent:
            if excess <= 0:
                break
            excess, wait = excess - oldest, time + span - now
        return min(wait, span)  # capped, as the clock may have been set back

    def spend(self, cost: float, now: float) -> None:
        while self._spent and not now - self._limit.per_s < self._spent[0][0] <= now:
            self._spent.popleft()
        self._spent.append((now, cost))


class _Bucket:
    def __init__(self, limit: Decaying) -> None:
        self.lock, self._limit = threading.Lock(), limit
        self._count = self._counted_at = 0.0

    def wait_for(self, cost: float, now: float) -> float:
        return (self._count_at(now) + cost - self._limit.amount) / self._limit.decay_per_s

    def spend(self, cost: float, now: float) -> None:
        self._count, self._counted_at = self._count_at(now) + cost, now

    def _count_at(self, now: float) -> float:
        return max(self._count - max(now - self._counted_at, 0) * self._limit.decay_per_s, 0)


class Pacer:
    """Each counter has its own queue, so a wait for one holds up none that count elsewhere."""

    def __init__(self, clock: Clock, limits: Mapping[str, Limit], paced: bool) -> None:
        self._clock, self.limits, self.paced = clock, limits, paced
        self._counters = {name: _counter(limit) for name, limit in limits.items()}
        self._recovery = _Window(Allowance(1, RECOVERY_GAP_S))
        self._silence_lock = threading.Lock()
        self.silent_until = -math.inf

    def wait_turn(self, costs: Mapping[str, float], patience_s: float = math.inf) -> None:
        """`costs` are by counter."""
        self.check_silence()
        if not self.paced:
            return
        charges = [(self._counters[name], cost) for name, cost in sorted(costs.items()) if cost]
        if self._now() <= self.silent_until + RECOVERY_S:
            charges.append((self._recovery, 1))
        with ExitStack() as queues:
            for counter, _ in charges:
                queues.enter_context(counter.lock)
            self.check_silence()
            wait = max((each.wait_for(cost, self._now()) for each, cost in charges), default=0)
            if wait > patience_s:
                raise NoRoom("the rate limit left no room for it")
            if wait > 0:
                self._clock.sleep(wait)
            for counter, cost in charges:
                counter.spend(cost, self._now())

    def stay_silent(self, seconds: float) -> None:
        with self._silence_lock:
            self.silent_until = max(self.silent_until, self._now() + seconds)

    def silence_left_s(self) -> float:
        return max(self.silent_until - self._now(), 0)

    def check_silence(self) -> None:
        if left := self.silence_left_s():
            raise Silenced(math.ceil(left))

    def _now(self) -> float:
        return self._clock.now().timestamp()


def _counter(limit: Limit) -> _Window | _Bucket:
    return _Window(limit) if isinstance(limit, Allowance) else _Bucket(limit)
