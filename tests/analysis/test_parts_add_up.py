"""On any run, the five parts come to what a cash account says, in the report and in the views."""

import itertools
from decimal import Decimal

import pytest
import sqlalchemy as sa
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bot.store.locate import reading
from bot.text import to_json
from tests.analysis.records import Leg, Trade, report_of, store_run

TICKS = 4
NAMES = map(str, itertools.count())


def decimals(low, high):
    return st.decimals(Decimal(low), Decimal(high), places=4)


@st.composite
def legs(draw, symbol):
    side, price = draw(st.sampled_from(["sell", "buy", "both", "watch"])), decimals("1", "70000")
    later = draw(st.lists(st.none() | price, min_size=TICKS - 1, max_size=TICKS - 1))
    mids = [draw(price), *later]
    quoted = st.sampled_from([tick for tick, mid in enumerate(mids) if mid])
    bought = decimals("-50", "50").filter(bool)
    trade = st.builds(Trade, quoted, bought, price, decimals("-1", "9"), st.booleans())
    trades = [] if side == "watch" else draw(st.lists(trade, max_size=5))
    quantity = draw(decimals("0.0001", "100")) if side in ("sell", "buy") else 0
    return Leg(symbol, side, quantity, mids, draw(decimals("0", "0.5")), trades)


def cash_shortfall(leg):
    """Cash paid, plus finishing at the last quote, less doing it all at the arrival price."""
    wanted = leg.quantity * (1 if leg.side == "buy" else -1)
    last = [mid for mid in leg.mids if mid][-1]
    paid = sum(trade.bought * trade.price + trade.fee for trade in leg.trades)
    return paid + (wanted - leg.bought(TICKS)) * last - wanted * leg.mids[0]


@settings(max_examples=25, deadline=None, suppress_health_check=list(HealthCheck))
@given(basket=st.tuples(legs("A/USDT"), legs("B/USDT")))
def test_parts_add_up(url, basket):
    name = next(NAMES)
    report = report_of(store_run(url, basket, name=name), name)
    costs = [cash_shortfall(leg) for leg in basket]
    for owner, cost in zip([*report["assets"], report], [*costs, sum(costs)], strict=True):
        assert sum(owner["parts"].values()) == owner["shortfall"]
        assert sum(owner["trading_parts"].values()) + owner["market_move"] == owner["shortfall"]
        assert abs(owner["shortfall"] - cost) < Decimal("1e-6")
        if owner["value"]:
            assert sum(owner["parts_bps"].values()) == owner["shortfall_bps"]
            in_money = owner["shortfall_bps"] * float(owner["value"]) / 1e4
            assert in_money == pytest.approx(float(cost), abs=1e-6)
    cash = -sum(trade.bought * trade.price + trade.fee for leg in basket for trade in leg.trades)
    assert abs(report["proceeds"] - cash) < Decimal("1e-6")
    with reading(url, name) as (connection, run):
        query = sa.text("SELECT shortfall FROM run_costs WHERE run_id = :id")
        in_view = connection.scalar(query, {"id": run.id})
    assert in_view == pytest.approx(float(sum(costs)), abs=1e-6)
    assert to_json(report)  # which refuses NaN
