"""An exchange with no quirks of its own, played by ccxt's Binance.US."""

import pytest

from adapters import SetupError, Unavailable
from adapters.ccxt.quirks import SPOT
from adapters.sandbox.messages import Reply
from tests.adapters.ccxt.kit import START_MS, Canned, order_in, outcome_of

SYMBOL, ORDER, ALL_ORDERS = "BTC/USDT", "/api/v3/order", "/api/v3/allOrders"
FILTERS = [
    {"filterType": "PRICE_FILTER", "tickSize": "0.01"},
    {"filterType": "LOT_SIZE", "stepSize": "0.001"},
]
MARKET = {"symbol": "BTCUSDT", "status": "TRADING", "baseAsset": "BTC", "quoteAsset": "USDT"}
MARKET |= {"orderTypes": ["LIMIT"], "filters": FILTERS}
REPLIES = {
    "/api/v3/exchangeInfo": {"symbols": [MARKET]},
    "/sapi/v1/capital/config/getall": [],
    "/api/v3/account": {"balances": [{"asset": "BTC", "free": "2", "locked": "0"}]},
    "/api/v3/depth": {"bids": [["59999.99", "1"]], "asks": []},
    "/api/v3/openOrders": [],
    "/api/v3/myTrades": [],
    ALL_ORDERS: [],
}


@pytest.fixture
def other(monkeypatch):
    monkeypatch.delitem(SPOT, "binanceus")
    with Canned("binanceus", SYMBOL, REPLIES) as canned:
        yield canned


def listed(client_id, status="EXPIRED"):
    ids = {"symbol": "BTCUSDT", "orderId": 5, "clientOrderId": client_id, "time": START_MS}
    return ids | {"status": status, "side": "SELL", "origQty": "0.5", "executedQty": "0.25"}


def test_the_rehearsal_of_an_order_sends_nothing(other):
    assert other.exchange.account().balances["BTC"].total == 2
    assert {request.method for request in other.requests} == {"GET"}


def test_it_is_called_untested(other):
    warning = other.exchange.review_account().checks[0]
    assert (warning.level, "untested" in warning.message) == ("warning", True)


def test_it_is_refused_if_a_list_that_ccxt_promises_is_not_there(other):
    other.replies[ALL_ORDERS] = Reply(404, {})
    with pytest.raises(SetupError, match="could not be looked up"):
        other.exchange.account()


def test_an_outage_is_no_reason_to_refuse_it(other):
    other.replies[ALL_ORDERS] = Reply(503, {})
    with pytest.raises(Unavailable):
        other.exchange.account()


@pytest.mark.parametrize(
    ("exchange_id", "reason"), [("bingx", "looked up.*NotSupported"), ("bitvavo", "operatorId")]
)
def test_the_true_reason_for_a_refusal_is_given(exchange_id, reason, monkeypatch):
    ids = {"id": "BTC-USDT", "symbol": SYMBOL, "base": "BTC", "quote": "USDT", "type": "spot"}
    market = ids | {"spot": True, "precision": {"amount": 0.001, "price": 0.1}}
    with Canned(exchange_id, SYMBOL, {}) as canned:
        client = canned.exchange.client
        monkeypatch.setattr(client, "load_markets", lambda **_: client.set_markets([market]))
        monkeypatch.setattr(client, "fetch_balance", lambda: {"total": {}})
        monkeypatch.setattr(client, "fetchOpenOrders", lambda *_: [])
        with pytest.raises(SetupError, match=reason):
            canned.exchange.account()


def test_a_quote_is_the_top_of_the_book(other):
    quote = other.exchange.quotes([SYMBOL])[SYMBOL]
    assert (str(quote.bid), quote.ask) == ("59999.99", 0)


def test_an_order_is_found_in_the_lists(other):
    order = order_in(SYMBOL)
    trade = {"symbol": "BTCUSDT", "id": 1, "orderId": 5, "price": "60000", "qty": "0.25"}
    other.replies[ALL_ORDERS] = [listed("other"), listed(order.client_id)]
    other.replies["/api/v3/myTrades"] = [trade | {"time": START_MS, "isMaker": False}]
    report = other.exchange.look_up(order)
    assert (report.open, report.filled, report.fills[0].price) == (False, 0.25, 60_000)
    assert other.exchange.look_up(order_in(SYMBOL)) is None


@pytest.mark.parametrize("rows", [[listed(None)], [listed("other")] * 1000])
def test_a_list_without_ids_or_cut_short_proves_nothing(other, rows):
    other.replies[ALL_ORDERS] = rows
    with pytest.raises(Unavailable):
        other.exchange.look_up(order_in(SYMBOL))


def test_a_redirect_is_not_followed(other):
    other.replies[ORDER] = Reply(307, {}, {"Location": f"{other.connection.base_url}/elsewhere"})
    assert outcome_of(other.exchange, order_in(SYMBOL)) == "unknown"
    assert other.sent("/elsewhere") == []


def test_retry_after_may_be_a_date(other):
    other.replies["/api/v3/time"] = Reply(503, {}, {"Retry-After": "Fri, 01 Mar 2024 12:01:00 GMT"})
    for wait_s in (59, 1, 0):
        with pytest.raises(Unavailable):
            other.exchange.time()
        other.clock.sleep(wait_s)
    assert len(other.requests) == 2


def test_an_exchange_that_would_drop_our_id_is_refused():
    """Backpack's client ids are numbers, so ccxt passes ours on under a name that it ignores."""
    steps = {"price": {"tickSize": "0.1"}, "quantity": {"stepSize": "0.001"}}
    market = {"symbol": "BTC_USDT", "baseSymbol": "BTC", "quoteSymbol": "USDT", "filters": steps}
    replies = {"/api/v1/markets": [market | {"marketType": "SPOT"}], "/api/v1/assets": []}
    with Canned(
        "backpack", SYMBOL, replies | {"/api/v1/securities": [], "/api/v1/capital": {}}
    ) as canned:
        with pytest.raises(SetupError, match="client order id"):
            canned.exchange.account()
        assert {request.method for request in canned.requests} == {"GET"}
