"""What other paces and horizons would cost, and a sentence when one is clearly better."""

import math
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np

from bot.engine.state import DAY
from bot.planning.course import Course, Forecaster
from bot.planning.pace import URGENCIES, Paces
from bot.text import roughly, span
from strategies.impact import temporary_impact

CLEAR_GAIN, CLEAR_GAIN_BPS = 0.1, 1  # of the score; both are needed
LANDMARKS = (0, 2, 10, 30, 100, 300, 1000)  # urgencies
SLOW = 3  # an urgency that uses the whole horizon
LONGER = (2, 4)  # times the horizon
MOSTLY = 0.9


def figures_of(course: Course, forecaster: Forecaster) -> dict[str, Any]:
    """In basis points of what is to be traded, and times by the clock."""
    to_go = np.abs(course.path.inventory) @ forecaster.prices
    value, start = float(to_go[0]), forecaster.schedule.starts_at
    mostly = np.flatnonzero(to_go[1:] <= (1 - MOSTLY) * value * (1 + 1e-9))
    days = {
        "mostly_done_at": course.last_tick_in(mostly[0]) if len(mostly) else None,
        "finishes_at": course.finish,
    }
    return {
        "cost_bps": 1e4 * course.cost / value,
        "reversion_gain_bps": 1e4 * course.reversion_gain / value,
        "deviation_bps": 1e4 * course.deviation / value,
        "score_bps": 1e4 * course.score(forecaster.config.strategy.risk_price) / value,
        "left_share": float(course.left.sum()) / value,
    } | {
        name: None if time is None else start + timedelta(seconds=round(time * 86400))
        for name, time in days.items()
    }


class Frontier:
    def __init__(self, forecaster: Forecaster, own_course: Course) -> None:
        self._forecaster, self._paces = forecaster, Paces(forecaster)
        self._best, self._own = self._paces.best(), self._own_urgency()
        self._own_course = own_course if self._own is None else self._paces.at(self._own)

    def rows(self) -> list[dict[str, Any]]:
        """From slow to fast. A strategy that has no urgency comes first, with None for it."""
        place, marked = URGENCIES.index(self._best), {self._best, self._own or 0}
        landmarks = [urgency for urgency in LANDMARKS if urgency <= 10 * max(*marked, 3)]
        rows = [self._row(None, self._own_course)] if self._own is None else []
        for urgency in sorted({*landmarks, *URGENCIES[max(place - 1, 0) : place + 3], *marked}):
            rows.append(self._row(float(urgency), self._paces.at(urgency)))
        if self._paces.at(self._best).left.any():
            return rows
        # One that beats the best by too little to have been chosen would only puzzle.
        least = next(row["score_bps"] for row in rows if row["best"])
        return [row for row in rows if row["chosen"] or not 0 < least - row["score_bps"] < 0.1]

    def advice(self, volume_shares: list[float | None]) -> str | None:
        course = self._paces.at(self._best)
        if course.left.any():
            return self._time_needed()
        what = "A slower pace" if (self._own or 0) > self._best else "A faster pace"
        setting = auto = (
            'name = "almgren-chriss", ' * (not self._paces.has_urgency) + 'urgency = "auto"'
        )
        for times in LONGER if self._best <= SLOW or self._is_late(course) else ():
            paces = Paces(self._stretched(times, volume_shares))
            if self._is_clearly_better(longer := paces.at(paces.best()), course):
                what, setting, course = (
                    "A longer horizon",
                    f"{auto}, {self._horizon(times)}",
                    longer,
                )
        if not self._is_clearly_better(course, self._own_course):
            return None
        return (
            f"{what} is clearly better: with {setting} it should cost {self._in_words(course)}, "
            f"against {self._in_words(self._own_course)} as it stands."
        )

    def _horizon(self, times: int) -> str:
        forecaster = self._forecaster
        setting = f'horizon = "{span(times * forecaster.schedule.horizon)}"'
        is_stated = any(leg.impact_source == "config" for leg in forecaster.legs)
        return setting + f" and each stated impact_bps divided by {times}" * is_stated

    def _own_urgency(self) -> float | None:
        terms, unit = self._forecaster.terms, self._paces.risk_aversion(1)
        if not self._paces.has_urgency or terms.urgency is not None:
            return terms.urgency if self._paces.has_urgency else None
        return math.sqrt(terms.risk_aversion / unit) if unit else 0

    def _row(self, urgency: float | None, course: Course) -> dict[str, Any]:
        marks = {"chosen": urgency == self._own, "best": urgency == self._best}
        return {"urgency": urgency, **figures_of(course, self._forecaster), **marks}

    def _is_late(self, course: Course) -> bool:
        return (course.finish or 0) >= self._forecaster.schedule.horizon / DAY

    def _is_clearly_better(self, course: Course, other: Course) -> bool:
        one, two = (figures_of(each, self._forecaster)["score_bps"] for each in (course, other))
        return bool(two - one > max(CLEAR_GAIN * abs(two), CLEAR_GAIN_BPS))

    def _in_words(self, course: Course) -> str:
        figures = figures_of(course, self._forecaster)
        return f"{figures['cost_bps']:z.1f} ± {figures['deviation_bps']:.0f} bp"

    def _time_needed(self) -> str | None:
        """None if no horizon would do, as under a floor."""
        forecaster, inventory = self._forecaster, self._forecaster.vector("workable")
        most = np.where(
            inventory > 0, *(forecaster.limits[k] for k in ("most_sold", "most_bought"))
        )
        ticks = np.max(np.abs(inventory[most > 0]) / most[most > 0], initial=0)
        if not forecaster.schedule.ticks < ticks < 1000 * DAY / forecaster.schedule.tick:
            return None
        needed = math.ceil(ticks) * forecaster.schedule.tick
        return f"A longer horizon is clearly better: the limits need at least {roughly(needed)}."

    def _stretched(self, times: int, volume_shares: list[float | None]) -> Forecaster:
        """An estimated impact is estimated afresh, and a stated one keeps its cost for a unit."""
        old, schedule = self._forecaster, self._forecaster.schedule
        days = schedule.horizon / DAY
        scales = np.sqrt(
            [
                times * temporary_impact(share, 1, times * days) / temporary_impact(share, 1, days)
                if share and leg.impact_source != "config"
                else 1
                for leg, share in zip(old.legs, volume_shares, strict=True)
            ]
        )
        terms = replace(old.terms, impact=old.terms.impact * scales * scales[:, None])
        longer = replace(schedule, deadline=schedule.starts_at + times * schedule.horizon)
        return replace(old, terms=terms, schedule=longer)
