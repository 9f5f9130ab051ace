"""The engine's records as table rows, without their `run_id`."""

import math
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

from adapters import Candles, Fill, Quote
from adapters.clock import from_ms
from bot.engine.state import Leg, Order, RunState
from bot.text import fields_of
from strategies import Fit

Row = dict[str, Any]


def of_terms(run: RunState, plan: Row | None) -> Row:
    schedule = run.schedule
    return {
        "starts_at": schedule.starts_at,
        "deadline": schedule.deadline,
        "tick_s": schedule.tick.total_seconds(),
        "terms": run.terms.to_dict(),
        "plan": plan,
    }


def of_state(run: RunState) -> Row:
    now = datetime.now(UTC)
    return {"state": run.state, "reason": run.reason, "ended_at": run.ended_at, "updated_at": now}


def of_leg(leg: Leg) -> Row:
    return {
        **fields_of(leg, "symbol", "number", "side", "start_holding", "arrival_price"),
        **fields_of(leg, "impact_bps", "impact_source", "filled", "holding", "note"),
        **fields_of(leg.market, "base", "perpetual"),
        "quantity": leg.quantity,
        "remaining": abs(leg.inventory),
    }


def of_inventory(
    run: RunState, time: datetime, quotes: Mapping[str, Quote], wanted: Sequence[float]
) -> list[Row]:
    return [
        {
            "tick": run.progress.last_tick,
            "symbol": leg.symbol,
            "time": time,
            "bid": (quote := quotes.get(leg.symbol)) and quote.bid,
            "ask": quote and quote.ask,
            "wanted": trade,
            "holding": leg.holding,
            "remaining": abs(leg.inventory),
            "reason": leg.last_setback,
        }
        for leg, trade in zip(run.legs, wanted, strict=True)
    ]


def of_order(order: Order) -> Row:
    request = order.request
    return {
        **fields_of(order, "number", "tick", "state", "filled", "reason", "closed_at"),
        **fields_of(request, "symbol", "side", "quantity", "price"),
        **fields_of(request, "send_by", "post_only", "reduce_only"),
        **fields_of(order.quote, "bid", "ask"),
        "client_order_id": request.client_id,
        "exchange_order_id": order.exchange_id,
        "time": request.created,
    }


def of_fill(order: Order, fill: Fill, fee_value: Decimal | None) -> Row:
    return {
        **fields_of(fill, "trade_id", "time", "quantity", "price", "fee", "fee_currency", "maker"),
        **fields_of(order.request, "symbol", "side"),
        "client_order_id": order.request.client_id,
        "fee_value": fee_value,
    }


def of_fit(time: datetime, fit: Fit) -> Row:
    summary = fields_of(fit, "estimator", "rank", "observations", "note")
    return {"time": time, **summary, "parameters": fit.to_dict()}


def of_candles(symbol: str, candles: Candles) -> list[Row]:
    columns = candles.time_ms, candles.high, candles.low, candles.close, candles.volume
    return [
        {
            "symbol": symbol,
            "time": from_ms(time_ms),
            "high": high,
            "low": low,
            "close": close,
            "volume": volume if math.isfinite(volume) else None,
            "bar_s": candles.bar.total_seconds(),
        }
        for time_ms, high, low, close, volume in zip(*(c.tolist() for c in columns), strict=True)
        if 0 < high * low * close < math.inf
    ]
