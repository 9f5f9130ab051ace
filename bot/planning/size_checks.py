"""Holding each leg against its market's volume."""

from collections.abc import Iterator
from datetime import timedelta

from bot.config.plugins import policy_named
from bot.engine.state import DAY, Leg
from bot.planning.draft import Draft
from bot.planning.findings import Finding, about
from bot.text import roughly, span
from strategies.impact import BRISK

HEAVY = 0.15  # of the market's volume


def check_sizes(draft: Draft) -> Iterator[Finding]:
    config, horizon = draft.config, draft.run.schedule.horizon
    follows_volume = policy_named(config.strategy.name, config.folder).needs_volume
    for leg, volume in zip(draft.run.legs, draft.history.daily_volume().tolist(), strict=True):
        if not volume and follows_volume and leg.size:
            text = f"its volume is not known, so {config.strategy.name} trades it at an even pace"
            yield about(leg.symbol, "warning", text)
        elif volume:
            yield from _check_size(leg, volume, horizon)


def _check_size(leg: Leg, daily_volume: float, horizon: timedelta) -> Iterator[Finding]:
    days_of_volume = float(abs(leg.start_inventory)) / daily_volume
    if (share := days_of_volume / (horizon / DAY)) > HEAVY:
        enough = timedelta(minutes=round(min(days_of_volume / BRISK, 1e4) * 1440) + 1)
        text = (
            f"the order is too large for its horizon: it is {share:,.0%} of "
            f"the usual volume in {span(horizon)}, where impact is high and least certain; "
            f"over {roughly(enough)} it would be {BRISK:.0%}"
        )
        yield about(leg.symbol, "warning", text)
