"""Rebuilding a run's state from the database."""

from datetime import datetime, timedelta

import sqlalchemy as sa

from adapters import OrderRequest, Quote
from bot.engine.observe.booking import add_fee, add_trade
from bot.engine.observe.settlement import STILL_LOOKED_FOR
from bot.engine.state import Order, Progress, RunState, Schedule, Terms
from bot.store.checkpoint import Checkpoint
from bot.store.runs import Run, rows_of
from bot.store.schema import UNSETTLED, fills, fits, orders, payments
from bot.text import fields_of
from strategies import Fit


def recover(connection: sa.Connection, row: Run) -> tuple[RunState, Checkpoint]:
    """Inventory is added up afresh from the fills and fees."""
    checkpoint = Checkpoint.model_validate(row.checkpoint)
    run = RunState(
        Schedule(row.starts_at, row.deadline, timedelta(seconds=row.tick_s)),
        Terms.from_dict(row.terms),
        [leg.restored() for leg in checkpoint.legs],
        row.state,
        row.reason,
        row.ended_at,
        Progress(**dict(checkpoint.progress)),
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
            client_id=row.client_order_id,
            created=row.time,
            **fields_of(row, "symbol", "side", "quantity", "price"),
            **fields_of(row, "send_by", "post_only", "reduce_only"),
        )
        order = Order(
            request,
            **fields_of(row, "number", "tick", "state", "filled", "reason", "closed_at"),
            quote=Quote(row.bid, row.ask, row.time),
            exchange_id=row.exchange_order_id,
            unclear_since=time,
            unwanted=row.post_only and row.state == "not_found",
        )
        (run.written_off if row.closed_at else run.by_symbol[row.symbol].orders).append(order)
