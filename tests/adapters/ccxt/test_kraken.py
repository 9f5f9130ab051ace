"""The requests that real ccxt builds for Kraken, and replies in their documented shape."""

import uuid
from dataclasses import replace
from decimal import Decimal

import pytest

from adapters import Balance, Credentials, SetupError, Unavailable
from adapters.ccxt import CcxtExchange
from tests.adapters.ccxt.kit import MINUTE, START, START_MS, Canned, order_in, outcome_of, problems

SYMBOL, NOW_S = "BTC/USD", START_MS // 1000


def ok(result):
    return {"error": [], "result": result}


PAIR = {"altname": "XBTUSD", "base": "XXBT", "quote": "ZUSD", "status": "online"}
PAIR |= {"pair_decimals": 1, "lot_decimals": 8, "ordermin": "0.0001", "costmin": "0.5"}
PAIR |= {"fees": [[0, 0.4]], "fees_maker": [[0, 0.25]]}
ASSETS = {"XXBT": {"altname": "XBT", "decimals": 10}, "ZUSD": {"altname": "USD", "decimals": 4}}
PERMISSIONS = ["query-funds", "query-open-trades", "query-closed-trades", "modify-trades"]
REPLIES = {
    "/0/public/Assets": ok(ASSETS),
    "/0/public/AssetPairs": ok({"XXBTZUSD": PAIR}),
    "/0/public/Ticker": ok({"XXBTZUSD": {"a": ["60000.1", "1", "1"], "b": ["60000.0", "1", "1"]}}),
    "/0/private/BalanceEx": ok({"XXBT": {"balance": "2.0000000001", "hold_trade": "0.5"}}),
    "/0/private/AddOrder": ok(
        {"descr": {"order": "sell 0.5 XBTUSD @ limit 59000"}, "txid": ["O1"]}
    ),
    "/0/private/TradeVolume": ok({"fees": None}),
    "/0/private/GetApiKeyInfo": ok({"permissions": PERMISSIONS, "validUntil": "0"}),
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
        ("EService:Market in limit_only mode", "market_closed"),
        (
            "EOrder:Invalid price:XBTUSD price can only be specified up to 1 decimals.",
            "invalid_order",
        ),
        ("EOrder:Invalid price", "price_band"),
        ("EOrder:Orders limit exceeded", "invalid_order"),
        ("EOrder:Rate limit exceeded", "rate_limited"),
        ("EGeneral:Invalid arguments:volume minimum not met", "invalid_order"),
        ("EGeneral:Permission denied", "access_denied"),
        ("EAccount:Invalid permissions:XMR trading restricted for DE.", "access_denied"),
        ("EGeneral:Invalid arguments:cl_ord_id not unique", "unknown"),
        ("EOrder:Something new", "unknown"),
        ("EGeneral:Invalid arguments:deadline", "clock_skew"),
        ("EService:Busy", "unknown"),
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


@pytest.mark.parametrize(("ahead_s", "told_s"), [(0.9, 0.9), (-3, 0), (3, 0.999)])
def test_a_clock_within_krakens_second_is_not_moved(kraken, ahead_s, told_s):
    kraken.replies["/0/public/Time"] = ok({"unixtime": NOW_S + 10})
    kraken.clock.sleep(10 + ahead_s)
    assert (kraken.exchange.time() - START).total_seconds() == pytest.approx(10 + told_s)


def test_rewards_can_be_sold_and_staked_coins_cannot(kraken):
    held = {"XXBT": "0", "XBT.F": "3", "XBT.M": "1", "XBT.B": "0.5", "DOT28.S": "70"}
    balances = {name: {"balance": amount} for name, amount in held.items()}
    balances["XXBT"]["hold_trade"] = "0.25"
    kraken.replies["/0/private/BalanceEx"] = ok(balances)
    assert kraken.exchange.account().balances == {"BTC": Balance(Decimal("2.75"), Decimal(3))}
    elsewhere = kraken.exchange.review_account().elsewhere
    assert elsewhere == {"BTC": {"staking or Earn": 1.5}, "DOT": {"staking or Earn": 70}}


@pytest.mark.parametrize(
    ("status", "active"), [("limit_only", True), ("post_only", False), ("cancel_only", False)]
)
def test_a_pairs_state_and_a_tick_coarser_than_its_decimals(kraken, status, active):
    pair = PAIR | {"status": status, "tick_size": "0.5"}
    kraken.replies["/0/public/AssetPairs"] = ok({"XXBTZUSD": pair})
    market = kraken.exchange.markets([SYMBOL])[SYMBOL]
    assert (market.active, market.tick) == (active, Decimal("0.5"))
    assert bool(kraken.exchange.quotes([SYMBOL])) == active


def test_the_accounts_fees_come_in_percent(kraken):
    tiers = {"fees": {"XXBTZUSD": {"fee": "0.2400"}}, "fees_maker": {"XXBTZUSD": {"fee": "0.1400"}}}
    kraken.replies["/0/private/TradeVolume"] = ok(tiers)
    market = kraken.exchange.markets([SYMBOL])[SYMBOL]
    assert (market.taker_fee, market.maker_fee) == (Decimal("0.0024"), Decimal("0.0014"))


@pytest.mark.parametrize(
    ("permissions", "level", "words"),
    [
        (PERMISSIONS[:3], "error", "Create & Modify Orders"),
        (PERMISSIONS[:2] + PERMISSIONS[3:], "error", "Query Closed Orders"),
        ([*PERMISSIONS, "withdraw-funds"], "warning", "withdraw"),
    ],
)
def test_what_is_wrong_with_a_key(kraken, permissions, level, words):
    assert problems(kraken.exchange.review_account()) == []
    kraken.replies["/0/private/GetApiKeyInfo"] = ok({"permissions": permissions})
    ((found, message),) = problems(kraken.exchange.review_account())
    assert (found, words in message) == (level, True)


@pytest.mark.parametrize(
    ("error", "levels"),
    [
        ("EGeneral:Permission denied", ["error"]),
        ("EAccount:Invalid permissions:XBT trading restricted for US:NY.", ["error"]),
        ("EOrder:Insufficient funds", []),
        ("EService:Unavailable", []),
    ],
)
def test_a_test_order_is_only_validated_and_could_not_fill(kraken, error, levels):
    kraken.replies["/0/private/GetApiKeyInfo"] = {"error": ["EGeneral:Unknown method"]}
    kraken.replies["/0/private/AddOrder"] = {"error": [error]}
    assert [level for level, _ in problems(kraken.exchange.review_account())] == levels
    (sent,) = kraken.sent("/0/private/AddOrder")
    assert (sent["validate"], sent["type"], sent["timeinforce"]) == ("true", "sell", "IOC")
    assert float(sent["price"]) > 64_000


def ended(order, trades):
    """Each fill is of 0.01 at 60,000, with a fee of 2.4."""
    totals = {"vol_exec": f"{len(trades)}e-2", "cost": f"{600 * len(trades)}"}
    row = {"cl_ord_id": order.client_id, "status": "canceled", "trades": trades, "opentm": NOW_S}
    row |= {"vol": "1", "descr": {"pair": "XBTUSD", "type": "sell", "ordertype": "limit"}}
    return row | totals | {"fee": f"{24 * len(trades)}e-1"}


def place_and_fill(kraken, counts, **changes):
    """Orders with so many fills each, and the replies that tell of them."""
    orders, rows = [order_in(SYMBOL, **changes) for _ in counts], {}
    for number, (order, count) in enumerate(zip(orders, counts, strict=True)):
        kraken.replies["/0/private/AddOrder"] = ok({"txid": [f"O{number}"]})
        kraken.exchange.place(order)
        rows[f"O{number}"] = ended(order, [f"O{number}-{each}" for each in range(count)])
    trade = {"pair": "XXBTZUSD", "time": NOW_S, "price": "60000.0", "vol": "0.01", "fee": "2.4"}
    kraken.replies["/0/private/QueryOrders"] = ok(rows)
    kraken.replies["/0/private/ClosedOrders"] = ok({"closed": rows, "count": len(rows)})
    kraken.replies["/0/private/QueryTrades"] = lambda params: ok(
        {each: trade | {"ordertxid": each.split("-")[0]} for each in params["txid"].split(",")}
    )
    kraken.requests.clear()
    return orders


def calls(kraken):
    return [r.path.rpartition("/")[2] for r in kraken.requests if "private" in r.path]


def test_ten_orders_are_settled_in_two_calls_and_no_fill_is_read_twice(kraken):
    orders = place_and_fill(kraken, [2] * 10)
    reports = kraken.exchange.look_up_many(orders)
    assert [len(report.fills) for report in reports] == [2] * 10
    assert kraken.exchange.look_up_many(orders) == reports
    assert calls(kraken) == ["QueryOrders", "QueryTrades", "QueryOrders"]


def test_an_order_with_too_many_fills_counts_as_one_and_stays_so(kraken):
    orders = place_and_fill(kraken, [3, 70])
    few, many = kraken.exchange.look_up_many(orders)
    (fill,) = many.fills
    assert (len(few.fills), calls(kraken)) == (3, ["QueryOrders", "QueryTrades"])
    assert (fill.quantity, fill.price) == (Decimal("0.7"), 60_000)
    assert (fill.fee, fill.fee_currency) == (168, "USD")
    assert kraken.exchange.look_up(orders[1]) == many


def test_fills_are_never_merged_where_some_may_have_been_booked(kraken):
    (resting,) = place_and_fill(kraken, [30], post_only=True)
    assert len(kraken.exchange.look_up(resting).fills) == 30
    (earlier,) = place_and_fill(kraken, [30])
    assert len(CcxtExchange.connect(kraken.connection).look_up(earlier).fills) == 30


def test_an_id_that_kraken_does_not_know_leaves_it_to_the_lists(kraken):
    orders = [*place_and_fill(kraken, [1, 1]), order_in(SYMBOL)]
    kraken.replies["/0/private/QueryOrders"] = {"error": ["EOrder:Unknown order"]}
    reports = kraken.exchange.look_up_many(orders)
    assert [report and report.exchange_id for report in reports] == ["O0", "O1", None]


def test_an_absence_is_proved_only_by_the_last_page(kraken):
    orders = [order_in(SYMBOL), order_in(SYMBOL)]
    rows = [(f"X{n}", {"status": "closed"}) for n in range(70)] + [("O1", ended(orders[0], []))]
    kraken.replies["/0/private/ClosedOrders"] = lambda params: ok(
        {"closed": dict(rows[int(params["ofs"]) :][:50]), "count": len(rows)}
    )
    found, absent = kraken.exchange.look_up_many(orders)
    assert (found.exchange_id, absent) == ("O1", None)


def test_a_failed_look_up_is_not_repeated_for_each_order(kraken):
    orders = place_and_fill(kraken, [1] * 10)
    kraken.replies["/0/private/QueryOrders"] = {"error": ["EService:Unavailable"]}
    assert all(isinstance(each, Unavailable) for each in kraken.exchange.look_up_many(orders))
    assert calls(kraken) == ["QueryOrders"]


@pytest.mark.parametrize(("tier", "decay"), [("starter", 0.33), ("intermediate", 0.5), ("pro", 1)])
def test_calls_are_paced_for_the_tier(kraken, tier, decay):
    exchange = CcxtExchange.connect(kraken.connection, CcxtExchange.Options(kraken_tier=tier))
    for _ in range(20):
        exchange.account()
    before = kraken.clock.now()
    exchange.account()
    assert (kraken.clock.now() - before).total_seconds() == pytest.approx(1 / decay, abs=0.01)


@pytest.mark.parametrize("error", ["EAPI:Invalid nonce", "EGeneral:Invalid arguments"])
def test_a_test_order_that_fails_for_another_reason_proves_nothing(kraken, error):
    kraken.replies["/0/private/AddOrder"] = {"error": [error]}
    messages = [check.message for check in kraken.exchange.review_account().checks]
    assert any(message.startswith("Test orders: not checked") for message in messages)
