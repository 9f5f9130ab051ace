"""Holding each leg against its market's volume."""

from collections.abc import Iterator
from datetime import timedelta

from bot.config.plugins import policy_named
from bot.engine.state import DAY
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
        elif volume and (days := float(abs(leg.start_inventory)) / volume) > HEAVY * (
            horizon / DAY
        ):
            enough = timedelta(minutes=round(min(days / BRISK, 1e4) * 1440) + 1)
            yield about(
                leg.symbol,
                "warning",
                f"the order is too large for its horizon: it is {days / (horizon / DAY):,.0%} of "
                f"the usual volume in {span(horizon)}, where impact is high and least certain; "
                f"over {roughly(enough)} it would be {BRISK:.0%}",
            )
