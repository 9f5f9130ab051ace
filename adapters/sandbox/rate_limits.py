"""Rate limits, in the shapes that exchanges give them. A refused request costs nothing."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple


@dataclass(frozen=True, slots=True)
class Window:
    """At most `capacity` in `seconds`.

    A window slides, or is reset on the clock's round times, or that long after its first request.
    """

    name: str
    capacity: float
    seconds: float
    resets: Literal["sliding", "clock", "first"] = "sliding"
    reason: str = "rate_limit"  # the dialect's refusal
    bans: bool = False  # those who ask again before the wait is over


@dataclass(frozen=True, slots=True)
class DecayingCounter:
    """Each request adds its cost to a counter, which may not pass `capacity`."""

    name: str
    capacity: float
    decay_per_s: float
    reason: str = "rate_limit"
    bans: bool = False


Limit = Window | DecayingCounter


class Charge(NamedTuple):
    limit: Limit
    cost: float = 1
    key: str = ""  # a limit is counted apart for each key, such as a market


class Excess(NamedTuple):
    limit: Limit
    wait_ms: float


class _WindowMeter:
    def __init__(self, limit: Window) -> None:
        self._limit, self._span_ms = limit, limit.seconds * 1000
        self._spent: deque[tuple[float, float]] = deque()  # when it is forgotten, and the cost
        self._used = 0.0

    def used(self, now_ms: int) -> float:
        while self._spent and self._spent[0][0] <= now_ms:
            self._used -= self._spent.popleft()[1]
        return self._used

    def wait_ms(self, excess: float, now_ms: int) -> float:
        for expiry, cost in self._spent:
            if (excess := excess - cost) <= 0:
                return expiry - now_ms
        return self._span_ms

    def add(self, cost: float, now_ms: int) -> None:
        expiry = now_ms + self._span_ms
        if self._limit.resets == "clock":
            expiry -= now_ms % self._span_ms
        elif self._limit.resets == "first" and self._spent:
            expiry = self._spent[0][0]
        self._spent.append((expiry, cost))
        self._used += cost


class _CounterMeter:
    def __init__(self, limit: DecayingCounter) -> None:
        self._decay_per_ms = limit.decay_per_s / 1000
        self._level, self._since_ms = 0.0, 0

    def used(self, now_ms: int) -> float:
        return max(self._level - max(now_ms - self._since_ms, 0) * self._decay_per_ms, 0)

    def wait_ms(self, excess: float, now_ms: int) -> float:
        return excess / self._decay_per_ms

    def add(self, cost: float, now_ms: int) -> None:
        self._level, self._since_ms = self.used(now_ms) + cost, now_ms


class Meters:
    def __init__(self) -> None:
        self._meters: dict[tuple[Limit, str], _WindowMeter | _CounterMeter] = {}

    def charge(self, charges: Iterable[Charge], now_ms: int) -> Excess | None:
        """All of them or, if one would pass its limit, none."""
        costs: dict[tuple[Limit, str], float] = {}
        for limit, cost, key in charges:
            costs[limit, key] = costs.get((limit, key), 0) + cost
        for (limit, key), cost in costs.items():
            if (excess := self.used(limit, now_ms, key) + cost - limit.capacity) > 1e-9:
                return Excess(limit, self._meter(limit, key).wait_ms(excess, now_ms))
        for (limit, key), cost in costs.items():
            self._meter(limit, key).add(cost, now_ms)
        return None

    def used(self, limit: Limit, now_ms: int, key: str = "") -> float:
        return self._meter(limit, key).used(now_ms)

    def wait_ms(self, limit: Limit, now_ms: int, key: str = "") -> float:
        """Until nothing of the limit is used."""
        return self._meter(limit, key).wait_ms(self.used(limit, now_ms, key), now_ms)

    def _meter(self, limit: Limit, key: str) -> _WindowMeter | _CounterMeter:
        if (limit, key) not in self._meters:
            new = _WindowMeter(limit) if isinstance(limit, Window) else _CounterMeter(limit)
            self._meters[limit, key] = new
        return self._meters[limit, key]
