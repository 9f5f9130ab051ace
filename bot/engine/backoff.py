"""A request that the trading can do without must not time out ahead of every tick."""

from datetime import timedelta

from adapters import Clock
from adapters.clock import EPOCH

WAIT = timedelta(minutes=1)


class Backoff:
    def __init__(self, clock: Clock, at_most: timedelta = WAIT) -> None:
        self._clock, self._due, self._wait = clock, EPOCH, min(at_most, WAIT)

    def is_due(self) -> bool:
        return self._clock.now() >= self._due

    def put_off(self) -> None:
        self._due = self._clock.now() + self._wait
