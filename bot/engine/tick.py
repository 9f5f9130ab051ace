"""One tick, top to bottom."""

from collections.abc import Mapping, Sequence
from datetime import timedelta

import numpy as np

from adapters import Account, Quote
from adapters.records import Side
from bot.engine import maker
from bot.engine.context import Context
from bot.engine.decision import Decider
from bot.engine.history import History
from bot.engine.ledger import Ledger
from bot.engine.legs import Leg
from bot.engine.limits import BP, NO_ROOM, Limits, within_funds
from bot.engine.modelling import Modeller
from bot.engine.quotes import QuoteScreen
from bot.engine.reasons import REASONS, ROUTINE
from bot.engine.reconciling import Reconciler
from bot.engine.sending import Sender
from bot.engine.settlement import Settlement
from bot.engine.sizing import Cap, Slice, crossing
from bot.engine.state import RunState
from bot.engine.terms import DAY
from strategies import Tick

SLOWEST_TICK = timedelta(seconds=30)  # any longer, and it was an outage

Quotes = Mapping[str, Quote]  # the usable ones
Caps = Mapping[Side, Cap]
BLOCKED: Caps = {"sell": NO_ROOM, "buy": NO_ROOM}


class Ticker:
    def __init__(self, context: Context, run: RunState, history: History) -> None:
        self._context, self._run, self._symbols = context, run, context.config.symbols
        self.ledger = Ledger(context, run)
        self.settlement = Settlement(context, run, self.ledger)
        self._decider = Decider(context, run)
        self.modeller = Modeller(context, run, history, refits=self._decider.policy.needs_model)
        self._reconciler = Reconciler(context, run)
        self._screen = QuoteScreen(context)
        self._limits = Limits(context.config, run)
        self._sender = Sender(context, run, self.settlement)

    def tick(self, number: int) -> None:
        """Until `_begin`, a failure leaves the tick to be tried again."""
        context, run, began = self._context, self._run, self._context.clock.now()
        self.settlement.settle(everything=True)
        self.ledger.book_funding()
        self.modeller.keep_up(run.schedule.time_of(number))
        self._reconciler.check_markets()
        account = context.exchange.account()
        quotes, now = self._read_quotes(), context.clock.now()

        self._begin(number)
        self._halt_on(self._reconciler.check_account(account) or self._excess_loss())
        caps = [self._caps(leg, quotes, account) for leg in run.legs]
        policy, wanted = self._decider.decide(self._question(number, quotes, caps))
        for leg, trade, leg_caps in zip(run.legs, wanted, caps, strict=True):
            _owe(leg, trade, leg_caps)

        try:
            if context.config.orders.style == "maker":
                slices = self._maker_slices(quotes, caps, wanted)
                account = context.exchange.account() if slices else account  # cancels free funds
            else:
                slices = self._taker_slices(quotes, caps)
            self._sender.send(within_funds(slices, account))
        finally:
            self._note_delays()
            context.journal.tick(run, now, policy, quotes, wanted)
        self._limits.stride = (
            min(context.clock.now() - began, SLOWEST_TICK) // run.schedule.tick + 1
        )

    def _read_quotes(self) -> Quotes:
        read = self._context.exchange.quotes(self._symbols)
        now, usable = self._context.clock.now(), {}
        for leg in self._run.legs:
            quote = read.get(leg.symbol)
            leg.reason = self._screen.admit(leg, quote, now) if leg.market.active else "frozen"
            if quote and not leg.reason:
                usable[leg.symbol] = quote
        return usable

    def _begin(self, number: int) -> None:
        run = self._run
        if missed := number - run.progress.last_tick - 1:
            message = f"{missed} ticks were missed; the rest is planned for the time really left"
            self._context.warn("ticks_missed", message)
            for leg in run.legs:
                leg.fall_behind()
        run.progress.last_tick = number
        if number >= run.schedule.ticks and not any(o.unclear_since for o in run.unsettled):
            run.progress.grace_ticks += 1

    def _excess_loss(self) -> str | None:
        run, limit = self._run, self._context.config.limits.max_loss_bps
        if (
            limit
            and run.state == "running"
            and run.loss - run.progress.accepted_loss > limit * BP * run.value
        ):
            return f"the loss of {run.loss / run.value / BP:.0f} bp passed max_loss_bps"
        return None

    def _halt_on(self, reason: str | None) -> None:
        if reason:
            self._run.state, self._run.reason = "halted", reason
            message = f"Halted: {reason}. `unwinder resume` goes on; `unwinder cancel` ends the run"
            self._context.tell("halted", message, level="error")

    def _caps(self, leg: Leg, quotes: Quotes, account: Account) -> Caps:
        if self._run.state == "halted":
            leg.reason = "halted"
        elif leg.orders and any(order.unclear_since for order in leg.orders):
            leg.reason = "order_unknown" if leg.market.active else "frozen"
        elif self._reconciler.positions_in_doubt:
            leg.reason = leg.reason or "position_mismatch"
        if leg.reason:
            leg.carry = 0
            return BLOCKED
        quote = quotes[leg.symbol]
        sell = self._limits.cap(leg, "sell", quote, account)
        buy = self._limits.cap(leg, "buy", quote, account)
        leg.carry = min(max(leg.carry, -sell.planned), buy.planned)
        return {"sell": sell, "buy": buy}

    def _question(self, number: int, quotes: Quotes, caps: Sequence[Caps]) -> Tick:
        """The policy sees each leg as if what it has already asked for were done."""
        run, schedule, rows = self._run, self._run.schedule, []
        for leg, cap in zip(run.legs, caps, strict=True):
            quote, carry = quotes.get(leg.symbol), leg.carry
            cost = leg.market.taker_fee * leg.price + (quote.ask - leg.price if quote else 0)
            bounds = -cap["sell"].planned - carry, cap["buy"].planned - carry
            rows.append((float(leg.workable) + carry, float(leg.price), *bounds, float(cost)))
        table = np.array(rows).T.copy()
        if run.trail:
            table[1] -= run.trail.shift
        table.flags.writeable = False  # a plugin must not move its own bounds
        return Tick(
            model=self._decider.model(every_price_known=len(quotes) == len(rows)),
            inventory=table[0],
            prices=table[1],
            time_to_go=max(schedule.deadline - schedule.time_of(number), schedule.tick) / DAY,
            length=schedule.tick / DAY,
            lower=table[2],
            upper=table[3],
            crossing_cost=table[4],
            tradable=np.array([leg.market.active and leg.side != "watch" for leg in run.legs]),
        )

    def _taker_slices(self, quotes: Quotes, caps: Sequence[Caps]) -> list[Slice]:
        slices = []
        for leg, cap in zip(self._run.legs, caps, strict=True):
            if leg.carry:
                side = maker.side_of(leg.carry)
                if piece := crossing(leg, side, abs(leg.carry), quotes[leg.symbol], cap[side]):
                    slices.append(piece)
                else:
                    leg.reason = leg.reason or "below_minimum"
        return slices

    def _maker_slices(
        self, quotes: Quotes, caps: Sequence[Caps], wanted: Sequence[float]
    ) -> list[Slice]:
        run, slices, misplaced = self._run, [], []
        to_cross = maker.amounts_to_cross(run, quotes, wanted, run.schedule.tick / DAY)
        for leg in run.legs:
            amount = to_cross.get(leg.symbol, 0)
            misplaced += maker.orders_to_cancel(leg, quotes.get(leg.symbol), amount)
        self.settlement.cancel(misplaced)  # what it filled meanwhile comes off the carry
        for leg, cap in zip(run.legs, caps, strict=True):
            if leg.carry and (side_cap := cap[maker.side_of(leg.carry)]).most:
                amount = to_cross.get(leg.symbol, 0)
                slices += maker.maker_slices(leg, quotes[leg.symbol], side_cap, amount)
        return slices

    def _note_delays(self) -> None:
        for leg in self._run.legs:
            if leg.reason in ROUTINE or (leg.one_way and leg.size and not leg.workable):
                continue
            leg.fall_behind()
            if leg.reason in REASONS and leg.reason != "halted":
                level = "error" if leg.reason == "frozen" else "warning"
                self._context.warn(leg.reason, REASONS[leg.reason].capitalize(), leg.symbol, level)


def _owe(leg: Leg, trade: float, caps: Caps) -> None:
    """Adds the policy's trade to the leg's carry, and notes the limit that it ran into."""
    leg.carry += trade
    cap = caps[maker.side_of(leg.carry or -float(leg.workable))]
    if cap.reason and abs(leg.carry) >= cap.planned * (1 - 1e-9):
        leg.reason = cap.reason
    if not leg.delayed:
        leg.pace = max(leg.pace, abs(trade))
    leg.behind = False
