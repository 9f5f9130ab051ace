"""The run's life: it obeys commands, ticks when a tick is due, and ends."""

from collections.abc import Callable
from datetime import datetime, timedelta

from adapters import SetupError, Unavailable
from bot.engine import amending, lifecycle, outages
from bot.engine.cadence import Cadence
from bot.engine.context import Context
from bot.engine.ending import Ending
from bot.engine.observe.history import History
from bot.engine.state import ENDED, RunState
from bot.engine.tick import TickRunner
from bot.errors import StoreUnavailable

# How long the end of a run waits for its orders to be settled.
PATIENCE, SHORT_PATIENCE = timedelta(hours=6), timedelta(minutes=10)
PATIENCE_ON_STOPPING = timedelta(seconds=20)


class Trader:
    def __init__(self, context: Context, run: RunState, history: History) -> None:
        self.context, self.run, self._history = context, run, history
        self._set_up()
        self._has_ended = False
        self._tick_due: datetime | None = None
        #: The last step reached the database.
        self.recorded = True
        #: The last step met no outage.
        self.healthy = True

    @property
    def finished(self) -> bool:
        return self._has_ended and self.recorded

    def next_tick_after(self, time: datetime) -> datetime:
        return self._cadence.next_after(time)

    def step(self) -> None:
        """Safe to call at any time, and as often as one likes. Only `RunHeld` is expected of it."""
        self.recorded = self.healthy = True
        is_due = self._cadence.due(self.context.clock.now()) is not None
        next_tick = self.run.progress.last_tick + 1
        self._tick_due = self.run.schedule.time_of(next_tick) if is_due else None
        self._despite_outages(self._obey)
        if not self._has_ended:
            self._despite_outages(self._work)
        if self.run.state != "running" or not self.recorded or self._is_blind():
            self.settlement.withdraw()
        self.run.progress.next_tick_at = self.next_tick_after(self.context.clock.now())
        self._despite_outages(lambda: self.context.journal.end_step(self.run))

    def sit_out(self, error: Exception) -> None:
        """In place of a step, while this failure leaves the time in doubt."""
        code, self._tick_due = outages.tell_outage(self.context, error), None
        if not (self._has_ended or self._is_paused):
            outages.note_outage(self.run, code, str(error), self.context.clock.now())
        self._despite_outages(lambda: self.context.journal.end_step(self.run))

    def stand_down(self) -> None:
        """Leaves nothing resting, if the exchange answers soon enough."""
        clock = self.context.clock
        give_up_at = clock.now() + PATIENCE_ON_STOPPING
        self.settlement.withdraw()
        while clock.now() < give_up_at and any(order.may_rest for order in self.run.unsettled):
            clock.sleep(1)
            self.settlement.settle(everything=False)

    @property
    def _is_paused(self) -> bool:
        return self.run.state == "paused" and self.run.stands_still

    def _set_up(self) -> None:
        """For the terms that are in force."""
        context, run = self.context, self.run
        self._ticks = TickRunner(context, run, self._history)
        self.settlement = self._ticks.observer.settlement
        self._cadence = Cadence(context.config, run)
        self._ending = Ending(run, context.config.limits)
        self._ending_since: datetime | None = None
        run.progress.closing = False

    def _obey(self) -> None:
        command = self.context.journal.command()
        amended = not self._has_ended and amending.take_up(self.context, self.run)
        lifecycle.obey(self.context, self.run, command)
        if amended:
            self._set_up()
            self.settlement.withdraw()

    def _work(self) -> None:
        now = self.context.clock.now()
        may_tick = self.recorded and not self._is_paused and not self._is_over(now)
        if may_tick and (number := self._cadence.due(now)) is not None:
            self._ticks.run(number)
        else:
            self.settlement.settle(everything=False)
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

    def _end(self, now: datetime) -> None:
        run = self.run
        self._ending_since = self._ending_since or now
        self.settlement.withdraw()
        if not run.unsettled:
            self.settlement.settle(everything=True)  # a last look for any that were written off
        if run.unsettled and now < self._ending_since + self._patience():
            return
        self._ticks.observer.look_back(min(now, self._ending.cutoff))
        run.progress.closing = True
        self.context.journal.commit(run)
        if self.context.journal.pending(run):  # it may leave more to do
            return
        lifecycle.end(self.context, run, *self._ending.outcome(), now)
        self._has_ended = True

    def _despite_outages(self, work: Callable[[], None]) -> None:
        try:
            work()
        except (StoreUnavailable, Unavailable, SetupError) as error:
            self.healthy = False
            self.recorded &= not isinstance(error, StoreUnavailable)
            code = outages.tell_outage(self.context, error)
            if self._tick_due and not (self._has_ended or self._is_paused):
                outages.note_outage(self.run, code, str(error), self._tick_due)
