"""The course that a policy is expected to take within the limits, and what that would cost."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from adapters import Quote
from adapters.lots import smallest_tail
from adapters.permanent_impact import Array
from adapters.records import BP, Side
from bot.config.sections import Config
from bot.engine.decide.limits import MOST_PARTS, collar_bps, largest_order
from bot.engine.state import DAY, Leg, Schedule, Terms
from bot.engine.state.schedule import grace
from bot.planning.impact_estimate import ASSUMED_VOLATILITY
from bot.planning.resting import BUNCHING, Resting
from strategies import Fit, OUModel, Policy, Problem
from strategies.forecast import Forecast, forecast
from strategies.volume import Volume

COSTS = ("temporary_impact", "permanent_impact", "spread", "fees")
LARGEST_TAIL, TAIL_COST = 0.01, 5e-6  # of the leg: its size, and its impact


@dataclass(frozen=True)
class Course:
    """Money is in the quote currency."""

    path: Forecast
    costs: dict[str, Array]  # by kind and leg
    maker_share: Array
    deviation: float
    reversion_gain: float  # from holding this path, if prices move as the model expects
    left: Array  # for each leg, the value that is still to be traded when the run ends

    @property
    def cost(self) -> float:
        return float(sum(costs.sum() for costs in self.costs.values()))

    @property
    def finish(self) -> float | None:
        """When the last order goes out, in days from the start. None if something is left."""
        steps = np.flatnonzero(self.path.trades.any(axis=1))
        return self.last_tick_in(steps[-1]) if len(steps) and not self.left.any() else None

    def last_tick_in(self, step: int) -> float:
        path, ticks = self.path, self.path.ticks[step]
        return float(path.times[step] + path.spans[step] * (ticks - 1) / ticks)

    def score(self, risk_price: float) -> float:
        return self.cost - self.reversion_gain + risk_price * self.deviation


@dataclass(frozen=True, eq=False)
class Forecaster:
    """For what the legs have left, over the schedule. Volume is taken to stay as it lately was."""

    config: Config
    terms: Terms
    legs: Sequence[Leg]
    fit: Fit | None
    schedule: Schedule
    quotes: Mapping[str, Quote] = field(default_factory=dict)
    volume: Volume | None = None

    def vector(self, name: str) -> Array:
        return np.array([getattr(leg, name) for leg in self.legs], np.float64)

    @cached_property
    def prices(self) -> Array:
        return self.vector("price")

    @cached_property
    def model(self) -> OUModel:
        """Without a fit, an assumed volatility sets the scale of risk."""
        if self.fit:
            return self.fit.model
        covariance = np.diag((ASSUMED_VOLATILITY * self.prices) ** 2)
        return OUModel(np.zeros_like(covariance), self.prices, covariance)

    def problem(self, risk_aversion: float) -> Problem:
        terms, horizon = self.terms, self.schedule.horizon / DAY
        inventory, penalty = self.vector("workable"), terms.terminal_penalty
        return Problem(inventory, terms.impact, risk_aversion, horizon, penalty, self.tails)

    @cached_property
    def tails(self) -> list[float] | None:
        """A fast schedule never quite ends, so the automatic pace trades its tail at once."""
        if self.config.strategy.urgency != "auto" or self.terms.terminal_penalty is not None:
            return None
        sizes = np.abs(self.vector("workable")) * self.vector("one_way")
        cheap = np.sqrt(TAIL_COST * sizes * self.prices / self.resting.slope)
        tails: list[float] = np.minimum(cheap, LARGEST_TAIL * sizes).tolist()
        return tails

    @cached_property
    def limits(self) -> dict[str, Any]:
        """The keyword arguments that a forecast and a Monte Carlo share."""
        legs, schedule = self.legs, self.schedule
        may_overrun = self.terms.terminal_penalty is None
        return {
            "lowest": self.vector("min_inventory"),
            "highest": self.vector("max_inventory"),
            "one_way": np.array([leg.one_way for leg in legs]),
            "crossing_cost": self._half_spreads + self._fees[0],
            "tradable": np.array([leg.side != "watch" for leg in legs]),
            "most_sold": np.array([self._most_in_a_tick(leg, "sell") for leg in legs]),
            "most_bought": np.array([self._most_in_a_tick(leg, "buy") for leg in legs]),
            "least": self._least,
            "grace": may_overrun * math.ceil(grace(schedule, self.config.limits) / schedule.tick),
            "volume": self.volume,
        }

    def path(self, policy: Policy, model: OUModel | None) -> Forecast:
        return forecast(policy, model, self.prices, self.schedule.tick_days, **self.limits)

    def course(self, path: Forecast, rests: Sequence[bool]) -> Course:
        traded, resting = np.abs(path.trades).sum(axis=0), self.resting
        share, delay = resting.outcome(path, rests)
        taker_fees, maker_fees = self._fees
        costs = (
            path.impact_costs(self.terms.impact) * (1 + BUNCHING * share),
            self._lasting_costs(path),
            traded * ((1 - share) * self._half_spreads + share * resting.adverse_selection),
            traded * ((1 - share) * taker_fees + share * maker_fees),
        )
        left = np.abs(path.inventory[-1])
        return Course(
            path,
            dict(zip(COSTS, costs, strict=True)),
            share,
            path.deviation(self.model, delay),
            path.drift_gain(self.model, self.prices),
            np.where(left < self._least, 0, left) * self.prices,
        )

    @cached_property
    def resting(self) -> Resting:
        tick = self.schedule.tick_days
        return Resting(
            half_spread=self._half_spreads,
            fee_gap=self._fees[0] - self._fees[1],
            move=np.sqrt(self.model.covariance.diagonal() * tick),
            slope=self.terms.impact.diagonal() / tick,
            tick=tick,
            ticks=self.schedule.ticks,
        )

    @cached_property
    def _half_spreads(self) -> Array:
        quotes = [self.quotes.get(leg.symbol) for leg in self.legs]
        return np.array([quote.ask - quote.mid if quote else 0 for quote in quotes], np.float64)

    @cached_property
    def _fees(self) -> Array:
        """For a unit: a row for takers, and one for makers."""
        rates = [(leg.market.taker_fee, leg.market.maker_fee) for leg in self.legs]
        fees: Array = np.array(rates, np.float64).T * self.prices
        return fees

    @cached_property
    def _least(self) -> Array:
        return np.array([smallest_tail(leg.rules, leg.price) for leg in self.legs], np.float64)

    def _lasting_costs(self, path: Forecast) -> Array:
        """`(q₀ᵀKq₀ − qᵀKq) / 2`: what is left is marked at the price that we have moved."""
        K, first, last = self.terms.permanent_impact, path.inventory[0], path.inventory[-1]
        costs: Array = 0 * first if K is None else (first * (K @ first) - last * (K @ last)) / 2
        return costs

    def _most_in_a_tick(self, leg: Leg, side: Side) -> float:
        asset, limits, price = self.config.assets[leg.number], self.config.limits, leg.price
        floor, ceiling = asset.floor_price or price, asset.ceiling_price or price
        if not leg.market.active or (floor > price if side == "sell" else ceiling < price):
            return 0
        tick, number, most = self.schedule.tick_days, leg.number, [self._within_collar(leg)]
        if largest := largest_order(leg.market, price):
            most.append(float(MOST_PARTS * largest))
        if limits.max_order_value:
            most.append(float(limits.max_order_value / price))
        if limits.max_volume_share != "off" and leg.daily_volume:
            most.append(max(limits.max_volume_share * leg.daily_volume * tick, self._least[number]))
        return min(most)

    def _within_collar(self, leg: Leg) -> float:
        """An order fills until its last unit, which slips twice as far as its average, meets it."""
        collar = collar_bps(self.config, self.config.assets[leg.number]) * BP * leg.price
        return float(collar) / (2 * self.terms.slope(leg.number, self.schedule.tick_days))
