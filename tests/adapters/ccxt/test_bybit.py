"""The requests that real ccxt builds for Bybit, and replies in their documented shape."""

from datetime import timedelta
from decimal import Decimal

import pytest

from adapters import SetupError, Unavailable
from adapters.sandbox.messages import Reply
from tests.adapters.ccxt.kit import START, START_MS, Canned, order_in, outcome_of

PERPETUAL = "BTC/USDT:USDT"


def ok(result):
    return {"retCode": 0, "retMsg": "OK", "result": result, "time": START_MS}


def listing(*rows, cursor="", **fields):
    return ok({"list": list(rows), "nextPageCursor": cursor, **fields})


def error(code):
    return {"retCode": code, "retMsg": "no", "result": {}}


BTC = {"symbol": "BTCUSDT", "baseCoin": "BTC", "quoteCoin": "USDT", "status": "Trading"}
BTC |= {"priceFilter": {"tickSize": "0.1"}}
BTC |= {"lotSizeFilter": {"basePrecision": "0.000001", "qtyStep": "0.001", "minOrderAmt": "5"}}
COINS = [{"coin": "USDT", "walletBalance": "900", "locked": "100", "availableToWithdraw": ""}]
SPOT = {
    "/v5/market/instruments-info": listing(BTC, category="spot"),
    "/v5/user/query-api": ok({"uta": 1, "unified": 0}),
    "/v5/account/info": ok({"unifiedMarginStatus": 5}),
    "/v5/account/wallet-balance": listing({"accountType": "UNIFIED", "coin": COINS}),
    "/v5/order/create": ok({"orderId": "77", "orderLinkId": ""}),
    "/v5/order/realtime": listing(),
    "/v5/order/history": listing(),
}
LINEAR_BTC = BTC | {"contractType": "LinearPerpetual", "settleCoin": "USDT"}
LINEAR = SPOT | {"/v5/market/instruments-info": listing(LINEAR_BTC, category="linear")}


@pytest.fixture
def bybit():
    with Canned("bybit", "BTC/USDT", SPOT) as canned:
        yield canned


@pytest.fixture
def linear():
    with Canned("bybit", PERPETUAL, LINEAR) as canned:
        yield canned


def execution(number, **fields):
    terms = {"execQty": "0.1", "execPrice": "60000", "execFee": "6", "side": "Sell"}
    ids = {"symbol": "BTCUSDT", "orderId": "77", "execId": f"e{number}"}
    return ids | terms | {"execTime": str(START_MS), "isMaker": False} | fields


def position(index=0):
    terms = {"side": "Sell", "size": "0.25", "avgPrice": "60000", "leverage": "3"}
    return listing({"symbol": "BTCUSDT", "positionIdx": index, **terms})


@pytest.mark.parametrize(("post_only", "style"), [(False, "IOC"), (True, "PostOnly")])
def test_an_order_carries_our_id_and_no_reduce_only_on_spot(bybit, post_only, style):
    order = order_in("BTC/USDT", post_only=post_only, reduce_only=True)
    report = bybit.exchange.place(order)
    assert bybit.sent("/v5/order/create") == [
        {"category": "spot", "symbol": "BTCUSDT", "side": "Sell", "orderType": "Limit"}
        | {"qty": "0.5", "price": "59000", "timeInForce": style, "orderLinkId": order.client_id}
    ]
    assert (report.exchange_id, report.open, report.filled) == ("77", True, 0)


@pytest.mark.parametrize(
    ("code", "outcome"),
    [
        *((code, "unknown") for code in (10000, 10006, 10016, 110072, 170007, 170141, 170146)),
        (170131, "insufficient_funds"),
        (170140, "invalid_order"),
        (170218, "would_cross"),
        (10002, "clock_skew"),
        (10003, "access_denied"),
    ],
)
def test_verdicts(bybit, code, outcome):
    bybit.replies["/v5/order/create"] = error(code)
    assert outcome_of(bybit.exchange, order_in("BTC/USDT")) == outcome


def test_a_part_filled_order_in_history_with_its_fills_over_pages(bybit):
    order = order_in("BTC/USDT")
    found = {"symbol": "BTCUSDT", "orderId": "77", "orderLinkId": order.client_id, "qty": "0.5"}
    state = {"orderStatus": "PartiallyFilledCanceled", "cumExecQty": "0.2", "leavesQty": "0"}
    pages = {
        None: listing(execution(1), cursor="a"),
        "a": listing(execution(2, feeCurrency="MNT"), cursor="b"),
        "b": listing(),
    }
    bybit.replies["/v5/order/history"] = listing(found | state)
    bybit.replies["/v5/execution/list"] = lambda params: pages[params.get("cursor")]
    report = bybit.exchange.look_up(order)
    assert (report.open, report.filled) == (False, Decimal("0.2"))
    assert [(fill.fee, fill.fee_currency) for fill in report.fills] == [(6, "USDT"), (6, "MNT")]
    asked = {"symbol": "BTCUSDT", "category": "spot", "orderLinkId": order.client_id}
    assert bybit.sent("/v5/order/realtime") == bybit.sent("/v5/order/history") == [asked]


def test_not_found_needs_two_real_lists_without_our_id(bybit):
    other = {"symbol": "BTCUSDT", "orderId": "1", "orderLinkId": "other", "orderStatus": "New"}
    bybit.replies["/v5/order/realtime"] = listing(other)
    assert bybit.exchange.look_up(order_in("BTC/USDT")) is None
    bybit.replies["/v5/order/history"] = ok({})
    with pytest.raises(Unavailable):
        bybit.exchange.look_up(order_in("BTC/USDT"))


def test_an_old_order_is_looked_for_in_its_own_week(bybit):
    bybit.clock.sleep(10 * 86_400)
    bybit.exchange.look_up(order_in("BTC/USDT"))
    (asked,) = bybit.sent("/v5/order/history")
    assert int(asked["startTime"]) < START_MS < int(asked["endTime"])


@pytest.mark.parametrize("reply", [ok({"orderId": "77"}), error(170213), error(110008)])
def test_a_cancel_names_our_id_alone(bybit, reply):
    bybit.replies["/v5/order/cancel"], order = reply, order_in("BTC/USDT")
    bybit.exchange.cancel(order)
    (asked,) = bybit.sent("/v5/order/cancel")
    assert (asked["orderLinkId"], "orderId" in asked) == (order.client_id, False)


def test_a_403_is_a_ban_of_ten_minutes(bybit):
    bybit.replies["/v5/market/time"] = Reply(403, "access too frequent")
    for wait_s in (599, 1, 0):
        with pytest.raises(Unavailable):
            bybit.exchange.time()
        bybit.clock.sleep(wait_s)
    assert len(bybit.requests) == 2


def test_a_short_position_its_leverage_and_the_free_margin(linear):
    linear.replies["/v5/position/list"] = position()
    account = linear.exchange.account()
    assert (account.positions, account.leverage) == ({PERPETUAL: Decimal("-0.25")}, {PERPETUAL: 3})
    assert account.balances["USDT"].free == 800


def test_hedge_mode_is_refused(linear):
    linear.replies["/v5/position/list"] = position(index=2)
    with pytest.raises(SetupError, match="one-way mode"):
        linear.exchange.account()


def test_a_closing_order_is_reduce_only(linear):
    linear.exchange.place(order_in(PERPETUAL, reduce_only=True))
    (sent,) = linear.sent("/v5/order/create")
    assert (sent["category"], sent["reduceOnly"], sent["qty"]) == ("linear", True, "0.5")


def test_funding_paid_is_negative_and_asked_for_week_by_week(linear):
    linear.replies["/v5/execution/list"] = lambda params: listing(
        execution(params["startTime"], execTime=params["startTime"], execType="Funding")
    )
    linear.clock.sleep(8 * 86_400)
    payments = linear.exchange.funding(PERPETUAL, START)
    assert [(paid.time, paid.amount) for paid in payments] == [
        (START, -6),
        (START + timedelta(days=7), -6),
    ]
