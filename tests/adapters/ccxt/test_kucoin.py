"""The requests that real ccxt builds for KuCoin, and replies in their documented shape."""

from decimal import Decimal

import pytest

from adapters import SetupError, Unavailable
from tests.adapters.ccxt.kit import MINUTE, START, START_MS, Canned, order_in, outcome_of

SYMBOL, ORDERS, MODE = "BTC/USDT", "/api/v1/hf/orders", "/api/ua/v2/account/mode"


def ok(data):
    return {"code": "200000", "data": data}


def by_client_id(order):
    return f"{ORDERS}/client-order/{order.client_id}"


RULES = {"symbol": "BTC-USDT", "baseIncrement": "0.00000001", "priceIncrement": "0.1"}
TICKER = {"symbol": "BTC-USDT", "buy": "60000", "sell": "60000.1"}
WALLET = {"currency": "BTC", "type": "trade", "balance": "2", "available": "1.5", "holds": "0.5"}
REPLIES = {
    "/api/v2/symbols": ok([RULES | {"enableTrading": True}]),
    "/api/v1/market/allTickers": ok({"time": START_MS, "ticker": [TICKER]}),
    "/api/v1/hf/accounts/opened": ok(False),
    MODE: ok({"selfAccountMode": "CLASSIC"}),
    "/api/v1/accounts": ok([WALLET, WALLET | {"type": "main", "balance": "9"}]),
    ORDERS: ok({"orderId": "o1"}),
}


@pytest.fixture
def kucoin():
    with Canned("kucoin", SYMBOL, REPLIES) as canned:
        yield canned


def test_quotes_and_the_trading_accounts_balance(kucoin):
    assert kucoin.exchange.quotes([SYMBOL])[SYMBOL].ask == Decimal("60000.1")
    assert kucoin.exchange.account().balances["BTC"].total == 2


def test_a_unified_account_is_refused(kucoin):
    kucoin.replies[MODE] = ok({"selfAccountMode": "UNIFIED"})
    with pytest.raises(SetupError, match="classic account"):
        kucoin.exchange.account()


@pytest.mark.parametrize("style", [{"timeInForce": "IOC"}, {"postOnly": True}])
def test_an_order_carries_our_id_to_the_hf_endpoint(kucoin, style):
    order = order_in(SYMBOL, post_only="postOnly" in style)
    assert kucoin.exchange.place(order).open
    assert kucoin.sent(ORDERS) == [
        {"clientOid": order.client_id, "symbol": "BTC-USDT", "side": "sell", "type": "limit"}
        | {"size": "0.5", "price": "59000", **style}
    ]


@pytest.mark.parametrize(
    ("code", "outcome"),
    [
        ("200004", "insufficient_funds"),
        ("400100", "invalid_order"),
        ("400002", "clock_skew"),
        ("126044", "unknown"),
        ("429000", "unknown"),
        ("500000", "unknown"),
    ],
)
def test_verdicts(kucoin, code, outcome):
    kucoin.replies[ORDERS] = {"code": code, "msg": "no"}
    assert outcome_of(kucoin.exchange, order_in(SYMBOL)) == outcome


@pytest.mark.parametrize("reply", [ok(None), {"code": "400100", "msg": "order not exist."}])
def test_not_found(kucoin, reply):
    kucoin.replies[by_client_id(order := order_in(SYMBOL))] = reply
    assert kucoin.exchange.look_up(order) is None


def test_another_order_in_reply_settles_nothing(kucoin):
    kucoin.replies[by_client_id(order := order_in(SYMBOL))] = ok({"id": "o2", "clientOid": "other"})
    with pytest.raises(Unavailable):
        kucoin.exchange.look_up(order)


@pytest.mark.parametrize("active", [False, True])
def test_a_part_cancelled_order_with_fills_over_pages(kucoin, active):
    def fills(params):
        newest = int(params.get("lastId", 151)) - 1
        ids = range(newest, max(newest - int(params["limit"]), 0), -1)
        return ok({"items": [fill | {"tradeId": each} for each in ids], "lastId": ids[-1]})

    order = order_in(SYMBOL)
    fill = {"orderId": "o1", "symbol": "BTC-USDT", "price": "60000", "size": "0.001"}
    fill |= {"fee": "0.01", "feeCurrency": "KCS", "liquidity": "taker", "createdAt": START_MS}
    found = {"id": "o1", "clientOid": order.client_id, "symbol": "BTC-USDT", "size": "0.5"}
    state = {"dealSize": "0.15", "active": active, "cancelExist": True}
    kucoin.replies |= {by_client_id(order): ok(found | state), "/api/v1/hf/fills": fills}
    report = kucoin.exchange.look_up(order)
    assert (report.open, report.filled, len(report.fills)) == (active, Decimal("0.15"), 150)
    assert {fill.fee_currency for fill in report.fills} == {"KCS"}


def test_a_cancel_goes_by_our_id(kucoin):
    order = order_in(SYMBOL)
    kucoin.replies[by_client_id(order)] = ok({"clientOid": order.client_id})
    kucoin.exchange.cancel(order)
    assert (kucoin.requests[-1].method, kucoin.requests[-1].path) == ("DELETE", by_client_id(order))


def test_an_empty_page_of_candles_is_not_the_end(kucoin):
    last = START_MS // 1000 - 60
    kucoin.replies["/api/v1/market/candles"] = lambda params: ok(
        [[str(last), "1", "2", "3", "0.5", "7", "9"]] if int(params["endAt"]) > last else []
    )
    candles = kucoin.exchange.candles(SYMBOL, MINUTE, START - 4000 * MINUTE, START)
    assert (candles.close.tolist(), candles.high.tolist()) == ([2], [3])
