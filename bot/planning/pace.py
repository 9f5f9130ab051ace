"""Choosing the pace: what each urgency would cost and risk, and which of them scores best."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from bot.config.plugins import policy_named
from bot.config.sections import Config
from bot.engine.execute.maker import resting_legs
from bot.engine.state import DAY, Leg, Schedule, Terms
from bot.planning.course import Course, Forecaster
from strategies import Acou, Fit, OUModel
from strategies.forecast import Forecast
from strategies.scaling import risk_aversion_for

DEFAULT_URGENCY = 2.0
URGENCIES = (0.0, *(step * 10.0**power for power in range(7) for step in (1, 2, 3, 5)))
MOST_BETTING_ASSETS = 16  # with more, schedules that bet take too long to search
SAME_SCORE = 2e-6  # of the basket's value


def repaced(
    config: Config, terms: Terms, legs: Sequence[Leg], fit: Fit | None, schedule: Schedule
) -> Terms:
    """The terms at the config's pace, for what the legs have left over the remaining schedule."""
    return Paces(Forecaster(config, terms, legs, fit, schedule)).settled()


def has_pace(config: Config) -> bool:
    """Whether urgency means anything to its strategy."""
    return issubclass(policy_named(config.strategy.name, config.folder), Acou)


class Paces:
    """A strategy without an urgency has no pace to be chosen, and is held against these."""

    def __init__(self, forecaster: Forecaster) -> None:
        self.forecaster, self._strategy = forecaster, forecaster.config.strategy
        self._inventory = forecaster.vector("workable")
        self._value = float(np.abs(self._inventory) @ forecaster.prices)
        self._courses: dict[float, tuple[Course, list[bool]]] = {}
        self.has_urgency = has_pace(forecaster.config)
        kind = policy_named(self._strategy.name, forecaster.config.folder)
        self._bets = (
            kind is Acou
            and forecaster.model.reverts
            and len(forecaster.legs) <= MOST_BETTING_ASSETS
        )

    def settled(self) -> Terms:
        urgency = self._strategy.urgency
        terms = replace(self.forecaster.terms, tails=self.forecaster.tails)
        if given := self._strategy.risk_aversion:
            return replace(terms, risk_aversion=given, urgency=None)
        if urgency == "auto" and self._value:
            urgency = self.best()
        elif urgency == "auto" or urgency is None:
            urgency = DEFAULT_URGENCY
        return replace(terms, risk_aversion=self.risk_aversion(urgency), urgency=urgency)

    def risk_aversion(self, urgency: float) -> float:
        forecaster = self.forecaster
        sizes = np.where(
            forecaster.vector("start_inventory"), self._inventory, forecaster.vector("size")
        )
        impact, horizon = forecaster.terms.impact, forecaster.schedule.horizon / DAY
        return risk_aversion_for(urgency, sizes, impact, forecaster.model.covariance, horizon)

    def best(self) -> float:
        """Downhill from a first guess. Of those that score the same, the slowest."""
        ladder, guess = URGENCIES, math.log1p(self._guess())
        place = min(range(len(ladder)), key=lambda place: abs(math.log1p(ladder[place]) - guess))
        # A bet can outweigh every urgency near the guess, and leave no slope there.
        for leap in ladder[place + 4 :: 4][: 2 * self._bets]:
            place = ladder.index(leap) if self._is_better(leap, ladder[place]) else place
        while place + 1 < len(ladder) and self._is_better(ladder[place + 1], ladder[place]):
            place += 1
        while place and not self._is_better(ladder[place], ladder[place - 1]):
            place -= 1
        return ladder[place]

    def _is_better(self, urgency: float, other: float) -> bool:
        """To finish counts before the score does."""
        one, two, price = self.at(urgency), self.at(other), self._strategy.risk_price
        if abs(more := one.left.sum() - two.left.sum()) > 1e-4 * self._value:
            return bool(more < 0)
        return one.score(price) < two.score(price) - SAME_SCORE * self._value

    def at(self, urgency: float) -> Course:
        return self._course(self.risk_aversion(urgency))[0]

    def resting(self, terms: Terms) -> list[bool]:
        """The legs for which it pays, unless what they save is not worth the delay."""
        return self._course(terms.risk_aversion * self.has_urgency)[1]

    def _course(self, risk_aversion: float) -> tuple[Course, list[bool]]:
        if risk_aversion not in self._courses:
            forecaster, price = self.forecaster, self._strategy.risk_price
            path = self._path(Acou(forecaster.problem(risk_aversion)))
            courses = [(forecaster.course(path, rests), rests) for rests in self._styles]
            self._courses[risk_aversion] = min(courses, key=lambda pair: pair[0].score(price))
        return self._courses[risk_aversion]

    @cached_property
    def _styles(self) -> list[list[bool]]:
        """The choices of legs to rest."""
        forecaster, config = self.forecaster, self.forecaster.config
        if config.orders.style != "auto" or not forecaster.quotes:
            return [resting_legs(config, forecaster.terms, forecaster.legs)]
        pays = forecaster.resting.pays(forecaster.prices)
        if config.paper.prices not in ("simulated", "exchange"):  # files fill none without volume
            pays = [pays[leg.number] and bool(leg.daily_volume) for leg in forecaster.legs]
        return [pays, [False] * len(pays)] if any(pays) else [pays]

    def _path(self, policy: Acou) -> Forecast:
        """A model that cannot be solved is left out, as the run itself would leave it."""
        if self._bets:
            with suppress(ValueError, ArithmeticError):
                return self.forecaster.path(policy, self.forecaster.model)
        return self.forecaster.path(policy, self._walks)

    @cached_property
    def _walks(self) -> OUModel:
        model = self.forecaster.model
        return model.without_reversion() if model.reverts else model

    def _guess(self) -> float:
        """Without limits, an urgency `u` costs about `c u / 2` in impact and risks `s / √(2u)`."""
        q, horizon = self._inventory, self.forecaster.schedule.horizon / DAY
        c = q @ self.forecaster.terms.impact @ q / horizon
        s = math.sqrt(abs(float(q @ self.forecaster.model.covariance @ q)) * horizon)
        return float((self._strategy.risk_price * s / (math.sqrt(2) * c)) ** (2 / 3))
