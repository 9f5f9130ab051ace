"""The temporary impact that the fills imply, in the unit of the config's `impact_bps`."""

from typing import Any

import numpy as np

from bot.analysis.attribution import lasting_impact
from bot.analysis.record import DAY_S, Array, Leg, Record

FEWEST_TICKS = 3


def implied_impact_by_leg(record: Record) -> list[dict[str, Any] | None]:
    """Each tick's taker fills give one point: the price paid beyond the touch, against the rate."""
    taken = record.fills.loc[~record.fills.maker, ["leg", "tick", "quantity", "impact"]]
    points = taken.groupby(["leg", "tick"]).sum().reset_index()
    rates = points.quantity.to_numpy() * DAY_S / record.run.tick_s
    # An order also rides half of its own lasting impact, which `impact_bps` does not stand for.
    lasting = lasting_impact(record).diagonal()[points.leg] * points.quantity / 2
    slippage = (points.impact / points.quantity - lasting).to_numpy()
    rows = points.groupby("leg").indices
    return [
        _estimate(rates[chosen], slippage[chosen], _bps_per_eta(record, leg))
        if len(chosen := rows.get(leg.number, [])) >= FEWEST_TICKS
        else None
        for leg in record.legs
    ]


def _estimate(rates: Array, slippage: Array, bps_per_eta: float) -> dict[str, Any] | None:
    """Least squares through the origin: `slippage = η rate`."""
    if not bps_per_eta:
        return None
    eta = rates @ slippage / (rates @ rates)
    residuals = slippage - eta * rates
    error = np.sqrt(residuals @ residuals / (len(rates) - 1) / (rates @ rates))
    estimate = float(eta * bps_per_eta)
    return {
        "impact_bps": estimate,
        "standard_error_bps": float(error * bps_per_eta),
        "ticks": len(rates),
        "suggested_impact_bps": float(f"{estimate:.3g}") if eta > 2 * error else None,
    }


def _bps_per_eta(record: Record, leg: Leg) -> float:
    """`impact_bps = η |q₀| / (T S₀)`. A leg without a quantity keeps the scale it was given."""
    if leg.quantity:
        return float(1e4 * float(leg.quantity / leg.arrival_price) * DAY_S / record.horizon_s)
    eta = record.run.terms["impact"][leg.number][leg.number]
    return float((leg.impact_bps or 0) / eta) if eta else 0.0
