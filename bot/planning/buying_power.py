"""Whether the account has the cash or the margin for a drafted run."""

from collections.abc import Iterator
from decimal import Decimal

from adapters import Account
from adapters.records import ZERO, Side
from bot.config.sections import Config
from bot.engine.state.legs import Leg, free
from bot.planning.account_review import held_elsewhere
from bot.planning.draft import Draft
from bot.planning.findings import Finding


def check_buying_power(config: Config, draft: Draft, account: Account) -> Iterator[Finding]:
    legs, currency = draft.run.legs, config.quote_currency
    available = free(currency, account)
    what = "free margin" if legs[0].market.perpetual else "free balance, with what is sold,"
    if not legs[0].market.perpetual:
        available += sum(leg.size * leg.price for leg in legs if leg.side == "sell")
    certain = sum((_funds_for(leg, account) for leg in legs if leg.side != "both"), ZERO)
    possible = certain + sum(_funds_for(leg, account) for leg in legs if leg.side == "both")
    if possible > available:
        is_error = certain > available or not available
        elsewhere = held_elsewhere(draft.review, currency)
        mend = f"move the {elsewhere} to the trading account" if elsewhere else "deposit more"
        yield Finding(
            "error" if is_error else "warning",
            f"{currency}: the run {'needs' if is_error else 'may need'} {possible:,.2f}, but the "
            f"{what} is {available:,.2f}; {mend}, or trade less",
        )


def _funds_for(leg: Leg, account: Account) -> Decimal:
    if not leg.market.perpetual:
        return ZERO if leg.side == "sell" else leg.size * leg.price
    side: Side = "sell" if leg.side == "sell" else "buy"
    added = leg.size if leg.side == "both" else max(leg.size - leg.closable(side), ZERO)
    return added * leg.price / (account.leverage.get(leg.symbol) or 1)
