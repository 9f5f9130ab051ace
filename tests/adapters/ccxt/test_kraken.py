"""The requests that real ccxt builds for Kraken, and replies in their documented shape."""

import uuid
from dataclasses import replace
from decimal import Decimal

import pytest

from adapters import Credentials, SetupError, Unavailable
from adapters.ccxt import CcxtExchange
from tests.adapters.ccxt.kit import MINUTE, START, START_MS, Canned, order_in, outcome_of

SYMBOL, NOW_S = "BTC/USD", START_MS // 1000


def ok(result):
    return {"error": [], "result": result}


PAIR = {"altname": "XBTUSD", "base": "XXBT", "quote": "ZUSD", "status": "online"}
PAIR |= {"pair_decimals": 1, "lot_decimals": 8, "ordermin": "0.0001", "costmin": "0.5"}
PAIR |= {"fees": [[0, 0.4]], "fees_maker": [[0, 0.25]]}
ASSETS = {"XXBT": {"altname": "XBT", "decimals": 10}, "ZUSD": {"altname": "USD", "decimals": 4}}
REPLIES = {
    "/0/public/Assets": ok(ASSETS),
    "/0/public/AssetPairs": ok({"XXBTZUSD": PAIR}),
    "/0/public/Ticker": ok({"XXBTZUSD": {"a": ["60000.1", "1", "1"], "b": ["60000.0", "1", "1"]}}),
    "/0/private/BalanceEx": ok({"XXBT": {"balance": "2.0000000001", "hold_trade": "0.5"}}),
    "/0/private/AddOrder": ok(
        {"descr": {"order": "sell 0.5 XBTUSD @ limit 59000"}, "txid": ["O1"]}
    ),
    "/0/private/TradeVolume": ok({"fees": None}),
    "/0/private/OpenOrders": ok({"open": {}}),
    "/0/private/ClosedOrders": ok({"closed": {}, "count": 0}),
}


@pytest.fixture
def kraken():
    with Canned("kraken", SYMBOL, REPLIES) as canned:
        yield canned


def test_rules_quotes_and_balances_under_their_usual_names(kraken):
    market = kraken.exchange.markets([SYMBOL])[SYMBOL]
    assert (market.lot, market.taker_fee) == (Decimal("1e-8"), Decimal("0.004"))
    assert kraken.exchange.quotes([SYMBOL])[SYMBOL].ask == Decimal("60000.1")
    assert kraken.exchange.account().balances["BTC"].free == Decimal("1.5000000001")


def test_an_asset_with_fewer_decimals_coarsens_the_lot(kraken):
    kraken.replies["/0/public/Assets"] = ok(ASSETS | {"XXBT": {"altname": "XBT", "decimals": 5}})
    assert kraken.exchange.markets([SYMBOL])[SYMBOL].lot == Decimal("1e-5")


@pytest.mark.parametrize(
    ("post_only", "style"),
    [(False, {"oflags": "fciq", "timeinforce": "IOC"}), (True, {"oflags": "fciq,post"})],
)
def test_an_order_carries_our_id_a_deadline_and_a_fee_in_the_quote(kraken, post_only, style):
    order = order_in(SYMBOL, post_only=post_only)
    assert kraken.exchange.place(order).open
    assert kraken.sent("/0/private/AddOrder") == [
        {"nonce": str(START_MS), "pair": "XXBTZUSD", "type": "sell", "ordertype": "limit"}
        | {"volume": "0.5", "price": "59000", "cl_ord_id": order.client_id, **style}
        | {"deadline": "2024-03-01T12:00:30.000Z"}
    ]


@pytest.mark.parametrize(
    ("error", "outcome"),
    [
        ("EOrder:Insufficient funds", "insufficient_funds"),
        ("EOrder:Cost minimum not met", "invalid_order"),
        ("EAPI:Invalid key", "access_denied"),
        ("EService:Market in cancel_only mode", "market_closed"),
        ("EService:Deadline elapsed", "unknown"),
        ("EGeneral:Internal error", "unknown"),
    ],
)
def test_verdicts(kraken, error, outcome):
    kraken.replies["/0/private/AddOrder"] = {"error": [error]}
    assert outcome_of(kraken.exchange, order_in(SYMBOL)) == outcome


def test_an_order_is_found_by_its_id_as_a_uuid_and_its_fills_by_theirs(kraken):
    order, ids = order_in(SYMBOL), [f"T{number}" for number in range(40)]
    found = {"cl_ord_id": str(uuid.UUID(order.client_id)), "status": "canceled", "trades": ids}
    found |= {"vol": "0.5", "vol_exec": "0.4", "opentm": NOW_S}
    found |= {"descr": {"pair": "XBTUSD", "type": "sell", "ordertype": "limit", "price": "59000"}}
    trade = {"ordertxid": "O1", "pair": "XXBTZUSD", "time": NOW_S, "type": "sell"}
    trade |= {"price": "60000.0", "vol": "0.01", "fee": "2.4", "maker": False}
    kraken.replies["/0/private/ClosedOrders"] = ok({"closed": {"O1": found}})
    kraken.replies["/0/private/QueryTrades"] = lambda params: ok(
        dict.fromkeys(params["txid"].split(","), trade)
    )
    report = kraken.exchange.look_up(order)
    assert (report.open, report.filled) == (False, Decimal("0.4"))
    assert {fill.trade_id for fill in report.fills} == set(ids)
    assert {(fill.fee, fill.fee_currency) for fill in report.fills} == {(Decimal("2.4"), "USD")}
    assert kraken.sent("/0/private/OpenOrders")[0]["cl_ord_id"] == order.client_id


def test_not_found_needs_real_lists_and_nonces_rise_within_a_millisecond(kraken):
    assert kraken.exchange.look_up(order_in(SYMBOL)) is None
    assert [int(each.params["nonce"]) for each in kraken.requests[-2:]] == [START_MS, START_MS + 1]
    kraken.replies["/0/private/ClosedOrders"] = ok({})
    with pytest.raises(Unavailable):
        kraken.exchange.look_up(order_in(SYMBOL))


def test_cancelling_an_order_that_is_gone_is_no_error(kraken):
    kraken.replies["/0/private/CancelOrder"] = {"error": ["EOrder:Unknown order"]}
    kraken.exchange.cancel(order := order_in(SYMBOL))
    assert kraken.sent("/0/private/CancelOrder")[0]["cl_ord_id"] == order.client_id


def test_a_longer_history_than_there_is_gives_what_there_is(kraken):
    rows = [[NOW_S - 60 * ago, "1", "2", "1", "2", "1.5", "3", 9] for ago in range(719, -1, -1)]
    kraken.replies["/0/public/OHLC"] = ok({"XXBTZUSD": rows, "last": NOW_S - 60})
    candles = kraken.exchange.candles(SYMBOL, MINUTE, START - 5000 * MINUTE, START + MINUTE)
    assert (len(candles), candles.time_ms[-1]) == (719, START_MS - 60_000)
    assert len(kraken.sent("/0/public/OHLC")) == 1


def test_a_secret_that_is_not_base64_is_a_matter_of_setup(kraken):
    connection = replace(kraken.connection, credentials=Credentials("key", "x"))
    with pytest.raises(SetupError, match="UNWINDER_API_SECRET"):
        CcxtExchange.connect(connection).account()
