"""One tick, top to bottom."""

from bot.engine import halting, maker, sizing
from bot.engine.context import Context
from bot.engine.decision import Decider
from bot.engine.funds import within_funds
from bot.engine.history import History
from bot.engine.ledger import Ledger
from bot.engine.limits import Limits
from bot.engine.modelling import Modeller
from bot.engine.quotes import QuoteScreen
from bot.engine.reasons import REASONS, ROUTINE
from bot.engine.reconciling import Reconciler
from bot.engine.sending import Sender
from bot.engine.settlement import Settlement
from bot.engine.state import RunState


class Ticker:
    def __init__(self, context: Context, run: RunState, history: History) -> None:
        self._context, self._run = context, run
        self.ledger = Ledger(context, run)
        self.settlement = Settlement(context, run, self.ledger)
        self._decider = Decider(context, run)
        self.modeller = Modeller(context, run, history, refits=self._decider.policy.needs_model)
        self._reconciler = Reconciler(context, run)
        self._screen = QuoteScreen(context)
        self._limits = Limits(context.config, run)
        self._sender = Sender(context, run, self.settlement)

    def tick(self, number: int) -> None:
        context, run, began = self._context, self._run, self._context.clock.now()

        # Learn what happened. If a request fails here, the tick is tried again.
        self.settlement.settle(everything=True)
        self.ledger.book_funding()
        self.modeller.keep_up(run.schedule.time_of(number))
        self._reconciler.check_markets()
        account = context.exchange.account()
        quotes, now = self._screen.read(run.legs), context.clock.now()

        # Decide. Each leg's trade joins its carry, which is what it still owes the policy.
        self._begin(number)
        halting.halt_if_needed(context, run, self._reconciler.check_account(account))
        caps = self._limits.caps(quotes, account)
        policy, wanted = self._decider.decide(quotes, caps)
        self._limits.note_trades(wanted, caps)

        # Trade.
        try:
            if context.config.orders.style == "maker":
                slices = maker.replace_orders(run, self.settlement, quotes, caps, wanted)
                account = context.exchange.account() if slices else account  # cancels free funds
            else:
                slices = sizing.taker_slices(run.legs, quotes, caps)
            self._sender.send(within_funds(slices, account))
        finally:
            self._note_delays()
            context.journal.tick(run, now, policy, quotes, wanted)
        self._limits.note_duration(context.clock.now() - began)

    def _begin(self, number: int) -> None:
        run = self._run
        if missed := number - run.progress.last_tick - 1:
            message = f"Ticks missed: {missed}. The rest is planned for the time really left"
            self._context.warn("ticks_missed", message)
            for leg in run.legs:
                leg.fall_behind()
        run.progress.last_tick = number
        if number >= run.schedule.ticks and not any(leg.is_waiting for leg in run.legs):
            run.progress.grace_ticks += 1

    def _note_delays(self) -> None:
        for leg in self._run.legs:
            if leg.reason in ROUTINE or (leg.one_way and leg.size and not leg.workable):
                continue
            leg.fall_behind()
            if leg.reason in REASONS and leg.reason != "halted":
                level = "error" if leg.reason == "frozen" else "warning"
                self._context.warn(leg.reason, REASONS[leg.reason].capitalize(), leg.symbol, level)
