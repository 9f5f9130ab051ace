"""Finding out what became of each order. Until that is certain, it counts as if it had filled."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import Decimal

from adapters import OrderRefused, OrderReport, SetupError, Unavailable
from adapters.parallel import outcomes
from bot.engine.context import LONGEST_MESSAGE, Context
from bot.engine.observe.booking import Ledger
from bot.engine.state import RunState
from bot.engine.state.blockers import advice_for
from bot.engine.state.orders import Order, signed
from bot.secrecy import redact
from bot.text import plain, span

FEWEST_MISSES = 3
LONGEST_TICK_WAIT = timedelta(minutes=15)
# Exchanges forget an order that filled nothing, some of them within hours.
WAIT_IF_ACKNOWLEDGED = timedelta(minutes=30)
STILL_LOOKED_FOR = timedelta(hours=1)
SENT_AGAIN = frozenset({"too_late", "price_band"})  # refusals that are mended within the tick

#: A report, a certain refusal, "no such order" (None), or the exception that left it unclear.
Answer = OrderReport | Exception | None


def _lingers(order: Order, now: datetime) -> bool:
    return order.state == "open" and now > order.request.send_by and not order.request.post_only


class Settlement:
    def __init__(self, context: Context, run: RunState, ledger: Ledger) -> None:
        self._context, self._run, self._ledger = context, run, ledger
        self._short: list[Order] = []

    def settle(self, *, everything: bool) -> None:
        """Between ticks, only the unclear orders are worth a request."""
        run = self._run
        orders = [order for order in run.unsettled if everything or order.unclear_since]
        if everything and run.written_off:
            since = self._context.clock.now() - STILL_LOOKED_FOR
            run.written_off = [
                lost for lost in run.written_off if (lost.closed_at or since) > since
            ]
            orders += run.written_off
        self._ask_about(orders)

    def cancel(self, orders: Sequence[Order]) -> None:
        for order in orders:
            order.unwanted = True
        self._ask_about(orders)

    def distrust_resting_orders(self) -> None:
        """After a restart, they are cancelled at the first look."""
        for order in self._run.unsettled:
            order.unwanted = order.request.post_only

    def withdraw(self) -> None:
        """Cancels whatever of ours may be resting, and nothing of anyone else's."""
        resting = [order for order in self._run.unsettled if order.request.post_only]
        self.cancel([order for order in resting if not order.unwanted])

    def shortfalls(self) -> list[Order]:
        """The crossing orders that have expired with something unfilled since it was last asked."""
        short, self._short = self._short, []
        return short

    def look_up(self, orders: Sequence[Order]) -> list[Answer]:
        """An IOC order that lingers is cancelled first, like an unwanted one."""
        exchange, now = self._context.exchange, self._context.clock.now()
        unwanted = [order.request for order in orders if order.unwanted or _lingers(order, now)]
        outcomes(exchange.cancel, unwanted, exchange.concurrency)  # the look-up tells the result
        answers = exchange.look_up_many([order.request for order in orders])
        return [Unavailable(str(a)) if isinstance(a, OrderRefused) else a for a in answers]

    def take(self, order: Order, answer: Answer) -> None:
        now = self._context.clock.now()
        if isinstance(answer, OrderReport):
            self._take_report(order, answer, now)
        elif isinstance(answer, OrderRefused):
            self._take_refusal(order, answer)
        elif order.state != "not_found":
            order.unclear_since = order.unclear_since or now
            if answer is None:
                self._take_miss(order, now)
            else:
                order.doubt = order.doubt or str(answer)
                message = f"The fate of an order is unknown, so this leg waits: {answer}"
                self._context.warn("order_unknown", message, order.request.symbol)
        if order.unclear_since and not order.closed_at:
            self._alert_if_overdue(order, now - order.unclear_since)

    def open(self, order: Order) -> None:
        self._run.by_symbol[order.request.symbol].orders.append(order)
        if not order.request.post_only:  # a resting order stays owed until it fills
            self._dispatch(order, order.request.quantity)
        self._context.journal.order(order)

    def close(self, order: Order, state: str, reason: str | None = None) -> None:
        order.state, order.closed_at = state, self._context.clock.now()
        order.reason = reason and redact(reason)[:LONGEST_MESSAGE]
        self._run.by_symbol[order.request.symbol].orders.remove(order)
        self._context.journal.order(order)
        self._context.listener.order_ended(order)

    def _dispatch(self, order: Order, quantity: Decimal) -> None:
        self._run.by_symbol[order.request.symbol].dispatched += signed(order.request.side, quantity)

    def _ask_about(self, orders: Sequence[Order]) -> None:
        if orders:
            for order, answer in zip(orders, self.look_up(orders), strict=True):
                self.take(order, answer)

    def _take_report(self, order: Order, report: OrderReport, now: datetime) -> None:
        if order.state == "not_found":
            self._reopen(order)
        order.exchange_id, order.misses, order.first_miss = report.exchange_id, 0, None
        filled_before = order.filled
        for fill in report.fills:
            self._ledger.book(order, fill)
        if order.request.post_only:
            self._dispatch(order, order.filled - filled_before)
        all_booked = order.filled >= report.filled
        if all_booked and not report.open:
            fell_short = order.unfilled > 0
            self.close(order, "cancelled" if fell_short else "filled")
            if fell_short and not order.request.post_only:
                self._short.append(order)
            return
        rests = all_booked and order.request.post_only and not order.unwanted
        order.state, order.unclear_since = "open", None if rests else order.unclear_since or now
        self._context.journal.order(order)

    def _take_refusal(self, order: Order, refusal: OrderRefused) -> None:
        code, text = refusal.reason, str(refusal)
        self.close(order, "refused", code if text == code else f"{code}: {text}")
        if code in SENT_AGAIN and not order.request.post_only:
            self._dispatch(order, -order.request.quantity)
        symbol, message = order.request.symbol, f"An order was refused: {text}"
        if code == "access_denied":
            self._context.warn(code, f"{message}. {advice_for(code, text)}", symbol, "error")
        elif code != "would_cross":
            self._context.warn(code, message, symbol)

    def _take_miss(self, order: Order, now: datetime) -> None:
        order.misses += 1
        order.unwanted |= order.request.post_only  # it could be resting unseen
        order.first_miss = order.first_miss or now
        if self._is_conclusive(order, now - max(order.first_miss, order.request.send_by)):
            self.close(order, "not_found", "the exchange has no record of it")
            self._run.written_off.append(order)
            message = "An order never reached the exchange; its quantity is planned again"
            self._context.tell("order_not_found", message, order.request.symbol, "warning")

    def _is_conclusive(self, order: Order, missing_for: timedelta) -> bool:
        if not (lag := self._context.exchange.visibility_lag):
            return True
        wait = max(lag, min(3 * self._run.schedule.tick, LONGEST_TICK_WAIT))
        if order.misses < FEWEST_MISSES or missing_for < wait:
            return False
        if order.exchange_id and missing_for < WAIT_IF_ACKNOWLEDGED:
            return False
        return not self._may_have_filled(order)

    def _may_have_filled(self, order: Order) -> bool:
        """The holding has moved its way."""
        leg = self._run.by_symbol[order.request.symbol]
        try:
            moved = leg.gap_to(self._context.exchange.account())
        except (Unavailable, SetupError):
            return True
        return 2 * signed(order.request.side, moved) >= leg.market.lot

    def _reopen(self, order: Order) -> None:
        symbol = order.request.symbol
        order.reason, order.closed_at, order.unwanted = None, None, True
        self._run.written_off.remove(order)
        self._run.by_symbol[symbol].orders.append(order)
        message = (
            "An order that the exchange had denied having has turned up, and is booked. "
            "Check with `unwinder status` that no more was traded than you meant"
        )
        self._context.tell("order_turned_up", message, symbol, "error")

    def _alert_if_overdue(self, order: Order, unclear_for: timedelta) -> None:
        if unclear_for and unclear_for >= self._context.config.notify.unknown_after:
            request = order.request
            message = (
                f"Order {request.client_id} ({request.side} {plain(request.quantity)}) has been "
                f"unknown for {span(unclear_for)}. This leg waits until the exchange settles it. "
                "Look for it in the order history, and do not trade that amount by hand yet"
            )
            self._context.warn("order_overdue", message, request.symbol, "error")
