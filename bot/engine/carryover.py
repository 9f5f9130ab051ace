"""What one tick leaves for the next: each leg's backlog, its delay and its blocker."""

from collections.abc import Iterable
from datetime import datetime

from bot.engine.context import Context
from bot.engine.decide.decider import Decision
from bot.engine.state import Leg, RunState
from bot.engine.state.blockers import REASONS, ROUTINE, Blocker, Setback
from bot.engine.state.run import HELD

MOST_COLLAR_CUTS = 3


def start_afresh(run: RunState, legs: Iterable[Leg], now: datetime) -> None:
    """A new schedule owes nothing to the old one, so these legs have no catching up to do."""
    first = run.next_tick(now)
    for leg in legs:
        leg.behind, leg.delayed, leg.fresh_tick = False, False, first
        leg.pace = abs(float(leg.workable)) / max(run.schedule.ticks - first, 1)


def renew_grace(run: RunState) -> None:
    run.progress.grace_ticks = 0


class Carryover:
    def __init__(self, context: Context, run: RunState) -> None:
        self._context, self._run = context, run
        self._earlier: dict[str, Blocker] = {}

    def begin(self, number: int) -> None:
        run = self._run
        if missed := number - run.progress.last_tick - 1:
            message = f"Ticks missed: {missed}. The rest is planned for the time really left"
            self._context.warn("ticks_missed", message)
            for leg in run.legs:
                if number != leg.fresh_tick:
                    leg.behind = leg.delayed = True
        run.progress.last_tick = number
        if number >= run.schedule.ticks and not any(leg.is_waiting for leg in run.legs):
            run.progress.grace_ticks += 1

    def adopt(self, decision: Decision, now: datetime) -> None:
        legs = self._run.legs
        self._earlier = {leg.symbol: leg.blocker for leg in legs if leg.blocker}
        for leg, trade, backlog in zip(legs, decision.trades, decision.backlogs, strict=True):
            leg.owed, leg.owed_at, leg.behind, leg.blocker = backlog, leg.dispatched, False, None
            if not leg.delayed:
                leg.pace = max(leg.pace, abs(trade))
        self.take(decision.setbacks, now)

    def take(self, setbacks: Iterable[Setback], now: datetime) -> None:
        for symbol, code, detail, crossing in setbacks:
            leg, earlier = self._run.by_symbol[symbol], self._earlier.get(symbol)
            if code == "unfilled":
                leg.behind = leg.delayed = True
                continue
            since = earlier.since if earlier and earlier.code == code else now
            leg.blocker = Blocker(code, since, detail)
            if code == "invalid_order" and crossing:
                leg.collar_cuts = min(leg.collar_cuts + 1, MOST_COLLAR_CUTS)

    def note_delays(self) -> None:
        for leg in self._run.legs:
            code = leg.blocker and leg.blocker.code
            if not code or code in ROUTINE or (leg.one_way and leg.size and not leg.workable):
                continue
            leg.behind = leg.delayed = True
            if code in REASONS and code not in HELD:
                level = "error" if code == "frozen" else "warning"
                self._context.warn(code, REASONS[code].capitalize(), leg.symbol, level)
