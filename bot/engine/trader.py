"""The run's life: it obeys commands, ticks when a tick is due, and ends."""

from collections.abc import Callable
from datetime import datetime, timedelta

from adapters import SetupError, Unavailable
from bot.engine.context import Context
from bot.engine.ending import Ending
from bot.engine.history import History
from bot.engine.state import ENDED, RunState
from bot.engine.tick import Ticker
from bot.errors import StoreUnavailable

# How long the end of a run waits for its orders to be settled.
PATIENCE, SHORT_PATIENCE = timedelta(hours=6), timedelta(minutes=10)
PATIENCE_ON_STOPPING = timedelta(seconds=20)


class Trader:
    def __init__(self, context: Context, run: RunState, history: History) -> None:
        self.context, self.run = context, run
        self._ticker = Ticker(context, run, history)
        self._settlement = self._ticker.settlement
        self._ending = Ending(run, context.config.limits)
        self._ending_since: datetime | None = None
        self._has_ended = False
        #: The last step reached the database.
        self.recorded = True
        #: The last step met no outage.
        self.healthy = True

    @property
    def finished(self) -> bool:
        return self._has_ended and self.recorded

    @property
    def next_tick_at(self) -> datetime:
        schedule = self.run.schedule
        return schedule.time_of(schedule.number_at(self.context.clock.now()) + 1)

    def step(self) -> None:
        """Safe to call at any time, and as often as one likes. Only `RunHeld` is expected of it."""
        self.recorded = self.healthy = True
        self._despite_outages(self._obey)
        if not self._has_ended:
            self._despite_outages(self._work)
        if self.run.state != "running" or not self.recorded or self._is_blind():
            self._settlement.withdraw()
        self._despite_outages(lambda: self.context.journal.end_step(self.run))

    def distrust_resting_orders(self) -> None:
        """After a restart, they are cancelled at the first look."""
        for order in self.run.unsettled:
            order.unwanted = order.request.post_only

    def stand_down(self) -> None:
        """Leaves nothing resting, if the exchange answers soon enough."""
        clock = self.context.clock
        give_up_at = clock.now() + PATIENCE_ON_STOPPING
        self._settlement.withdraw()
        while clock.now() < give_up_at and any(order.may_rest for order in self.run.unsettled):
            clock.sleep(1)
            self._settlement.settle(everything=False)

    def _work(self) -> None:
        run, now = self.run, self.context.clock.now()
        number = run.schedule.number_at(now)
        may_tick = self.recorded and run.state in ("running", "halted") and not self._is_over(now)
        if may_tick and number > run.progress.last_tick:
            self._ticker.tick(number)
        else:
            self._settlement.settle(everything=False)
        if self._is_over(now):
            self._end(now)

    def _is_over(self, now: datetime) -> bool:
        return self.run.state in ENDED or self._ending.is_due(now)

    def _is_blind(self) -> bool:
        """A tick has been failing for longer than a quote is good for."""
        run, oldest = self.run, self.context.config.limits.max_quote_age
        if self.healthy:
            return False
        return self.context.clock.now() - run.schedule.time_of(run.progress.last_tick + 1) > oldest

    def _patience(self) -> timedelta:
        run = self.run
        hopeful = [order for leg in run.legs if leg.market.active for order in leg.orders]
        if run.progress.cancelling:
            hopeful = [order for order in hopeful if order.may_rest]
        return PATIENCE if hopeful else SHORT_PATIENCE

    def _obey(self) -> None:
        run, tell, command = self.run, self.context.tell, self.context.journal.command()
        if command == "cancel":
            run.progress.cancelling = True
        elif command == "pause" and run.state == "running":
            run.state = "paused"
            tell("paused", "Paused. `unwinder resume` goes on, toward the same deadline")
        elif command == "resume" and run.state in ("paused", "halted"):
            if run.state == "halted":
                run.progress.accepted_loss = max(run.loss, run.progress.accepted_loss)
            run.state, run.reason = "running", None
            tell("resumed", "Resumed")

    def _end(self, now: datetime) -> None:
        run, ticker = self.run, self._ticker
        self._ending_since = self._ending_since or now
        self._settlement.withdraw()
        if not run.unsettled:
            self._settlement.settle(everything=True)  # a last look for any that were written off
        if run.unsettled and now < self._ending_since + self._patience():
            return
        ticker.ledger.book_funding(at_once=True)
        ticker.modeller.read_candles(min(now, self._ending.cutoff))
        run.state, run.reason = self._ending.outcome()
        run.ended_at, self._has_ended = now, True
        message = run.state.capitalize() + (f": {run.reason}" if run.reason else "")
        self.context.tell("ended", message, level="info" if run.state == "completed" else "warning")

    def _despite_outages(self, work: Callable[[], None]) -> None:
        warn = self.context.warn
        try:
            work()
            return
        except StoreUnavailable as error:
            self.recorded = False
            warn("database_down", f"No order is sent until it is back: {error}", level="error")
        except Unavailable as error:
            warn("exchange_down", f"Waiting for the exchange: {error}")
        except SetupError as error:
            warn("access_denied", f"Trading waits until this is mended: {error}", level="error")
        self.healthy = False
