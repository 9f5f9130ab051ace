"""Keeping each market's rules up to date."""

from dataclasses import replace
from datetime import timedelta

from adapters import Unavailable
from bot.engine.backoff import Backoff
from bot.engine.context import Context
from bot.engine.state import RunState

RULES_KEPT = timedelta(minutes=5)
RULES_KEPT_IN_DOUBT = timedelta(seconds=5)
DOUBTS = frozenset({"frozen", "market_closed", "invalid_order", "no_quote"})


class MarketWatch:
    def __init__(self, context: Context, run: RunState) -> None:
        self._context, self._run = context, run
        self._retry = Backoff(context.clock, 2 * run.schedule.tick)
        self._read_at = context.clock.now() - RULES_KEPT

    def check(self) -> None:
        """A leg whose market is halted or delisted is frozen until it comes back."""
        now, legs = self._context.clock.now(), self._run.legs
        in_doubt = any(leg.last_setback in DOUBTS for leg in legs)
        if now - self._read_at < (RULES_KEPT_IN_DOUBT if in_doubt else RULES_KEPT):
            return
        if not self._retry.is_due():
            return
        try:
            markets = self._context.exchange.markets([leg.symbol for leg in legs])
        except Unavailable:
            self._retry.put_off()  # the rules we have are the best there are
            return
        self._read_at = now
        for leg in legs:
            was_active = leg.market.active
            leg.market = markets.get(leg.symbol) or replace(leg.market, active=False)
            if leg.market.active and not was_active:
                self._context.tell("thawed", "The market trades again", leg.symbol)
