"""When a run starts, ticks and must end."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

from bot.config.checks import horizon_fits
from bot.config.sections import Config, LimitsSection
from bot.errors import InputError
from bot.text import iso, iso_seconds

DAY = timedelta(days=1)  # the model's unit of time
USUAL_GRACE_TICKS = 5
SHORTEST_ALLOWANCE, LONGEST_ALLOWANCE = timedelta(minutes=3), timedelta(hours=1)


@dataclass(frozen=True)
class Schedule:
    starts_at: datetime
    deadline: datetime
    tick: timedelta

    @property
    def horizon(self) -> timedelta:
        return self.deadline - self.starts_at

    @cached_property
    def ticks(self) -> int:
        """How many begin before the deadline."""
        return -(-self.horizon // self.tick)

    @cached_property
    def tick_days(self) -> float:
        return self.tick / DAY

    def number_at(self, time: datetime) -> int:
        return (time - self.starts_at) // self.tick

    def time_of(self, number: int) -> datetime:
        return self.starts_at + number * self.tick

    def last_multiple(self, period: timedelta, time: datetime) -> datetime:
        """Counted from the start, so that a resumed run does things when an unbroken one would."""
        return time - (time - self.starts_at) % period


def schedule_from(config: Config, earliest: datetime) -> Schedule:
    """A start that has passed does not move the deadline."""
    section = config.schedule
    start = max(section.start or earliest, earliest)
    deadline = section.deadline or (section.start or start) + (
        section.horizon or section.tick_length
    )
    if deadline <= start:
        key = "deadline" if section.deadline else "start"
        raise InputError(
            f"schedule.{key}: the deadline, {iso(deadline)}, is not after the start, "
            f"{iso_seconds(start)}; move it later"
        )
    tick = min(section.tick_length, deadline - start)
    for mistake in horizon_fits(deadline - start, tick):
        raise InputError(mistake)
    return Schedule(start, deadline, tick)


def grace(schedule: Schedule, limits: LimitsSection) -> timedelta:
    if limits.grace is not None:
        return limits.grace
    few_ticks = min(USUAL_GRACE_TICKS, max(schedule.ticks // 2, 1)) * schedule.tick
    return max(schedule.horizon / 10, few_ticks)


def cutoff(schedule: Schedule, limits: LimitsSection) -> datetime:
    """No order is sent from here on. The default grace makes an allowance for outages."""
    allowance = min(max(schedule.horizon, SHORTEST_ALLOWANCE), LONGEST_ALLOWANCE)
    end = schedule.deadline + grace(schedule, limits)
    return end + allowance if limits.grace is None else end
