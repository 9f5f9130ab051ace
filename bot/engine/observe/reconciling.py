"""Holding our books against the exchange: its market rules, balances and positions."""

from dataclasses import replace
from datetime import timedelta
from decimal import Decimal

from adapters import Account, Unavailable
from adapters.records import ZERO
from bot.engine.backoff import Backoff
from bot.engine.context import Context
from bot.engine.state import Leg, RunState
from bot.text import plain

RULES_KEPT = timedelta(minutes=5)
RULES_KEPT_IN_DOUBT = timedelta(seconds=5)
DOUBTS = frozenset({"frozen", "market_closed", "invalid_order", "no_quote"})


class Reconciler:
    def __init__(self, context: Context, run: RunState) -> None:
        self._context, self._run = context, run
        self._symbols = context.config.symbols
        self._retry = Backoff(context.clock)
        self._rules_read_at = context.clock.now() - RULES_KEPT

    def check_markets(self) -> None:
        """A leg whose market is halted or delisted is frozen until it comes back."""
        now, legs = self._context.clock.now(), self._run.legs
        in_doubt = any(leg.blocker and leg.blocker.code in DOUBTS for leg in legs)
        if now - self._rules_read_at < (RULES_KEPT_IN_DOUBT if in_doubt else RULES_KEPT):
            return
        if not self._retry.is_due():
            return
        try:
            markets = self._context.exchange.markets(self._symbols)
        except Unavailable:
            self._retry.put_off()  # the rules we have are the best there are
            return
        self._rules_read_at = now
        for leg in legs:
            was_active = leg.market.active
            leg.market = markets.get(leg.symbol) or replace(leg.market, active=False)
            if leg.market.active and not was_active:
                self._context.tell("thawed", "The market trades again", leg.symbol)

    def check_account(self, account: Account) -> str | None:
        """Notes changes that our orders do not explain. Returns a reason to halt, if any."""
        halts = []
        for leg in self._run.legs:
            gap, seen_before = _unexplained(leg, account), leg.unconfirmed_change
            leg.unconfirmed_change = gap
            # One sighting may be a balance that lags behind a fill.
            if gap and gap * seen_before > 0 and leg.size:
                change = min(gap, seen_before, key=abs)
                leg.outside_change, leg.unconfirmed_change = (
                    leg.outside_change + change,
                    gap - change,
                )
                halts += self._announce(leg, change)
        return "; ".join(halts) or None

    def _announce(self, leg: Leg, change: Decimal) -> list[str]:
        moved = f"{'rose' if change > 0 else 'fell'} by {plain(abs(change))} {leg.market.base}"
        if leg.market.perpetual:
            return [f"the {leg.symbol} position {moved}: it was liquidated or traded from outside"]
        message = f"The balance {moved} outside this run. The order never grows, nor oversells"
        self._context.tell("outside_change", message, leg.symbol, "warning")
        return []


def _unexplained(leg: Leg, account: Account) -> Decimal:
    gap = leg.gap_to(account)
    if not (gap and leg.market.active):  # a delisted position is no longer reported
        return ZERO
    gap = max(gap - leg.pending("buy"), ZERO) if gap > 0 else min(gap + leg.pending("sell"), ZERO)
    return gap if abs(gap) >= leg.market.lot else ZERO
