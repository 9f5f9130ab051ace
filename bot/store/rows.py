"""The engine's records as table rows, without their `run_id`."""

import math
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

from adapters import Candles, Fill, Quote
from adapters.clock import from_ms
from bot.engine.state import Leg, Order, RunState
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
        "symbol": leg.symbol,
        "number": leg.number,
        "base": leg.market.base,
        "perpetual": leg.market.perpetual,
        "side": leg.side,
        "quantity": abs(leg.start_inventory),
        "start_holding": leg.start_holding,
        "arrival_price": leg.arrival_price,
        "impact_bps": leg.impact_bps,
        "impact_source": leg.impact_source,
        "filled": leg.filled,
        "remaining": abs(leg.inventory),
        "holding": leg.holding,
        "note": leg.note,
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
            "reason": leg.blocker and leg.blocker.code,
        }
        for leg, trade in zip(run.legs, wanted, strict=True)
    ]


def of_order(order: Order) -> Row:
    request = order.request
    return {
        "number": order.number,
        "client_order_id": request.client_id,
        "exchange_order_id": order.exchange_id,
        "tick": order.tick,
        "time": request.created,
        "send_by": request.send_by,
        "symbol": request.symbol,
        "side": request.side,
        "quantity": request.quantity,
        "price": request.price,
        "post_only": request.post_only,
        "reduce_only": request.reduce_only,
        "bid": order.quote.bid,
        "ask": order.quote.ask,
        "state": order.state,
        "filled": order.filled,
        "reason": order.reason,
        "closed_at": order.closed_at,
    }


def of_fill(order: Order, fill: Fill, fee_value: Decimal | None) -> Row:
    request = order.request
    return {
        "client_order_id": request.client_id,
        "trade_id": fill.trade_id,
        "time": fill.time,
        "symbol": request.symbol,
        "side": request.side,
        "quantity": fill.quantity,
        "price": fill.price,
        "fee": fill.fee,
        "fee_currency": fill.fee_currency,
        "fee_value": fee_value,
        "maker": fill.maker,
    }


def of_fit(time: datetime, fit: Fit) -> Row:
    return {
        "time": time,
        "estimator": fit.estimator,
        "rank": fit.rank,
        "observations": fit.observations,
        "note": fit.note,
        "parameters": fit.to_dict(),
    }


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
