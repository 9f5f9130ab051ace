"""`unwinder simulate`: the strategy's profit over many paths of the model itself."""

from typing import Any

import numpy as np

from bot.config.sections import Config
from bot.engine.decide.decider import located, make_policy
from bot.engine.state import RunState
from bot.errors import InputError
from bot.planning.expectation import forecaster_for
from bot.planning.plan import drafted
from bot.studies.summary import standard_error, worst_mean
from strategies import OUModel, Policy
from strategies.forecast import fair_value
from strategies.montecarlo import Simulation, monte_carlo

PERCENTILES = (1, 5, 25, 50, 75, 95, 99)


def simulate(config: Config, paths: int, live: bool) -> dict[str, Any]:
    with drafted(config, live) as (draft, _):
        run, policy = draft.run, make_policy(config, draft.run)
    if not run.fit:
        raise InputError(
            f"there is no model to simulate ({draft.no_fit_because}); add candles, or give "
            '[strategy.model] with estimator = "fixed"'
        )
    model, prices = run.fit.model, run.vector("price")
    terms = forecaster_for(config, draft, policy).limits
    result = _run_paths(config, run, policy, model, paths, terms)
    profit = result.profit
    percentiles = np.percentile(profit, PERCENTILES).tolist()
    return {
        "name": config.name,
        "strategy": config.strategy.name,
        "quote_currency": config.quote_currency,
        "paths": paths,
        "mean": float(profit.mean()),
        "mean_se": standard_error(profit),
        "std": float(profit.std(ddof=1)),
        "tail": -worst_mean(-profit),
        "certainty_equivalent": result.certainty_equivalent,
        "theta": fair_value(run.problem(), model, prices, terms["tradable"]),
        "shortfall_bps": -1e4 * float(profit.mean()) / float(run.value),
        "percentiles": dict(zip(map(str, PERCENTILES), percentiles, strict=True)),
    }


def _run_paths(
    config: Config, run: RunState, policy: Policy, model: OUModel, paths: int, terms: dict[str, Any]
) -> Simulation:
    name = config.strategy.name
    try:
        result = monte_carlo(
            policy,
            model,
            run.vector("price"),
            run.schedule.tick_days,
            paths=paths,
            rng=np.random.default_rng(config.paper.seed),
            permanent_impact=run.terms.permanent_impact,
            **terms,
        )
    except Exception as error:
        raise InputError(f"strategy.name: {name} failed ({located(error)})") from None
    if not np.isfinite(result.profit).all():
        raise InputError(f"strategy.name: {name} gave trades that are not finite")
    return result
