"""Sending orders: each is committed first, and goes out once."""

import os
from collections.abc import Generator, Mapping, Sequence
from datetime import datetime, timedelta

from adapters import OrderRefused, OrderReport, OrderRequest
from bot.engine.context import Context
from bot.engine.execute.sizing import Slice
from bot.engine.observe.settlement import Answer, Settlement
from bot.engine.state import Order, RunState, Setback
from bot.errors import StoreUnavailable

# Well inside a lease's lifetime: a trader that froze after its commit wakes up too late to send.
SEND_WITHIN = timedelta(seconds=5)
CLEAR_REPLIES = (OrderReport, OrderRefused)


def _is_worth_a_retry(piece: Slice, refusal: OrderRefused) -> bool:
    """The wait for the rate limit may outlast `send_by`; by then it is over."""
    touch = piece.quote.bid if piece.side == "sell" else piece.quote.ask
    can_come_closer = not piece.post_only and abs(piece.price - touch) >= piece.leg.market.tick
    return refusal.reason == "too_late" or (refusal.reason == "price_band" and can_come_closer)


class Sender:
    def __init__(self, context: Context, run: RunState, settlement: Settlement) -> None:
        self._context, self._run, self._settlement = context, run, settlement
        self._acknowledged: list[Order] = []

    @property
    def at_once(self) -> int:
        return max(self._context.exchange.concurrency, self._context.exchange.batch_size)

    def send(
        self, slices: Sequence[Slice], may_retry: bool
    ) -> Generator[Setback, None, list[Slice]]:
        """Returns those that were certainly not placed, and are worth another try at once."""
        if self._acknowledged and any(piece.leg.is_waiting for piece in slices):
            self.collect_fills()
        now, going = self._context.clock.now(), {}
        for piece in slices:
            if code := self._reason_to_hold(piece, now):
                yield Setback(piece.leg.symbol, code)
            else:
                going[self._intend(piece, now)] = piece
        if not going:
            return []
        self._commit(orders := list(going))
        if self._is_overtaken():
            for order in orders:
                self._settlement.close(order, "refused", "amended: so it was never sent")
                yield Setback(order.request.symbol, "amended")
            return []
        answers = self._place(orders)
        for order, answer in answers.items():
            self._settlement.take(order, answer)
        return (yield from self._sort_answers(answers, going, may_retry))

    def collect_fills(self) -> None:
        """Of the orders whose replies did not say; all together, since a look-up is dear."""
        orders, self._acknowledged = self._acknowledged, []
        if orders := [order for order in orders if not order.closed_at]:
            found = self._context.exchange.look_up_many([order.request for order in orders])
            for order, answer in zip(orders, found, strict=True):
                if isinstance(answer, OrderReport):
                    self._settlement.take(order, answer)

    def _sort_answers(
        self, answers: Mapping[Order, Answer], going: Mapping[Order, Slice], may_retry: bool
    ) -> Generator[Setback, None, list[Slice]]:
        """Into setbacks, slices to try again, and orders whose fills are still to be collected."""
        again = []
        for order, answer in answers.items():
            piece = going[order]
            if isinstance(answer, OrderRefused):
                if may_retry and _is_worth_a_retry(piece, answer):
                    again.append(piece)
                    if answer.reason == "price_band":
                        yield Setback(piece.leg.symbol, "repriced")
                else:
                    yield Setback(piece.leg.symbol, answer.reason, str(answer))
            elif not isinstance(answer, OrderReport):
                yield Setback(piece.leg.symbol, "order_unknown", order.doubt)
            elif not order.closed_at:
                self._acknowledged.append(order)
        return again

    def _commit(self, orders: Sequence[Order]) -> None:
        try:
            self._context.journal.commit(self._run)
        except StoreUnavailable:
            for order in orders:
                self._settlement.close(order, "refused", "not_recorded: so it was never sent")
            raise

    def _is_overtaken(self) -> bool:
        """By an amendment that reached the database before our last commit did."""
        pending = self._context.journal.pending(self._run)
        return bool(pending) and any(each.kind == "amend" for each in pending)

    def _reason_to_hold(self, piece: Slice, now: datetime) -> str | None:
        """The last gate, whatever the sizing did."""
        leg = piece.leg
        if self._context.stop.is_set():
            return "stopped"
        if self._is_overtaken():
            return "amended"
        if now - piece.quote.time > self._context.config.limits.max_quote_age:
            return "stale_quote"
        if leg.is_waiting:
            return "order_unknown"
        too_much = piece.quantity + leg.pending(piece.side) > leg.room(piece.side)
        return "position_limit" if too_much else None

    def _intend(self, piece: Slice, now: datetime) -> Order:
        leg, progress = piece.leg, self._run.progress
        request = OrderRequest(
            client_id=os.urandom(16).hex(),
            symbol=leg.symbol,
            side=piece.side,
            quantity=piece.quantity,
            price=piece.price,
            created=now,
            send_by=now + SEND_WITHIN,
            post_only=piece.post_only,
            reduce_only=leg.market.perpetual and piece.quantity <= leg.closable(piece.side),
        )
        progress.orders_made += 1
        order = Order(request, progress.orders_made, progress.last_tick, piece.quote)
        order.limited_by = piece.limited_by
        self._settlement.open(order)
        return order

    def _place(self, orders: Sequence[Order]) -> dict[Order, Answer]:
        if self._context.clock.now() > orders[0].request.send_by:
            return dict.fromkeys(orders, OrderRefused("too_late", "it could not be sent in time"))
        replies = self._context.exchange.place_many([order.request for order in orders])
        answers: dict[Order, Answer] = dict(zip(orders, replies, strict=True))
        if unclear := [order for order in orders if not isinstance(answers[order], CLEAR_REPLIES)]:
            for order, found in zip(unclear, self._settlement.look_up(unclear), strict=True):
                if isinstance(found, OrderReport):
                    answers[order] = found
        return answers
