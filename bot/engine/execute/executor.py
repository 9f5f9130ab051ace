"""The last step of a tick: from each leg's backlog to orders at the exchange."""

from collections.abc import Iterator

from bot.engine.context import Context
from bot.engine.decide.decider import Decision
from bot.engine.execute import maker, sizing
from bot.engine.execute.funds import within_funds
from bot.engine.execute.sending import Sender
from bot.engine.observe.observer import Observation
from bot.engine.observe.settlement import Settlement
from bot.engine.state import RunState, Setback


def execute(
    context: Context, run: RunState, settlement: Settlement, seen: Observation, decision: Decision
) -> Iterator[Setback]:
    """Setbacks are given as they happen, so that an outage half way loses none."""
    account, quotes, caps = seen.account, seen.quotes, decision.caps
    if any(rests := maker.resting_legs(context.config, run.terms, run.legs)):
        slices = maker.replace_orders(run, settlement, quotes, caps, decision.trades, rests)
        account = context.exchange.account() if slices else account  # cancels free funds
    else:
        slices = sizing.taker_slices(run.legs, quotes, caps)
        served = {piece.leg.symbol for piece in slices}
        for leg in run.legs:
            if leg.symbol not in served and not leg.blocker and leg.backlog:
                yield Setback(leg.symbol, "below_minimum")
    slices, short_of_funds = within_funds(slices, account)
    yield from short_of_funds
    yield from Sender(context, run, settlement).send(slices)
