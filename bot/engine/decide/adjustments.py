"""What is laid over the policy's trades: a finish, or else jitter. Both keep within the caps."""

from bot.engine.decide.limits import Caps
from bot.engine.state import RunState
from bot.engine.state.orders import side_of

# A limit in money allows fewer units after a rise in price.
CAP_MARGIN = 0.9


def adjusted(
    run: RunState, caps: Caps, kept: list[float], trades: list[float], factor: float
) -> list[float]:
    """`kept` is each leg's backlog, which its trade is added to, and `factor` the jitter's."""
    number, result = run.progress.last_tick, list(trades)
    for leg, cap, backlog, trade in zip(run.legs, caps, kept, trades, strict=True):
        if leg.finish_tick is not None:
            owed = -float(leg.workable) / max(leg.finish_tick - number + 1, 1)
        elif factor != 1:
            later = CAP_MARGIN * cap[side_of(trade)].planned * (run.schedule.ticks - number - 1)
            owed = backlog + _varied(trade, factor, abs(float(leg.workable) + backlog) - later)
        else:
            continue
        result[leg.number] = min(max(owed, -cap["sell"].planned), cap["buy"].planned) - backlog
    return result


def _varied(trade: float, factor: float, needed: float) -> float:
    """Never under what is `needed` now for the later ticks to finish within their caps."""
    return trade * max(factor, min(needed / abs(trade), 1)) if trade else 0
