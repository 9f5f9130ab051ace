"""The first step of a tick: learning what has happened."""

from datetime import datetime
from typing import NamedTuple

from adapters import Account
from bot.engine.context import Context
from bot.engine.observe.booking import Ledger
from bot.engine.observe.estimation import Modeller
from bot.engine.observe.history import History
from bot.engine.observe.quotes import Quotes, QuoteScreen
from bot.engine.observe.reconciling import Reconciler
from bot.engine.observe.settlement import Settlement
from bot.engine.state import RunState, Setback


class Observation(NamedTuple):
    time: datetime
    account: Account
    quotes: Quotes
    setbacks: list[Setback]  # of the legs that cannot trade now
    position_change: str | None  # by someone else, in words


class Observer:
    def __init__(self, context: Context, run: RunState, history: History, refits: bool) -> None:
        self._context, self._run = context, run
        self._ledger = Ledger(context, run)
        self.settlement = Settlement(context, run, self._ledger)
        self._modeller = Modeller(context, run, history, refits)
        self._reconciler, self._screen = Reconciler(context, run), QuoteScreen(context)

    def observe(self, number: int) -> Observation:
        """If a request fails here, the tick is tried again."""
        context, legs = self._context, self._run.legs
        self.settlement.settle(everything=True)
        self._ledger.book_funding()
        self._modeller.keep_up(self._run.schedule.time_of(number))
        self._reconciler.check_markets()
        account = context.exchange.account()
        (quotes, setbacks), now = self._screen.read(legs), context.clock.now()
        waiting = [leg for leg in legs if leg.is_waiting and leg.market.active]
        setbacks += [Setback(leg.symbol, "order_unknown") for leg in waiting]
        return Observation(now, account, quotes, setbacks, self._reconciler.check_account(account))

    def look_back(self, until: datetime) -> None:
        """The last funding and candles of a run, for its report."""
        self._ledger.book_funding(at_once=True)
        self._modeller.read_candles(until)
