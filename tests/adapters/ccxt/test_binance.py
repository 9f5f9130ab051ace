"""Binance's listing, Earn, cancels and errors. Set replies are in the documents' words."""

from decimal import Decimal

import pytest

from adapters import Quote, Unavailable
from adapters.clock import VirtualClock
from adapters.sandbox import Sandbox
from adapters.sandbox.messages import Reply
from tests.adapters.ccxt.kit import START, Canned, connect, order_in, outcome_of

SYMBOL, ORDER, INFO = "BTC/USDT", "/api/v3/order", "/api/v3/exchangeInfo"
FILTERS = [
    {"filterType": "PRICE_FILTER", "tickSize": "0.01"},
    {"filterType": "LOT_SIZE", "stepSize": "0.001"},
    {"filterType": "PERCENT_PRICE_BY_SIDE", "bidMultiplierUp": "1.01", "askMultiplierDown": "0.99"},
]
MARKET = {"symbol": "BTCUSDT", "status": "TRADING", "baseAsset": "BTC", "quoteAsset": "USDT"}
MARKET |= {"orderTypes": ["LIMIT", "LIMIT_MAKER"], "filters": FILTERS}
PERPETUAL = MARKET | {"contractType": "PERPETUAL", "marginAsset": "USDT"}


def error(code, message="", status=400):
    return Reply(status, {"code": code, "msg": message})


@pytest.fixture(params=["binance", "binanceus"])
def spot(request):
    with Canned(request.param, SYMBOL, {INFO: {"symbols": [MARKET]}}) as canned:
        yield canned


@pytest.fixture
def usdm():
    replies = {"/fapi/v1/exchangeInfo": {"symbols": [PERPETUAL]}}
    with Canned("binance", "BTC/USDT:USDT", replies) as canned:
        yield canned


def test_only_the_markets_in_use_are_read_and_kept():
    with Sandbox("binance", VirtualClock(START), extra_markets=50, rate_limits=False) as sandbox:
        exchange = connect(sandbox, symbols=(SYMBOL,))
        exchange.account()
        assert list(exchange.markets([SYMBOL])) == [SYMBOL]
        assert list(exchange.quotes(["BNB/USDT"])) == ["BNB/USDT"]
        assert all("symbols" in each.params for each in sandbox.requests if each.path == INFO)
        assert len(exchange.all_markets()) == 54
        assert set(exchange.client.markets) == {SYMBOL, "BNB/USDT"}


def test_an_unlisted_symbol_costs_the_whole_listing_only_once(binance):
    exchange = connect(binance)
    binance.delist("BTC")
    for _ in range(3):
        assert set(exchange.markets(binance.symbols)) == set(binance.symbols[1:])
    assert sum("symbols" not in each.params for each in binance.requests if each.path == INFO) == 1


def test_a_server_that_takes_no_names_is_read_whole(spot):
    spot.replies[INFO] = lambda params: error(-1104) if params else {"symbols": [MARKET]}
    spot.replies[ORDER] = {"orderId": 1}
    assert outcome_of(spot.exchange, order_in(SYMBOL)) == "placed"


def test_earn_is_told_from_coins_whose_names_begin_alike():
    balances = {"BTC": "0.1", "LDO": 7, "LDX": 3}
    prices = {"BTC": 60_000, "LDX": 1}
    with Sandbox("binance", VirtualClock(START), prices=prices, balances=balances) as sandbox:
        sandbox.hold_elsewhere("earn", "BTC", "2.9")
        sandbox.hold_elsewhere("earn", "LDO", 5)
        exchange = connect(sandbox, symbols=())
        held = {code: each.total for code, each in exchange.account().balances.items()}
        assert {code: total for code, total in held.items() if total} == {
            code: Decimal(total) for code, total in balances.items()
        }
        elsewhere = exchange.review_account().elsewhere
        assert elsewhere == {"BTC": {"Earn": Decimal("2.9")}, "LDO": {"Earn": 5}}


@pytest.mark.parametrize("keeps_the_id", [True, False])
def test_a_cancelled_order_is_found_whatever_becomes_of_its_client_id(spot, keeps_the_id):
    order = order_in(SYMBOL, post_only=True)
    row = {"orderId": 5, "clientOrderId": order.client_id, "status": "NEW", "executedQty": "0"}

    def reply(params):
        if spot.requests[-1].method == "DELETE":
            if "newClientOrderId" in params and not keeps_the_id:
                return error(-2011, "Duplicate order sent.")
            row.update(status="CANCELED", clientOrderId=params.get("newClientOrderId", "made-up"))
        elif params.get("origClientOrderId", row["clientOrderId"]) != row["clientOrderId"]:
            return error(-2013, "Order does not exist.")
        return row

    spot.replies[ORDER] = reply
    spot.exchange.cancel(order)
    report = spot.exchange.look_up(order)
    assert (report.exchange_id, report.open) == ("5", False)


def test_an_order_that_its_owner_cancels_by_hand_is_still_found(spot):
    order = order_in(SYMBOL, post_only=True)
    spot.replies[ORDER] = {"orderId": 5, "clientOrderId": order.client_id}
    spot.exchange.place(order)
    renamed = {"orderId": 5, "clientOrderId": "web_1", "status": "CANCELED", "executedQty": "0"}
    spot.replies[ORDER] = lambda params: renamed if "orderId" in params else error(-2013)
    assert spot.exchange.look_up(order).open is False


def test_each_spot_error_has_its_outcome(spot):
    for code, message, outcome in [
        (-1013, "Filter failure: PERCENT_PRICE_BY_SIDE", "price_band"),
        (-1013, "Filter failure: MAX_NUM_ORDERS", "invalid_order"),
        (-2010, "Account has insufficient balance for requested action.", "insufficient_funds"),
        (-2010, "Order would immediately match and take.", "would_cross"),
        (-2010, "This symbol is not permitted for this account.", "market_closed"),
        (-2010, "This account may not place or cancel orders.", "access_denied"),
        (-2010, "Rest API trading is not enabled.", "access_denied"),
        (-2010, "Unsupported order combination", "invalid_order"),
        (-2010, "Duplicate order sent.", "unknown"),
        (-1006, "Execution status unknown.", "unknown"),
        (-9999, "", "unknown"),
        (-1015, "Too many new orders.", "rate_limited"),
    ]:
        spot.replies[ORDER] = error(code, message)
        assert outcome_of(spot.exchange, order_in(SYMBOL)) == outcome, message


def test_each_perpetual_error_has_its_outcome(usdm):
    for codes, outcome in [
        ((-4016, -4024, -4131), "price_band"),
        ((-4189, -4411, -2023), "access_denied"),
        ((-2022, -2025, -2027, -4061, -4164), "invalid_order"),
        ((-2019,), "insufficient_funds"),
        ((-5022,), "would_cross"),
        ((-4116, -1007, -1008), "unknown"),
    ]:
        for code in codes:
            usdm.replies["/fapi/v1/order"] = error(code)
            assert outcome_of(usdm.exchange, order_in(usdm.symbol)) == outcome, code


def test_a_barred_location_is_told_in_binances_words_with_the_mend(spot):
    words = "Service unavailable from a restricted location according to 'b. Eligibility'"
    spot.replies[ORDER] = spot.replies["/api/v3/time"] = error(0, words, status=451)
    with pytest.raises(Unavailable, match=f"HTTP 451.*{words}.*a country that Binance serves"):
        spot.exchange.time()
    assert outcome_of(spot.exchange, order_in(SYMBOL)) == "access_denied"


@pytest.mark.parametrize(("reference", "centre"), [("100.5", "100.5"), (None, "99.5")])
def test_the_band_lies_around_the_reference_price_or_else_the_average(spot, reference, centre):
    spot.replies["/api/v3/referencePrice"] = {"referencePrice": reference}
    spot.replies["/api/v3/avgPrice"] = {"price": "99.5"}
    band = spot.exchange.price_bands({SYMBOL: Quote(Decimal(100), Decimal(100), START)})[SYMBOL]
    assert 0 <= band.lowest_sell - Decimal(centre) * Decimal("0.99") < Decimal("0.2")
    assert 0 <= Decimal(centre) * Decimal("1.01") - band.highest_buy < Decimal("0.2")


def test_in_multi_assets_mode_a_currency_never_deposited_has_margin(usdm):
    pool = {"availableBalance": "126.7", "marginBalance": "0", "updateTime": 0}
    usdm.replies |= {
        "/fapi/v3/account": {"assets": [{"asset": "USDT", **pool}]},
        "/fapi/v1/positionSide/dual": {"dualSidePosition": False},
        "/fapi/v1/symbolConfig": [],
        "/fapi/v1/leverageBracket": [],
        "/fapi/v3/positionRisk": [],
    }
    assert usdm.exchange.account().balances["USDT"].free == Decimal("126.7")
