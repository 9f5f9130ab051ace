"""Sending orders: each is committed first, and goes out once."""

import os
from collections.abc import Generator, Iterator, Sequence
from datetime import datetime, timedelta

from adapters import OrderRefused, OrderReport, OrderRequest
from bot.engine.context import Context
from bot.engine.execute.sizing import Slice
from bot.engine.observe.settlement import Answer, Settlement, is_final
from bot.engine.state import Order, RunState, Setback
from bot.errors import StoreUnavailable

# Well inside a lease's lifetime: a trader that froze after its commit wakes up too late to send.
SEND_WITHIN = timedelta(seconds=5)


class Sender:
    def __init__(self, context: Context, run: RunState, settlement: Settlement) -> None:
        self._context, self._run, self._settlement = context, run, settlement

    def send(self, slices: Sequence[Slice]) -> Iterator[Setback]:
        """Sells go first, since they may be what pays for the buys."""
        at_once = max(self._context.exchange.concurrency, self._context.exchange.batch_size)
        for side in ("sell", "buy"):
            batch = [piece for piece in slices if piece.side == side]
            for first in range(0, len(batch), at_once):
                # The wait for the rate limit may outlast `send_by`; by then it is over.
                if too_late := (yield from self._send_together(batch[first : first + at_once])):
                    yield from self._send_together(too_late)

    def _send_together(self, slices: Sequence[Slice]) -> Generator[Setback, None, list[Slice]]:
        """Returns those that certainly never left the machine, for want of time."""
        context, now, going = self._context, self._context.clock.now(), []
        for piece in slices:
            if code := self._reason_to_hold(piece, now):
                yield Setback(piece.leg.symbol, code)
            else:
                going.append((piece, self._intend(piece, now)))
        if not (orders := [order for _, order in going]):
            return []
        try:
            context.journal.commit(self._run)
        except StoreUnavailable:
            for order in orders:
                self._settlement.close(order, "refused", "not_recorded: so it was never sent")
            raise
        if self._is_overtaken():
            for order in orders:
                self._settlement.close(order, "refused", "amended: so it was never sent")
                yield Setback(order.request.symbol, "amended")
            return []
        too_late = []
        for (piece, order), answer in zip(going, self._place(orders), strict=True):
            self._settlement.take(order, answer)
            if isinstance(answer, OrderRefused):
                yield Setback(piece.leg.symbol, answer.reason, str(answer), not piece.post_only)
            if isinstance(answer, OrderRefused) and answer.reason == "too_late":
                too_late.append(piece)
            elif order.unfilled > 0 and not piece.post_only:
                yield Setback(piece.leg.symbol, "unfilled")
        return too_late

    def _is_overtaken(self) -> bool:
        """By an amendment that reached the database before our last commit did."""
        return any(each.kind == "amend" for each in self._context.journal.pending(self._run))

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
        self._settlement.open(order)
        return order

    def _place(self, orders: Sequence[Order]) -> list[Answer]:
        if self._context.clock.now() > orders[0].request.send_by:
            return [OrderRefused("too_late", "it could not be sent in time")] * len(orders)
        replies = self._context.exchange.place_many([order.request for order in orders])
        answers: dict[Order, Answer] = dict(zip(orders, replies, strict=True))
        unclear = [order for order, reply in answers.items() if not is_final(reply)]
        for order, found in zip(unclear, self._settlement.look_up(unclear), strict=True):
            if isinstance(found, OrderReport):
                answers[order] = found
        return list(answers.values())
