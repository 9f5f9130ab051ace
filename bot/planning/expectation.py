"""What the model expects of a drafted run."""

import math
from collections.abc import Callable
from typing import Any

from bot.config.sections import Config
from bot.engine.decide.decider import located, make_policy
from bot.engine.execute.maker import resting_legs
from bot.planning.course import Course, Forecaster
from bot.planning.draft import Draft
from strategies import Policy, Twap

OnFailure = Callable[[str], None]


def forecaster_for(config: Config, draft: Draft, policy: Policy) -> Forecaster:
    run = draft.run
    volume = draft.history.usual_volume(run.schedule) if policy.needs_volume else None
    return Forecaster(config, run.terms, run.legs, run.fit, run.schedule, draft.quotes, volume)


def first_policy(config: Config, draft: Draft) -> Policy:
    policy = make_policy(config, draft.run)
    return Twap(policy.problem) if policy.needs_model and not draft.run.fit else policy


def course_of(
    forecaster: Forecaster, policy: Policy, on_failure: OnFailure = lambda cause: None
) -> Course | None:
    """None if the strategy fails here; the run has its fallbacks."""
    rests = resting_legs(forecaster.config, forecaster.terms, forecaster.legs)
    try:
        path = forecaster.path(policy, forecaster.fit.model if forecaster.fit else None)
        course = forecaster.course(path, rests)
    except (Exception, SystemExit) as error:
        on_failure(located(error))
        return None
    if not math.isfinite(course.score(1)):
        on_failure("its trades are not finite")
        return None
    return course


def expected_course(config: Config, draft: Draft) -> dict[str, Any] | None:
    """As `runs.plan` holds it."""
    run, policy = draft.run, first_policy(config, draft)
    if not (course := course_of(forecaster_for(config, draft, policy), policy)):
        return None
    totals = {kind: float(costs.sum()) for kind, costs in course.costs.items()}
    return {
        "times": course.path.times.tolist(),
        "inventory": course.path.inventory.tolist(),
        "impact_cost": totals["temporary_impact"] + totals["permanent_impact"],
        "crossing_cost": totals["spread"] + totals["fees"],
        "deviation": course.deviation if run.fit else 0.0,
        "finish": course.finish,
        "urgency": run.terms.urgency,
        "style": style_of(config, draft),
        "legs": expected_legs(config, draft, course),
    }


def style_of(config: Config, draft: Draft) -> str:
    run = draft.run
    rests = resting_legs(config, run.terms, run.legs)
    kinds = {rests[leg.number] for leg in run.legs if leg.size}
    return "mixed" if len(kinds) > 1 else "maker" if any(kinds) else "taker"


def expected_legs(config: Config, draft: Draft, course: Course | None) -> list[dict[str, Any]]:
    run, volumes = draft.run, draft.history.daily_volume().tolist()
    resting = resting_legs(config, run.terms, run.legs)
    figures = course.costs | {"maker_share": course.maker_share} if course else {}
    return [
        {
            "symbol": leg.symbol,
            "style": "maker" if rests else "taker",
            "daily_volume_share": float(leg.size) / volume if volume else None,
            **{name: float(values[leg.number]) for name, values in figures.items()},
        }
        for leg, volume, rests in zip(run.legs, volumes, resting, strict=True)
    ]
