"""How long a candle is, from the times at which they open."""

import numpy as np

from adapters.files.cells.dates import DAY_MS, HOUR_MS, MINUTE_MS
from adapters.files.table import Integers, Misfit

USUAL_SHARE = 0.9
SHORTEST_MONTH_MS = 28 * DAY_MS
ROUND_BARS_MS = [minutes * MINUTE_MS for minutes in (1, 5, 10, 15, 30, 60, 240, 1440)]


def steady_bar_ms(times: Integers) -> int | None:
    """The step between most neighbours, if most share one."""
    if len(steps := _steps(times)) < 2:
        return None
    usual = _commonest(steps)
    return usual if np.mean(steps == usual) >= USUAL_SHARE else None


def infer_bar_ms(times: Integers, named_ms: int | None) -> int:
    """From distinct times in order. The file's name counts only where the times leave doubt."""
    if len(times) == 1:
        fitting = (unit for unit in (DAY_MS, HOUR_MS, MINUTE_MS) if times[0] % unit == 0)
        return named_ms or next(fitting, 1000)
    steps = _steps(times)
    if steps.min() >= SHORTEST_MONTH_MS and named_ms != DAY_MS:
        raise Misfit(1)
    usual, common = _commonest(steps), int(np.gcd.reduce(steps))
    if named_ms and common % named_ms == 0 and np.mean(steps == usual) <= 0.5:
        return named_ms
    # A few candles off the grid, as after an exchange's outage, do not shorten them all.
    if np.mean(steps % usual == 0) >= USUAL_SHARE:
        return usual
    if common % MINUTE_MS and (common % 1000 or common < steps.min()):
        raise Misfit(np.argmax(steps % usual != 0) + 1)
    return common


def rough_bar_ms(times: Integers) -> int | None:
    """The round length that prices were sampled at, if some were taken a little early or late."""
    steps = _steps(times)
    usual = np.median(steps) if len(steps) else 0
    bar_ms = next((bar for bar in ROUND_BARS_MS if abs(usual - bar) < bar / 10), None)
    return bar_ms if bar_ms and (steps % bar_ms).any() else None


def gap_starts(times: Integers, bar_ms: int) -> Integers:
    """The rows after which at least one candle is missing."""
    return np.flatnonzero(_steps(times) >= 2 * bar_ms)


def count_overlaps(times: Integers, bar_ms: int) -> int:
    return int(np.sum(_steps(times) < bar_ms))


def _steps(times: Integers) -> Integers:
    """A day on which the clocks change counts as a whole one."""
    steps = np.diff(times)
    if len(steps) and steps.min() >= DAY_MS - HOUR_MS:
        steps = (steps + DAY_MS // 2) // DAY_MS * DAY_MS
    return steps


def _commonest(steps: Integers) -> int:
    values, counts = np.unique(steps, return_counts=True)
    return int(values[counts.argmax()])
