"""The terms that a run starts on: its impact, its pace, and which legs rest their orders."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from adapters import Quote
from adapters.permanent_impact import Array
from bot.config.sections import Config
from bot.engine.context import Context
from bot.engine.observe.history import History
from bot.engine.state import DAY, Leg, Schedule, Terms
from bot.engine.state.terms import LEAST_IMPACT_BPS
from bot.planning.course import Forecaster
from bot.planning.impact_estimate import Impact, estimate_impacts
from bot.planning.pace import Paces
from strategies import Fit
from strategies.scaling import impact_from_bps


def first_terms(
    context: Context,
    legs: list[Leg],
    quotes: Mapping[str, Quote],
    history: History,
    fit: Fit | None,
    schedule: Schedule,
) -> Terms:
    """It also gives each leg its `impact_bps`, and their source."""
    config, strategy = context.config, context.config.strategy
    stated = {leg.symbol: _stated_bps(config, leg, schedule) for leg in legs if leg.size}
    unstated = [leg for leg in legs if leg.size and stated[leg.symbol] is None]
    estimates = estimate_impacts(context, unstated, quotes, history, schedule)
    for leg in legs:
        if estimate := estimates.get(leg.symbol):
            leg.impact_bps, leg.impact_source = estimate.temporary_bps, estimate.source
        elif leg.size:
            leg.impact_bps, leg.impact_source = stated[leg.symbol], "config"
    bps = [max(leg.impact_bps or 0, LEAST_IMPACT_BPS) for leg in legs]
    terms = Terms(
        impact=np.array(strategy.impact or _diagonal(bps, legs, schedule.horizon / DAY)),
        permanent_impact=_permanent_impact(config, legs, estimates),
        terminal_penalty=_terminal_penalty(config),
        risk_aversion=0,
    )
    paces = Paces(Forecaster(config, terms, legs, fit, schedule, quotes))
    terms = paces.settled()
    if config.orders.style != "auto":
        return terms
    return replace(terms, resting=paces.resting(terms))


def _stated_bps(config: Config, leg: Leg, schedule: Schedule) -> float | None:
    if matrix := config.strategy.impact:
        rate = float(leg.size / leg.arrival_price) / (schedule.horizon / DAY)
        return 1e4 * matrix[leg.number][leg.number] * rate
    return config.assets[leg.number].impact_bps


def _permanent_impact(
    config: Config, legs: list[Leg], estimates: Mapping[str, Impact]
) -> Array | None:
    """It is estimated only for a leg that states no impact of either kind, not even zero."""
    if config.strategy.permanent_impact:
        return np.array(config.strategy.permanent_impact)
    bps = [
        estimates[asset.symbol].permanent_bps
        if asset.symbol in estimates and "permanent_impact_bps" not in asset.model_fields_set
        else asset.permanent_impact_bps
        for asset in config.assets
    ]
    return _diagonal(bps, legs, horizon=1) if any(bps) else None


def _diagonal(bps: list[float], legs: list[Leg], horizon: float) -> Array:
    sizes, prices = np.array([(leg.size, leg.arrival_price) for leg in legs], np.float64).T
    return np.diag(impact_from_bps(bps, sizes, prices, horizon))


def _terminal_penalty(config: Config) -> Array | None:
    penalty = config.strategy.terminal_penalty
    if isinstance(penalty, float | int):
        return penalty * np.eye(len(config.assets))
    return None if penalty == "flat" else np.array(penalty)
