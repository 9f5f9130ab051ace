"""One tick, top to bottom: observe, decide, execute."""

from bot.engine import finishing, lifecycle, outages
from bot.engine.carryover import Carryover
from bot.engine.context import Context
from bot.engine.decide.decider import Decider
from bot.engine.execute.executor import Executor
from bot.engine.observe.history import History
from bot.engine.observe.observer import Observer
from bot.engine.state import RunState


class TickRunner:
    def __init__(self, context: Context, run: RunState, history: History) -> None:
        self._context, self._run = context, run
        self._decider, self._carryover = Decider(context, run), Carryover(context, run)
        self.observer = Observer(context, run, history, self._decider.policy)
        self._executor = Executor(context, run, self.observer, self._decider.limits)

    def run(self, number: int) -> None:
        context, run, carryover = self._context, self._run, self._carryover
        began = context.clock.now()

        seen = self.observer.observe(number)
        carryover.begin(number)
        lifecycle.halt_if_needed(context, run, seen.position_changes)
        finishing.stop_loss(context, run, seen.quotes)

        decision = self._decider.decide(seen)
        carryover.adopt(decision)

        try:
            carryover.take(self._executor.execute(seen, decision))
        finally:
            carryover.finish(self.observer.settlement.shortfalls(), seen.time)
            context.journal.tick(run, seen.time, decision.policy, seen.quotes, decision.trades)
        outages.end_outage(run)
        self._decider.limits.note_duration(context.clock.now() - began)
