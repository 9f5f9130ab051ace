"""Drafting what is left of a run, as if that were the whole order."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal

from bot.config.sections import Asset
from bot.config.values import Amount
from bot.config.versions import NO_AMOUNTS
from bot.engine.context import Context
from bot.planning.draft import Draft, draft_run
from bot.venues.venue import Venue


def draft_remainder(context: Context, venue: Venue, left: Mapping[str, Decimal]) -> Draft:
    """`left` is inventory by symbol, in place of those assets' amounts. No wallet is read."""
    config = context.config
    assets = [_in_units(a, left[a.symbol]) if a.symbol in left else a for a in config.assets]
    context.config = config.model_copy(update={"wallet": None, "assets": assets})
    try:
        draft = draft_run(context, venue, funded=True)
    finally:
        context.config = config
    drafted = [asset for asset in config.assets if asset.symbol in draft.run.by_symbol]
    return replace(draft, config=config.with_assets(drafted))


def _in_units(asset: Asset, inventory: Decimal) -> Asset:
    """Position limits go on only beside the side that they were given for."""
    side = "sell" if inventory > 0 else "buy"
    amounts = {side: Amount(abs(inventory), "")} if inventory else {}
    same_side = inventory and side == asset.side
    return asset.model_copy(update=amounts if same_side else NO_AMOUNTS | amounts)
