"""The requests that real ccxt builds for Bybit, and replies in their documented shape."""

from datetime import timedelta
from decimal import Decimal

import pytest

from adapters import Quote, SetupError, Unavailable
from adapters.sandbox.messages import Reply
from tests.adapters.ccxt.kit import START, START_MS, Canned, order_in, outcome_of, problems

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
KEY = {"readOnly": 0, "expiredAt": "1970-01-01T00:00:00Z"}
KEY |= {"permissions": {"Spot": ["SpotTrade"], "ContractTrade": [], "Wallet": []}}
FEES = {"symbol": "BTCUSDT", "takerFeeRate": "0.0006", "makerFeeRate": "0.0001"}
SPOT = {
    "/v5/market/instruments-info": listing(BTC, category="spot"),
    "/v5/user/query-api": ok(KEY),
    "/v5/account/info": ok({"unifiedMarginStatus": 5, "marginMode": "ISOLATED_MARGIN"}),
    "/v5/account/fee-rate": listing(FEES),
    "/v5/asset/transfer/query-account-coins-balance": ok({"balance": []}),
    "/v5/earn/position": listing(),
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
        *((code, "unknown") for code in (170001, 170032, 170035, 170149, 1701930)),
        *((code, "price_band") for code in (170193, 170194, 30208, 30209, 110120, 110121, 110003)),
        *((code, "invalid_order") for code in (170341, 170381, 170382, 110094)),
        *((code, "market_closed") for code in (110063, 110066, 30228)),
        *((code, "access_denied") for code in (110123, 110132, 10009, 10005, 33004)),
        (170005, "rate_limited"),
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
        with pytest.raises(Unavailable, match=r"United States|pause"):
            bybit.exchange.time()
        bybit.clock.sleep(wait_s)
    assert len(bybit.requests) == 2


def test_a_403_for_the_country_is_no_ban_and_says_so(bybit):
    page = "<html><body>CloudFront is configured to block access from your country.</body></html>"
    bybit.replies["/v5/market/time"] = Reply(403, page)
    with pytest.raises(Unavailable, match=r"does not serve this location.*your country"):
        bybit.exchange.time()
    assert bybit.exchange.silent_until() is None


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


@pytest.mark.parametrize(
    ("mode", "stated", "free"),
    [
        ("REGULAR_MARGIN", "5000", 5000),
        ("PORTFOLIO_MARGIN", "0", 0),
        ("ISOLATED_MARGIN", "5000", 800),
        (None, "5000", 5000),
        (None, "", 800),
    ],
)
def test_free_margin_is_the_pools_unless_margin_is_isolated(linear, mode, stated, free):
    wallet = {"accountType": "UNIFIED", "totalAvailableBalance": stated, "coin": COINS}
    linear.replies["/v5/account/info"] = ok({"marginMode": mode}) if mode else Reply(404, {})
    linear.replies["/v5/account/wallet-balance"] = listing(wallet)
    linear.replies["/v5/position/list"] = position()
    assert linear.exchange.account().balances["USDT"].free == free


def test_borrowed_coins_are_not_for_sale(bybit):
    coin = {"coin": "BTC", "walletBalance": "3", "spotBorrow": "1", "availableToWithdraw": "0"}
    bybit.replies["/v5/account/wallet-balance"] = listing({"coin": [coin | {"locked": "0.5"}]})
    balance = bybit.exchange.account().balances["BTC"]
    assert (balance.free, balance.total) == (Decimal("1.5"), 2)


def test_a_classic_account_has_a_spot_wallet(bybit):
    bybit.replies["/v5/account/info"] = ok({"unifiedMarginStatus": 1})
    bybit.exchange.account()
    assert bybit.sent("/v5/account/wallet-balance") == [{"accountType": "SPOT"}]


def test_positions_beyond_the_first_page(linear):
    (held,) = position()["result"]["list"]
    pages = {
        None: listing(*[held | {"size": "0"}] * 200, cursor="a"),
        "a": listing(held, cursor="b"),
    }
    linear.replies["/v5/position/list"] = lambda params: pages[params.get("cursor")]
    assert linear.exchange.all_positions() == {PERPETUAL: Decimal("-0.25")}


def test_the_largest_order_and_the_accounts_fees(bybit):
    lots = BTC["lotSizeFilter"] | {
        "maxOrderQty": "",
        "maxLimitOrderQty": "83",
        "maxOrderAmt": "9000",
    }
    bybit.replies["/v5/market/instruments-info"] = listing(BTC | {"lotSizeFilter": lots})
    market = bybit.exchange.markets(["BTC/USDT"])["BTC/USDT"]
    assert (market.max_quantity, market.max_value) == (83, 9000)
    assert (market.taker_fee, market.maker_fee) == (Decimal("0.0006"), Decimal("0.0001"))


def test_a_perpetual_has_its_end_and_closes_under_the_minimum_until_that_is_refused(linear):
    ending = LINEAR_BTC | {"deliveryTime": str(START_MS + 3_600_000)}
    linear.replies["/v5/market/instruments-info"] = listing(ending)
    market = linear.exchange.markets([PERPETUAL])[PERPETUAL]
    assert (market.delists_at, market.closing_is_exempt) == (START + timedelta(hours=1), True)
    linear.replies["/v5/order/create"] = error(110094)
    outcome_of(linear.exchange, order_in(PERPETUAL, reduce_only=True))
    assert not linear.exchange.markets([PERPETUAL])[PERPETUAL].closing_is_exempt


@pytest.mark.parametrize(
    ("reply", "lowest"),
    [(ok({"buyLmt": "60100", "sellLmt": "59900"}), 59900), (Reply(404, {}), 59700)],
)
def test_the_band_is_bybits_own_or_else_the_listed_ratio(bybit, reply, lowest):
    banded = BTC | {"riskParameters": {"priceLimitRatioX": "0.005", "priceLimitRatioY": "0.01"}}
    bybit.replies["/v5/market/instruments-info"] = listing(banded)
    bybit.replies["/v5/market/price-limit"] = reply
    quote = Quote(Decimal(59_999), Decimal(60_001), START)
    band = bybit.exchange.price_bands({"BTC/USDT": quote})["BTC/USDT"]
    assert lowest <= band.lowest_sell < lowest + 50


def test_each_order_of_a_batch_has_its_own_outcome(bybit):
    def answer(params):
        rows = [{"orderId": "", "orderLinkId": row["orderLinkId"]} for row in params["request"]]
        rows[0]["orderId"] = "77"
        codes = [{"code": code, "msg": "words"} for code in (0, 170194, 170146, 10006)]
        return listing(*rows) | {"retExtInfo": {"list": codes}}

    bybit.replies["/v5/order/create-batch"] = answer
    orders = [order_in("BTC/USDT") for _ in range(4)]
    placed, refused, unknown, excess = bybit.exchange.place_many(orders)
    assert (placed.exchange_id, refused.reason, excess.reason) == (
        "77",
        "price_band",
        "rate_limited",
    )
    assert isinstance(unknown, Unavailable)


@pytest.mark.parametrize(
    ("changes", "level", "words"),
    [
        ({"readOnly": 1}, "error", "not trade"),
        ({"permissions": {"Spot": [], "ContractTrade": ["Order"]}}, "error", "Spot > Trade"),
        ({"permissions": {"Spot": ["SpotTrade"], "Wallet": ["Withdraw"]}}, "warning", "withdraw"),
        ({"expiredAt": "2024-03-02T09:00:00Z"}, "warning", "expires at 2024-03-02 09:00"),
    ],
)
def test_what_is_wrong_with_a_key(bybit, changes, level, words):
    assert problems(bybit.exchange.review_account()) == []
    bybit.replies["/v5/user/query-api"] = ok(KEY | changes)
    ((found, message),) = problems(bybit.exchange.review_account())
    assert (found, words in message) == (level, True)


def test_a_spot_key_may_not_trade_perpetuals(linear):
    assert [level for level, _ in problems(linear.exchange.review_account())] == ["error"]


def test_coins_in_the_funding_account_and_in_earn(bybit):
    funding = ok({"balance": [{"coin": "BTC", "walletBalance": "2"}]})
    bybit.replies["/v5/asset/transfer/query-account-coins-balance"] = funding
    bybit.replies["/v5/earn/position"] = listing({"coin": "BTC", "amount": "0.5"})
    elsewhere = bybit.exchange.review_account().elsewhere
    assert elsewhere == {"BTC": {"the funding account": 2, "Earn": 1}}
