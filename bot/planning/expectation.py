"""What the model expects of a drafted run."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bot.config.sections import Config
from bot.engine.decide.decider import located, make_policy
from bot.engine.state import DAY
from bot.planning.draft import Draft
from bot.text import fields_of
from strategies import Twap
from strategies.forecast import forecast


def bounds_and_costs(draft: Draft) -> dict[str, Any]:
    """The keyword arguments that a forecast and a Monte Carlo share."""
    run = draft.run
    half_spreads = [
        quote.ask - quote.mid if (quote := draft.quotes.get(leg.symbol)) else 0 for leg in run.legs
    ]
    fees = [leg.market.taker_fee * leg.price for leg in run.legs]
    return {
        "lowest": run.vector("min_inventory"),
        "highest": run.vector("max_inventory"),
        "one_way": np.array([leg.one_way for leg in run.legs]),
        "crossing_cost": np.array([half_spreads, fees], np.float64).sum(axis=0),
        "tradable": np.array([leg.side != "watch" for leg in run.legs]),
    }


def expected_course(
    config: Config, draft: Draft, on_failure: Callable[[str], None] = lambda cause: None
) -> dict[str, Any] | None:
    """As `runs.plan` holds it. None if the strategy fails here; the run has its fallbacks."""
    run, policy = draft.run, make_policy(config, draft.run)
    if policy.needs_model and not run.fit:
        policy = Twap(run.problem())
    model, tick = run.fit.model if run.fit else None, run.schedule.tick / DAY
    try:
        course = forecast(policy, model, run.vector("price"), tick, **bounds_and_costs(draft))
    except (Exception, SystemExit) as error:
        on_failure(located(error))
        return None
    traded, permanent = course.inventory[0] - course.inventory[-1], run.terms.permanent_impact
    lasting_cost = 0 if permanent is None else float(traded @ permanent @ traded) / 2
    costs = fields_of(course, "impact_cost", "crossing_cost", "deviation")
    costs["impact_cost"] += lasting_cost
    if not np.isfinite([*costs.values(), course.inventory.sum()]).all():
        on_failure("its trades are not finite")
        return None
    return {"times": course.times.tolist(), "inventory": course.inventory.tolist()} | costs
