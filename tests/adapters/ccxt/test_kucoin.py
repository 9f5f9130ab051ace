"""The requests that real ccxt builds for KuCoin, and replies in their documented shape."""

from decimal import Decimal

import pytest

from adapters import SetupError, Unavailable
from tests.adapters.ccxt.kit import MINUTE, START, START_MS, Canned, order_in, outcome_of, problems

SYMBOL, ORDERS, MODE = "BTC/USDT", "/api/v1/hf/orders", "/api/ua/v2/account/mode"


def ok(data):
    return {"code": "200000", "data": data}


def by_client_id(order):
    return f"{ORDERS}/client-order/{order.client_id}"


RULES = {"symbol": "BTC-USDT", "baseIncrement": "0.00000001", "priceIncrement": "0.1"}
RULES |= {"quoteMinSize": "0.01", "minFunds": "0.1", "priceLimitRate": "0.1"}
TICKER = {"symbol": "BTC-USDT", "buy": "60000", "sell": "60000.1"}
WALLET = {"currency": "BTC", "type": "trade", "balance": "2", "available": "1.5", "holds": "0.5"}
REPLIES = {
    "/api/v2/symbols": ok([RULES | {"enableTrading": True}]),
    "/api/v1/market/allTickers": ok({"time": START_MS, "ticker": [TICKER]}),
    "/api/v1/hf/accounts/opened": ok(False),
    MODE: ok({"selfAccountMode": "CLASSIC"}),
    "/api/v1/accounts": ok([WALLET, WALLET | {"type": "main", "balance": "9"}]),
    ORDERS: ok({"orderId": "o1"}),
    f"{ORDERS}/test": ok({"orderId": "o0"}),
    "/api/v1/user/api-key": ok({"permission": "General,Spot,InnerTransfer"}),
    "/api/v1/trade-fees": ok(
        [{"symbol": "BTC-USDT", "takerFeeRate": "0.002", "makerFeeRate": "0"}]
    ),
    "/api/v1/earn/hold-assets": ok({"items": [{"currency": "BTC", "holdAmount": "4"}]}),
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
        ("102421", "insufficient_funds"),
        ("102429", "price_band"),
        ("102435", "invalid_order"),
        ("200009", "access_denied"),
        ("400500", "access_denied"),
        ("600203", "market_closed"),
        ("400100 account.available.amount", "insufficient_funds"),
        ("400100 The order price is lower than allowed", "price_band"),
        ("400100 Price increment invalid.", "invalid_order"),
        ("400100 clientOid repeated", "unknown"),
        ("102426", "unknown"),
        ("230005", "unknown"),
        ("126044", "unknown"),
        ("429000", "unknown"),
        ("500000", "unknown"),
    ],
)
def test_verdicts(kucoin, code, outcome):
    kucoin.replies[ORDERS] = {"code": code[:6], "msg": code[7:] or "no"}
    assert outcome_of(kucoin.exchange, order_in(SYMBOL)) == outcome


@pytest.mark.parametrize(
    "reply",
    [
        ok(None),
        {"code": "400100", "msg": "order not exist."},
        {"code": "400100", "msg": "validation.queryOrder.orderNotExist"},
        {"code": "102436", "msg": "no"},
    ],
)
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


def test_the_minimum_the_accounts_fees_and_the_band(kucoin):
    market = kucoin.exchange.markets([SYMBOL])[SYMBOL]
    assert (market.min_value, market.taker_fee) == (Decimal("0.1"), Decimal("0.002"))
    band = kucoin.exchange.price_bands(kucoin.exchange.quotes([SYMBOL]))[SYMBOL]
    assert 54_000 <= band.lowest_sell < 55_000 < 65_000 < band.highest_buy <= 66_000


def test_coins_in_the_funding_account_and_in_earn(kucoin):
    elsewhere = kucoin.exchange.review_account().elsewhere
    assert elsewhere == {"BTC": {"the funding account": 9, "Earn": 4}}


def test_where_there_is_a_high_frequency_account_only_that_trades(kucoin):
    kucoin.replies["/api/v1/hf/accounts/opened"] = ok(True)
    kucoin.replies["/api/v1/accounts"] = ok([WALLET, WALLET | {"type": "trade_hf", "balance": "7"}])
    assert kucoin.exchange.account().balances["BTC"].total == 7
    assert sorted(kucoin.exchange.review_account().elsewhere["BTC"].values()) == [2, 4]


@pytest.mark.parametrize(
    ("path", "reply", "level", "words"),
    [
        ("/api/v1/user/api-key", ok({"permission": "General"}), "error", "Spot Trading"),
        ("/api/v1/user/api-key", ok({"permission": "Spot,Transfer"}), "warning", "withdraw"),
        (f"{ORDERS}/test", {"code": "200009", "msg": "no"}, "error", "identity check"),
        (MODE, ok({"selfAccountMode": "UNIFIED"}), "error", "classic account"),
    ],
)
def test_what_is_wrong_with_a_key_is_found_without_an_order(kucoin, path, reply, level, words):
    assert problems(kucoin.exchange.review_account()) == []
    kucoin.replies[path] = reply
    ((found, message),) = problems(kucoin.exchange.review_account())
    assert (found, words in message, kucoin.sent(ORDERS)) == (level, True, [])
