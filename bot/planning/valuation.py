"""What the run is worth for certain, over its value at market, where that can be known."""

import numpy as np

from bot.planning.course import Course, Forecaster
from strategies import Acou, AlmgrenChriss, Policy, Twap
from strategies.forecast import fair_value
from strategies.montecarlo import monte_carlo
from strategies.participation import Pov, Vwap

FURTHEST_TAIL = 3  # deviations; a charge for risk beyond that says more of γ than of the run
PATHS = 50


def certain_value(forecaster: Forecaster, policy: Policy, course: Course) -> float | None:
    """The certainty equivalent of the policy that will run, after all its costs."""
    kind, reverts = type(policy), forecaster.model.reverts
    if kind in (AlmgrenChriss, Twap, Vwap, Pov) or (kind is Acou and not reverts):
        return _of_fixed_path(forecaster, course)
    if kind is not Acou or _is_restrained(forecaster, policy):
        return None
    problem, K = policy.problem, forecaster.terms.permanent_impact
    theta = fair_value(problem, forecaster.model, forecaster.prices, forecaster.limits["tradable"])
    return theta - (0 if K is None else float(problem.inventory @ K @ problem.inventory) / 2)


def _of_fixed_path(forecaster: Forecaster, course: Course) -> float | None:
    """Its profit is normal."""
    terms, left = forecaster.terms, course.path.inventory[-1]
    if (deviations := terms.risk_aversion * course.deviation / 2) > FURTHEST_TAIL:
        return None
    gain = course.reversion_gain - course.cost
    if terms.terminal_penalty is not None:
        gain -= float(left @ terms.terminal_penalty @ left)
    return gain - deviations * course.deviation


def _is_restrained(forecaster: Forecaster, policy: Policy) -> bool:
    """By a fee or a limit, from any trade that `θ` counts on."""
    limits, tradable = forecaster.limits, forecaster.limits["tradable"]
    if limits["one_way"][tradable].any() or limits["crossing_cost"][tradable].any():
        return True
    setting = policy, forecaster.model, forecaster.prices, forecaster.schedule.tick_days
    within, free = (
        monte_carlo(
            *setting, paths=PATHS, rng=np.random.default_rng(0), coarse=True, **terms
        ).profit
        for terms in (limits | {"grace": 0}, {"tradable": tradable})
    )
    return bool(np.abs(within - free).mean() > 1e-3 * np.abs(free).mean())
