"""The config's schedule, once the start is known."""

from datetime import datetime

from bot.config.checks import horizon_fits
from bot.config.sections import Config
from bot.engine.terms import Schedule
from bot.errors import InputError
from bot.text import iso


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
            f"{iso(start.replace(microsecond=0))}; move it later"
        )
    tick = min(section.tick_length, deadline - start)
    for mistake in horizon_fits(deadline - start, tick):
        raise InputError(mistake)
    return Schedule(start, deadline, tick)
