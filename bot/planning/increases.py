"""Holding a raised amount to the checks of `plan`, on what would then be left to trade."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from decimal import Decimal

from adapters.records import ZERO
from bot.config.sections import Config
from bot.engine.context import Context
from bot.engine.state import Leg, RunState
from bot.errors import InputError
from bot.planning.draft import Draft
from bot.planning.edits import Edits, refuse
from bot.planning.preflight import check_draft
from bot.planning.remainder import draft_remainder
from bot.store.runs import Run, checkpoint_time
from bot.venues.connecting import open_venue


def check_increases(edits: Edits, row: Run, read: Callable[[], RunState], live: bool) -> list[str]:
    """Returns the warnings, and refuses on an error. `read` gives the run as it would be now."""
    if not (raised := {leg.symbol for leg in edits.raised}):
        return []
    if edits.config.exchange.mode == "live" and not live:
        raise InputError("a raised amount is checked against the live account: add --live")
    draft = _draft(edits.config, row, read(), live)
    # The trader has gone on meanwhile, and the account that was read shows some of that.
    for symbol, left in _unsent(read()).items():
        if leg := draft.run.by_symbol.get(symbol):
            draft.run.put(replace(leg, start_inventory=left))
    findings = [each for each in check_draft(draft) if each.symbol in {None, *raised}]
    errors = [each.message for each in findings if each.level == "error"]
    refuse("what would be left to trade does not pass the checks of `plan`", errors)
    return [each.message for each in findings if each.level == "warning" and each.symbol]


def _draft(config: Config, row: Run, run: RunState, live: bool) -> Draft:
    until = {"horizon": None, "deadline": run.schedule.deadline, "tick": run.schedule.tick}
    rest = config.model_copy(update={"schedule": config.schedule.model_copy(update=until)})
    with closing(open_venue(config, live=live, resuming=run.schedule)) as venue:
        venue.restore(row.checkpoint["venue"], checkpoint_time(row))
        return draft_remainder(Context(rest, venue.exchange, venue.clock), venue, _unsent(run))


def _unsent(run: RunState) -> dict[str, Decimal]:
    return {leg.symbol: _unsent_of(leg) for leg in run.legs if leg.side != "both"}


def _unsent_of(leg: Leg) -> Decimal:
    """A spot sale is not cut to the holding, as the leg's own figures are: that is the check."""
    to_sell, to_buy = leg.to_target("sell"), leg.to_target("buy")
    if leg.side == "sell" and leg.size and not leg.market.perpetual:
        to_sell = leg.size - leg.filled - leg.fees_in_kind
    return max(to_sell - leg.pending("sell"), ZERO) - max(to_buy - leg.pending("buy"), ZERO)
