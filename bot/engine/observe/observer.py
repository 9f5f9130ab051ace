"""The first step of a tick: learning what has happened."""

from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from adapters import Account
from bot.engine.context import Context
from bot.engine.observe.booking import Ledger
from bot.engine.observe.estimation import Modeller
from bot.engine.observe.history import History
from bot.engine.observe.holdings import HoldingWatch, PositionChange
from bot.engine.observe.markets import MarketWatch
from bot.engine.observe.quotes import Quotes, QuoteScreen
from bot.engine.observe.settlement import Settlement
from bot.engine.observe.units import UnitWatch
from bot.engine.state import Leg, RunState, Setback
from strategies import Policy
from strategies.volume import Volume


class Observation(NamedTuple):
    time: datetime
    account: Account
    quotes: Quotes  # the usable ones
    setbacks: list[Setback]  # of the legs that cannot trade now
    position_changes: list[PositionChange]
    volume: Volume | None  # the market's, if the policy follows it


class Observer:
    def __init__(self, context: Context, run: RunState, history: History, policy: Policy) -> None:
        self._context, self._run = context, run
        self._ledger = Ledger(context, run)
        self.settlement = Settlement(context, run, self._ledger)
        self._modeller = Modeller(context, run, history, policy)
        self._markets, self._holdings = MarketWatch(context, run), HoldingWatch(context, run)
        self._screen, self._units = QuoteScreen(context), UnitWatch(context, run)

    def observe(self, number: int) -> Observation:
        """If a request fails here, the tick is tried again."""
        context, legs = self._context, self._run.legs
        self.settlement.settle(everything=True)
        self._ledger.book_funding()
        self._modeller.keep_up(self._run.schedule.time_of(number))
        volume = self._modeller.volume(self._run.schedule.time_of(number))
        self._markets.check()
        account = context.exchange.account()
        fetched, now = self._screen.fetch(legs), context.clock.now()
        self._units.check(fetched, account, now)
        quotes, setbacks = self._screen.screen(legs, fetched)
        self._units.check_believed_prices()
        changes = self._holdings.check(account, now)
        setbacks += self._holdings.setbacks(now)
        for leg in legs:
            if leg.unit_change:
                setbacks.append(Setback(leg.symbol, "unit_changed", leg.unit_change))
            elif leg.is_waiting and leg.market.active:
                setbacks.append(Setback(leg.symbol, "order_unknown", leg.orders[0].doubt))
        return Observation(now, account, quotes, setbacks, changes, volume)

    def requote(self, legs: Sequence[Leg]) -> tuple[Quotes, list[Setback]]:
        return self._screen.screen(legs, self._screen.fetch(legs))

    def look_back(self, until: datetime) -> None:
        """The last funding and candles of a run, for its report."""
        self._ledger.book_funding(at_once=True)
        self._modeller.read_candles(until)
