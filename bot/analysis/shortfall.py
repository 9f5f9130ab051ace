"""Implementation shortfall against the arrival price, in five parts. A cost is positive."""

from collections import defaultdict
from decimal import Decimal
from typing import Any

import numpy as np
import sqlalchemy as sa

from bot.analysis.record import DIRECTION, Array, Leg, Record
from bot.store import schema

PARTS = ("fees", "spread", "impact", "timing", "opportunity")


def parts_by_leg(record: Record) -> Array:
    """In the quote currency: a row for each leg, and a column for each of PARTS."""
    fees, *others = (record.by_leg(record.fills, part) for part in PARTS[:-1])
    opportunity = left_to_sell(record) * (record.arrival - record.last_prices)
    return np.column_stack([fees + paid_by_leg(record, "fee"), *others, opportunity])


def proceeds_by_leg(record: Record, parts: Array) -> Array:
    """Sales less purchases less fees."""
    fills = record.fills
    received = fills[["leg"]].assign(received=-fills.bought * fills.price)
    return record.by_leg(received, "received") - parts[:, PARTS.index("fees")]


def left_to_sell(record: Record) -> Array:
    return np.array([_final_inventory(leg) for leg in record.legs], dtype=np.float64)


def paid_by_leg(record: Record, kind: str) -> Array:
    return record.by_leg(record.payments[record.payments.kind == kind], "value")


def describe_costs(parts: Array, value: float) -> dict[str, Any]:
    """Each total is the sum of its parts as given, so they add up to the last digit."""
    in_money = {name: money(part) for name, part in zip(PARTS, parts, strict=True)}
    in_bps = {name: bps(part, value) for name, part in zip(PARTS, parts, strict=True)}
    return {
        "value": money(value),
        "shortfall": sum(in_money.values()),
        "shortfall_bps": sum(part or 0.0 for part in in_bps.values()) if value else None,
        "parts": in_money,
        "parts_bps": in_bps,
    }


def unvalued_payments(connection: sa.Connection, record: Record) -> list[dict[str, Any]]:
    """Fees and funding that are in no figure, because their currency had no price."""
    if not (record.fills.fees.hasnans or record.payments.value.hasnans):
        return []
    run, fills, payments = record.run, schema.fills.c, schema.payments.c
    queries = (
        sa.select(sa.literal("fee"), fills.fee_currency, fills.fee).where(
            fills.run_id == run.id, fills.fee_value.is_(None)
        ),
        sa.select(payments.kind, payments.currency, payments.amount).where(
            payments.run_id == run.id, payments.value.is_(None)
        ),
    )
    totals: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for query in queries:
        for kind, currency, amount in connection.execute(query):
            totals[kind, currency] += amount
    return [
        {"kind": kind, "currency": currency, "amount": amount}
        for (kind, currency), amount in sorted(totals.items())
        if amount
    ]


def money(amount: float) -> Decimal:
    return Decimal(f"{amount:.8f}")


def bps(amount: float, value: float) -> float | None:
    return ratio(1e4 * amount, value)


def ratio(part: float, whole: float) -> float | None:
    return float(part / whole) + 0.0 if whole else None  # adding zero turns -0.0 into 0.0


def _final_inventory(leg: Leg) -> Decimal:
    """Two-way trading can end beyond the target."""
    if leg.side not in DIRECTION:
        return Decimal(leg.holding - leg.start_holding)
    return Decimal(DIRECTION[leg.side] * (-1 if leg.filled > leg.quantity else 1) * leg.remaining)
