"""A run's state, put into the database and rebuilt from it."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa
from pydantic import TypeAdapter

from adapters import OrderRequest, Quote
from adapters.records import ZERO
from bot.engine.ledger import add_fee, add_trade
from bot.engine.legs import Leg
from bot.engine.orders import Order
from bot.engine.settlement import STILL_LOOKED_FOR
from bot.engine.state import Progress, RunState
from bot.engine.terms import Schedule, Terms
from bot.store.runs import Run, rows_of
from bot.store.schema import UNSETTLED, fills, fits, orders, payments
from strategies import Fit


@dataclass
class Checkpoint:
    """What the tables do not say. It is written in the same transaction as they are."""

    time: datetime
    legs: list[Leg]
    progress: Progress
    venue: Any  # a paper exchange's own books

    def to_json(self) -> Any:
        return _CHECKPOINT.dump_python(self, mode="json")


_CHECKPOINT = TypeAdapter(Checkpoint)


def recover(connection: sa.Connection, row: Run) -> tuple[RunState, Checkpoint]:
    """Inventory is added up afresh from the fills and fees."""
    checkpoint = _CHECKPOINT.validate_python(row.checkpoint)
    run = RunState(
        Schedule(row.starts_at, row.deadline, timedelta(seconds=row.tick_s)),
        Terms.from_dict(row.terms),
        [replace(leg, traded=ZERO, fees_in_kind=ZERO, cost=ZERO) for leg in checkpoint.legs],
        row.state,
        row.reason,
        row.ended_at,
        checkpoint.progress,
    )
    latest_fit = sa.select(fits.c.parameters).where(fits.c.run_id == row.id)
    if parameters := connection.scalar(latest_fit.order_by(fits.c.time.desc()).limit(1)):
        run.fit = Fit.from_dict(parameters)
    _recover_orders(connection, row.id, run, checkpoint.time)
    unsettled = {order.request.client_id: order for order in run.unsettled + run.written_off}
    for fill in connection.execute(rows_of(fills, row.id), execution_options={"yield_per": 5000}):
        leg = run.by_symbol[fill.symbol]
        add_trade(run, leg, fill.side, fill.quantity, fill.price, fill.time)
        add_fee(run, leg, fill.fee, fill.fee_currency, fill.fee_value)
        if order := unsettled.get(fill.client_order_id):
            order.trade_ids.add(fill.trade_id)
            order.value += fill.quantity * fill.price
    for fee in connection.execute(rows_of(payments, row.id).where(payments.c.kind == "fee")):
        add_fee(run, run.by_symbol[fee.symbol], fee.amount, fee.currency, fee.value)
    return run, checkpoint


def _recover_orders(connection: sa.Connection, run_id: int, run: RunState, time: datetime) -> None:
    lately_lost = (orders.c.state == "not_found") & (orders.c.closed_at > time - STILL_LOOKED_FOR)
    query = rows_of(orders, run_id).where(orders.c.state.in_(UNSETTLED) | lately_lost)
    for row in connection.execute(query):
        request = OrderRequest(
            row.client_order_id,
            row.symbol,
            row.side,
            row.quantity,
            row.price,
            row.time,
            row.send_by,
            row.post_only,
            row.reduce_only,
        )
        order = Order(
            request,
            row.number,
            row.tick,
            Quote(row.bid, row.ask, row.time),
            row.state,
            row.filled,
            row.exchange_order_id,
            row.reason,
            row.closed_at,
            unclear_since=time,
            unwanted=row.post_only and row.state == "not_found",
        )
        (run.written_off if row.closed_at else run.by_symbol[row.symbol].orders).append(order)
