"""When the next tick begins: on its time, later for jitter, or sooner for a finish."""

from datetime import datetime

from bot.config.sections import Config
from bot.engine.state import RunState
from bot.engine.state.jitter import Jitter


class Cadence:
    def __init__(self, config: Config, run: RunState) -> None:
        self._run, self._jitter = run, Jitter(config, run.schedule)

    def due(self, now: datetime) -> int | None:
        """The number of the tick to run now, if any."""
        number = self._run.next_tick(now)
        is_due = number == self._run.progress.early_tick or self._moment(number) <= now
        return number if is_due else None

    def next_after(self, now: datetime) -> datetime:
        number = self._run.next_tick(now)
        return moment if (moment := self._moment(number)) > now else self._moment(number + 1)

    def _moment(self, number: int) -> datetime:
        on_time, delay = self._run.schedule.time_of(number), self._jitter.delay(number)
        if not delay or any(leg.is_finishing for leg in self._run.legs):
            return on_time
        return on_time + delay
