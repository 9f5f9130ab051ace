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
from strategies import Policy
from strategies.volume import Volume


class Observation(NamedTuple):
    time: datetime
    account: Account
    quotes: Quotes
    setbacks: list[Setback]  # of the legs that cannot trade now
    position_change: str | None  # by someone else, in words
    volume: Volume | None  # the market's, if the policy follows it


class Observer:
    def __init__(self, context: Context, run: RunState, history: History, policy: Policy) -> None:
        self._context, self._run = context, run
        self._ledger = Ledger(context, run)
        self.settlement = Settlement(context, run, self._ledger)
        self._modeller = Modeller(context, run, history, policy)
        self._reconciler, self._screen = Reconciler(context, run), QuoteScreen(context)

    def observe(self, number: int) -> Observation:
        """If a request fails here, the tick is tried again."""
        context, legs = self._context, self._run.legs
        self.settlement.settle(everything=True)
        self._ledger.book_funding()
        self._modeller.keep_up(self._run.schedule.time_of(number))
        volume = self._modeller.volume(self._run.schedule.time_of(number))
        self._reconciler.check_markets()
        account = context.exchange.account()
        (quotes, setbacks), now = self._screen.read(legs), context.clock.now()
        waiting = [leg for leg in legs if leg.is_waiting and leg.market.active]
        setbacks += [Setback(leg.symbol, "order_unknown") for leg in waiting]
        position_change = self._reconciler.check_account(account)
        return Observation(now, account, quotes, setbacks, position_change, volume)

    def look_back(self, until: datetime) -> None:
        """The last funding and candles of a run, for its report."""
        self._ledger.book_funding(at_once=True)
        self._modeller.read_candles(until)
