"""What the plan expected trading to cost, in a form that a run's own cost can be held against."""

import numpy as np

from bot.analysis.attribution import moves_its_market
from bot.analysis.record import Array, Record

LEG_COSTS = ("temporary_impact", "permanent_impact", "spread", "fees")


def planned_by_leg(record: Record) -> Array:
    """In the quote currency, less the lasting impact that this run's market could not charge."""
    plan = record.run.plan
    if "legs" in plan:
        costs = np.array([sum(leg[name] for name in LEG_COSTS) for leg in plan["legs"]])
    else:
        costs = _shared_out(record)
    return np.asarray(costs - uncharged_by_leg(record))


def uncharged_by_leg(record: Record) -> Array:
    return np.zeros(len(record.legs)) if moves_its_market(record) else _lasting(record)


def _lasting(record: Record) -> Array:
    """Each leg's term of `½ xᵀ K x`."""
    plan, matrix = record.run.plan, record.run.terms.get("permanent_impact")
    if "legs" in plan:
        return np.array([leg["permanent_impact"] for leg in plan["legs"]], dtype=np.float64)
    traded = np.subtract(plan["inventory"][0], plan["inventory"][-1], dtype=np.float64)
    return 0 * traded if matrix is None else np.asarray(traded * (np.array(matrix) @ traded) / 2)


def _shared_out(record: Record) -> Array:
    """The first release kept only totals. Impact goes by `Σ η v² Δt`, and the rest by value."""
    plan, lasting = record.run.plan, _lasting(record)
    trades, lengths = np.diff(plan["inventory"], axis=0), np.diff(plan["times"])
    pushes = trades @ np.array(record.run.terms["impact"]) * trades
    temporary = _shares((pushes[lengths > 0] / lengths[lengths > 0, None]).sum(axis=0))
    return np.asarray(
        plan["crossing_cost"] * _shares(record.values)
        + (plan["impact_cost"] - lasting.sum()) * temporary
        + lasting
    )


def _shares(weights: Array) -> Array:
    return weights / weights.sum() if weights.sum() else np.full(len(weights), 1 / len(weights))
