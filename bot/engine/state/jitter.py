"""Varying the sizes and moments of orders, by draws that depend on the seed and the tick alone."""

from datetime import timedelta
from random import Random

from bot.config.sections import Config
from bot.engine.state.schedule import Schedule

LATEST = 0.8  # of a tick, which must still have time to begin
ON_TIME = timedelta(0)


class Jitter:
    """The last tick and those after it are left as they are, which keeps the deadline."""

    def __init__(self, config: Config, schedule: Schedule) -> None:
        self._share, self._schedule = config.orders.jitter, schedule
        started = schedule.starts_at.timestamp()
        self._seed = config.paper.seed if config.is_replay else f"{config.name} {started}"

    def size(self, number: int) -> float:
        """A factor for all the legs alike, so that a hedge keeps its shape."""
        return 1 + self._share * (2 * self._draw("size", number) - 1) if self._on(number) else 1

    def delay(self, number: int) -> timedelta:
        if not self._on(number):
            return ON_TIME
        delay = self._schedule.tick * min(self._share, LATEST) * self._draw("moment", number)
        return delay - delay % timedelta(milliseconds=1)

    def _on(self, number: int) -> bool:
        return bool(self._share) and number < self._schedule.ticks - 1

    def _draw(self, what: str, number: int) -> float:
        return Random(f"{self._seed} {what} {number}").random()
