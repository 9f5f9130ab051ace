"""The parts that all dialects share, seen through plain ccxt."""

import socket
import time
from datetime import timedelta
from decimal import Decimal
from urllib.parse import urlsplit

import ccxt
import pytest

from adapters.sandbox.rate_limits import Charge, DecayingCounter, Meters, Window
from harness.kit import START
from tests.adapters.sandbox.clients import OPTIONS, POST_ONLY, client_of, place, terms


@pytest.mark.parametrize(
    ("limit", "wait_ms"),
    [
        (Window("w", 2, 10, "sliding"), 4000),
        (Window("w", 2, 10, "clock"), 1000),
        (Window("w", 2, 10, "first"), 4000),
        (DecayingCounter("c", 2, 0.1), 4000),
    ],
)
def test_a_full_limit_says_how_long_to_wait(limit, wait_ms):
    meters, one = Meters(), [Charge(limit)]
    assert [meters.charge(one, at) for at in (3000, 8000)] == [None, None]
    assert meters.charge(one, 9000).wait_ms == pytest.approx(wait_ms)
    assert meters.charge(one, 9000 + wait_ms - 1)
    assert meters.charge([Charge(limit, key="another market")], 9000) is None
    assert meters.charge(one, 9000 + wait_ms) is None


@pytest.mark.parametrize(
    ("dialect", "call", "allowed", "span_s"),
    [
        ("binance", lambda client: client.fetch_order_book("BTC/USDT", 5000), 24, 60),
        ("binance-usdm", lambda client: client.fetch_position_mode(), 80, 60),
        ("okx", lambda client: client.fetch_balance(), 10, 2),
        ("kucoin", lambda client: client.privateGetUserApiKey(), 100, 30),
    ],
)
def test_the_call_after_the_documented_number_is_refused(dialect, call, allowed, span_s):
    with client_of(dialect) as (sandbox, client):
        sandbox.clock.sleep(60)
        for _ in range(allowed):
            call(client)
        with pytest.raises((ccxt.RateLimitExceeded, ccxt.DDoSProtection)):
            call(client)
        sandbox.clock.sleep(span_s)
        call(client)
        assert [request.status for request in sandbox.over_limit] == [429]


@pytest.mark.parametrize("dialect", OPTIONS)
def test_an_order_is_found_with_its_fills_and_a_resting_one_is_cancelled(dialect):
    with client_of(dialect) as (sandbox, client):
        symbol = sandbox.symbols[0]
        sandbox.inject("place", "partial", share="0.4")
        taken, resting = (
            place(client, symbol, 1, 59_900),
            place(client, symbol, 1, 60_100, params=POST_ONLY),
        )
        assert [order["id"] for order in client.fetch_open_orders(symbol)] == [resting["id"]]
        client.cancel_order(resting["id"], symbol)
        orders = [client.fetch_order(order["id"], symbol) for order in (taken, resting)]
        assert [order["filled"] / order["amount"] for order in orders] == [0.4, 0]
        assert not any(order["status"] == "open" for order in orders)
        (fill,) = client.fetch_my_trades(symbol)
        assert (fill["order"], fill["price"], fill["fee"]["cost"]) == (taken["id"], 59_994, 23.9976)


@pytest.mark.parametrize("dialect", OPTIONS)
def test_market_data_agree_with_each_other(dialect):
    with client_of(dialect) as (sandbox, client):
        symbol = sandbox.symbols[0]
        book = client.fetch_order_book(symbol, 20)
        assert (book["bids"][0][0], book["asks"][19][0]) == (59_994, 60_120)
        since = client.milliseconds() - 3_600_000
        bars = client.fetch_ohlcv(symbol, "5m", since, 12)
        assert [bar[0] for bar in bars] == list(range(since, since + 3_600_000, 300_000))
        assert bars[0][1:5] == [60_000, 60_006, 59_994, 60_000]


@pytest.mark.parametrize(
    ("dialect", "lowest", "code"),
    [
        ("binance", 30_000, "PERCENT_PRICE_BY_SIDE"),
        ("binance-usdm", 57_000, "-4024"),
        ("okx", 59_700, "51006"),
        ("kucoin", 54_000, "102429"),
    ],
)
def test_a_price_is_accepted_up_to_the_edge_of_the_band(dialect, lowest, code):
    with client_of(dialect) as (sandbox, client):
        with pytest.raises(ccxt.BaseError, match=code):
            place(client, sandbox.symbols[0], 1, lowest - 0.01)
        place(client, sandbox.symbols[0], 1, lowest)
        assert sandbox.traded("BTC") == -1


@pytest.mark.parametrize("dialect", OPTIONS)
def test_each_trouble_stops_orders_until_it_ends(dialect):
    with client_of(dialect, rules={"BTC": {"max_value": 9000}}) as (sandbox, client):
        symbol = sandbox.symbols[0]
        for start, words in (
            (lambda: sandbox.refuse_key(5), "(?i)key"),
            (lambda: sandbox.refuse_orders(seconds=5), "(?i)orders?"),
            (lambda: sandbox.refuse_orders(77, "Not today", seconds=5), "Not today"),
            (lambda: sandbox.block(451, 5), "451"),
        ):
            start()
            with pytest.raises(ccxt.BaseError, match=words):
                place(client, symbol, 0.1, 59_900)
            sandbox.clock.sleep(5)
        with pytest.raises(ccxt.BaseError):
            place(client, symbol, 0.2, 59_900)
        place(client, symbol, 0.1, 59_900)
        sandbox.set_key(may_trade=False)
        with pytest.raises(ccxt.BaseError, match=r"-2015|50120|400007"):
            place(client, symbol, 0.1, 59_900)
        assert sandbox.traded("BTC") == Decimal("-0.1")


@pytest.mark.parametrize("dialect", ["binance-usdm", "okx", "kucoin"])
def test_in_a_batch_each_order_has_its_own_fate_but_shares_the_reply(dialect):
    with client_of(dialect) as (sandbox, client):
        symbol = sandbox.symbols[0]
        sandbox.inject("place", "partial", skip=2)
        client.create_orders([terms(client, symbol, 1, price) for price in (59_900, 1, 59_900)])
        assert [order.filled for order in sandbox.orders] == [1, Decimal("0.5")]
        sandbox.inject("place", "invisible", count=1)
        with pytest.raises(ccxt.BaseError):
            client.create_orders([terms(client, symbol, 1, 60_100, params=POST_ONLY)])
        assert [len(client.fetch_open_orders(symbol)) for _ in range(2)] == [0, 1]


def test_lagging_fills_are_missing_from_a_list_too():
    with client_of("okx") as (sandbox, client):
        sandbox.inject("place", "lagging_fills", count=1)
        for symbol, price in (("BTC/USDT", 59_900), ("ETH/USDT", 2990)):
            place(client, symbol, 1, price)
        assert [len(client.privateGetTradeFills()["data"]) for _ in range(2)] == [1, 2]


def test_the_ticker_can_freeze_and_a_balance_read_zero():
    with client_of("binance", balances={"BTC": 2}) as (sandbox, client):
        sandbox.freeze_ticker("BTC")
        sandbox.set_price("BTC", 50_000)
        assert client.fetch_bids_asks(["BTC/USDT"])["BTC/USDT"]["bid"] == 59_994
        assert client.fetch_order_book("BTC/USDT")["bids"][0][0] == 49_995
        sandbox.blank("BTC", 6)
        assert client.fetch_balance()["BTC"]["total"] == 0
        sandbox.clock.sleep(6)
        assert client.fetch_balance()["BTC"]["total"] == 2


def test_a_redenomination_keeps_the_value_of_a_position():
    with client_of("binance-usdm", prices={"XYZ": 2}, positions={"XYZ": 5000}) as (sandbox, client):
        sandbox.redenominate("XYZ", 1000)
        (position,) = client.fapiPrivateV3GetPositionRisk()
        fields = "positionAmt", "notional", "unRealizedProfit"
        assert [float(position[name]) for name in fields] == [5, 10_000, 0]


def test_a_market_against_another_coin_pays_in_that_coin():
    prices = {"BTC": 60_000, "XYZ/BTC": "0.0001"}
    with client_of("kucoin", prices=prices, balances={"XYZ": 100}) as (sandbox, client):
        place(client, "XYZ/BTC", 100, 0.000099)
        assert sandbox.balances == {"XYZ": 0, "BTC": Decimal("0.00998900")}


def test_an_announced_delisting_is_published_and_then_happens():
    when = START + timedelta(hours=1)
    with client_of("okx-swap") as (sandbox, client):
        sandbox.announce_delisting("BTC", when)
        info = client.load_markets(reload=True)["BTC/USDT:USDT"]["info"]
        assert int(info["expTime"]) == when.timestamp() * 1000
        sandbox.clock.move_to(when)
        assert "BTC/USDT:USDT" not in client.load_markets(reload=True)


def test_a_market_in_post_only_takes_only_orders_that_rest():
    with client_of("okx-swap") as (sandbox, client):
        sandbox.set_state("BTC", "post_only")
        with pytest.raises(ccxt.BaseError, match="54012"):
            place(client, "BTC/USDT:USDT", 1, 59_900)
        place(client, "BTC/USDT:USDT", 1, 60_100, params=POST_ONLY)
        assert len(sandbox.open_orders) == 1


def test_a_reply_trickles():
    with client_of("binance") as (sandbox, _):
        sandbox.inject("time", "trickle", seconds=0.02)
        with socket.create_connection(("127.0.0.1", urlsplit(sandbox.url).port)) as connection:
            began = time.monotonic()
            connection.sendall(b"GET /api/v3/time HTTP/1.1\r\n\r\n")
            assert b"".join(connection.recv(1) for _ in range(4)) == b"HTTP"
            assert time.monotonic() - began > 0.05
