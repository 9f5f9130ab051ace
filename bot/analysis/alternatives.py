"""What simpler schedules would have cost on the recorded prices, by the run's own impact model.

A run that stopped short is compared up to its last tick, with the rest marked at the last quote. A
run that completed early has no later prices, so a slower schedule trades its rest at the last ones.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bot.analysis.attribution import lasting_impact
from bot.analysis.record import DAY_S, Array, Record
from bot.analysis.shortfall import bps, money, ratio
from strategies import AlmgrenChriss, OUModel, Problem
from strategies.forecast import forecast
from strategies.scaling import impact_from_bps, risk_aversion_for

USUAL_URGENCY = 2
LEAST_IMPACT_BPS = 1e-9  # with none at all there is no optimal schedule
LUCK_DEVIATIONS = 2
FEWEST_TICKS = 10  # for a run's own prices to say how much they vary


@dataclass(frozen=True)
class _Steps:
    """The recorded market without our own permanent impact, a row for each step."""

    ends: Array  # in days from the start
    prices: Array
    half_spreads: Array


def modelled_costs(record: Record) -> dict[str, Any] | None:
    if not (record.values.any() and len(record.ticks.numbers)):
        return None
    steps, fee_rate = _steps(record), _fee_rate(record)
    paths = {
        "as_traded": _extended(record.ticks.inventory, len(steps.ends)),
        "twap": twap_inventory(record, steps.ends),
        "almgren_chriss": _almgren_chriss_inventory(record, steps.ends),
    }
    result: dict[str, Any] = {"fee_bps": None if fee_rate is None else 1e4 * fee_rate}
    for name, path in paths.items():
        cost = _cost(record, steps, path, fee_rate or 0.0)
        result[name] = {"shortfall": money(cost), "shortfall_bps": bps(cost, record.values.sum())}
    return result


def against_twap(record: Record, shortfall_bps: float, modelled: dict[str, Any]) -> dict[str, Any]:
    """Whether the market's moves alone could have put the run this far from TWAP.

    `modelled_difference_bps` prices both by the model, so that its errors cancel.
    """
    twap, as_traded = (modelled[name]["shortfall_bps"] for name in ("twap", "as_traded"))
    luck = None
    if record.fits or len(record.ticks.numbers) >= FEWEST_TICKS:
        deviation = max(_gap_deviation(record, f(record)) for f in (_covariance, _own_covariance))
        luck = bps(LUCK_DEVIATIONS * deviation, record.values.sum())
    return {
        "difference_bps": shortfall_bps - twap,
        "modelled_difference_bps": as_traded - twap,
        "luck_bps": luck,
        "within_luck": luck is None or abs(shortfall_bps - twap) <= luck,
    }


def _gap_deviation(record: Record, covariance: Array) -> float:
    """`√(Σ dᵀ Σ d Δt)` for the gap `d` between the two inventories, over the whole horizon.

    A trade adds a tick of its own, for the move between its quote and its fill.
    """
    ends, tick = _steps(record).ends, record.run.tick_s / DAY_S
    held = _extended(record.ticks.inventory, len(ends))
    gaps = held - twap_inventory(record, ends)
    trades = np.diff(np.vstack([record.start_inventory, held]), axis=0)
    variance = (gaps @ covariance * gaps).sum(axis=1) @ np.diff(ends, append=ends[-1])
    return float(np.sqrt(max(variance + (trades @ covariance * trades).sum() * tick, 0)))


def twap_inventory(record: Record, days: Array) -> Array:
    return np.outer(np.clip(1 - days * DAY_S / record.horizon_s, 0, 1), record.start_inventory)


def _almgren_chriss_inventory(record: Record, days: Array) -> Array:
    """One way and flat at the end, with the run's risk aversion and its first covariance."""
    start, impact = record.start_inventory, np.array(record.run.terms["impact"])
    covariance, horizon = _covariance(record), record.horizon_s / DAY_S
    impact = impact + np.diag(impact_from_bps(LEAST_IMPACT_BPS, start, record.arrival, horizon))
    aversion = record.run.terms["risk_aversion"]
    if not aversion and not record.fits:  # TWAP can start without either
        aversion = risk_aversion_for(USUAL_URGENCY, start, impact, covariance, horizon)
    policy = AlmgrenChriss(Problem(start, impact, aversion, horizon))
    model = OUModel(np.zeros_like(covariance), record.arrival, covariance)
    length = record.run.tick_s / DAY_S
    path = forecast(policy, model, record.arrival, length, one_way=True, tradable=start != 0)
    return np.column_stack([np.interp(days, path.times, leg) for leg in path.inventory.T])


def _covariance(record: Record) -> Array:
    """A run that fitted nothing has only its own prices to go by."""
    if record.fits:
        return np.array(record.fits[0].parameters["covariance"], dtype=np.float64)
    return _own_covariance(record)


def _own_covariance(record: Record) -> Array:
    moves = np.diff(_steps(record).prices[: len(record.ticks.numbers)], axis=0)
    elapsed_s = max(np.ptp(record.ticks.unix_times), record.run.tick_s)
    return np.asarray(moves.T @ moves * DAY_S / elapsed_s)


def _cost(record: Record, steps: _Steps, path: Array, fee_rate: float) -> float:
    start, permanent = record.start_inventory, lasting_impact(record)
    bought = np.diff(np.vstack([start, path]), axis=0)
    prices = steps.prices + (path - bought / 2 - start) @ permanent.T
    lengths = np.maximum(np.diff(steps.ends, prepend=0), record.run.tick_s / DAY_S)
    impact = ((bought @ np.array(record.run.terms["impact"])) * bought).sum(axis=1) / lengths
    crossing = np.abs(bought) * (steps.half_spreads + fee_rate * prices)
    last = steps.prices[-1] + permanent @ (path[-1] - start)
    timing = bought * (prices - record.arrival)
    return float(timing.sum() + crossing.sum() + impact.sum() + path[-1] @ (record.arrival - last))


def _steps(record: Record) -> _Steps:
    ticks, tick_s = record.ticks, record.run.tick_s
    ends_s = np.minimum((ticks.numbers + 1) * tick_s, record.horizon_s)
    if record.run.state == "completed":
        later = min(200, int(np.ceil((record.horizon_s - ends_s[-1]) / tick_s)))
        ends_s = np.append(ends_s, np.linspace(ends_s[-1], record.horizon_s, later + 1)[1:])
    before = np.vstack([record.start_inventory, ticks.inventory[:-1]])
    prices = ticks.mid - (before - record.start_inventory) @ lasting_impact(record).T
    count = len(ends_s)
    return _Steps(ends_s / DAY_S, _extended(prices, count), _extended(ticks.half_spread, count))


def _extended(rows: Array, count: int) -> Array:
    return np.pad(rows, ((0, count - len(rows)), (0, 0)), mode="edge")


def _fee_rate(record: Record) -> float | None:
    """What the run paid as a taker, or as a maker if it never took."""
    valued = record.fills[["fees", "value", "maker"]].dropna()
    fills = valued if valued.maker.all() else valued[~valued.maker]
    return ratio(fills.fees.sum(), fills.value.sum())
