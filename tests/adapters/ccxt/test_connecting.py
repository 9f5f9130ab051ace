"""Modes and hosts. Without a base_url, these tests only look at URLs: they send nothing."""

import subprocess
import sys
from urllib.parse import urlsplit

import pytest

from adapters import Connection, Credentials, SetupError, Unavailable
from adapters.ccxt import CcxtExchange
from adapters.clock import VirtualClock
from adapters.sandbox import Sandbox
from tests.adapters.ccxt.kit import KEYS, MINUTE, START, connect, sell

SPOT, PERPETUAL = "BTC/USDT", "BTC/USDT:USDT"
BYBIT_DOMAINS = [
    "bybit.tr",
    "bybit.id",
    "bybitgeorgia.ge",
    "manepa.jp",
    "byhkbit.com",
    "bybit-tr.com",
    "bybit.co.uk",
]


def client_for(exchange_id, *symbols, mode="sandbox", base_url=None, keys=KEYS):
    clock = VirtualClock(START)
    connection = Connection(exchange_id, mode, symbols or (SPOT,), clock, base_url, keys)
    return CcxtExchange.connect(connection, CcxtExchange.Options()).client


@pytest.mark.parametrize(
    ("exchange_id", "symbol", "api", "sandbox_host", "live_host"),
    [
        ("binance", SPOT, "private", "testnet.binance.vision", "api.binance.com"),
        ("binance", PERPETUAL, "fapiPrivateV3", "demo-fapi.binance.com", "fapi.binance.com"),
        ("binanceusdm", PERPETUAL, "fapiPrivate", "demo-fapi.binance.com", "fapi.binance.com"),
        ("bybit", SPOT, "private", "api-testnet.bybit.com", "api.bybit.com"),
        ("bybit", PERPETUAL, "private", "api-testnet.bybit.com", "api.bybit.com"),
    ],
)
def test_each_mode_has_its_host(exchange_id, symbol, api, sandbox_host, live_host):
    for mode, host in (("sandbox", sandbox_host), ("live", live_host)):
        client = client_for(exchange_id, symbol, mode=mode)
        assert urlsplit(client.implode_hostname(client.urls["api"][api])).hostname == host


@pytest.mark.parametrize(
    "host", ["api-demo.bybit.com", "api-testnet.manepa.jp", "bybit-mock", "bybit.localhost"]
)
def test_a_base_url_that_is_not_production_is_allowed(host):
    assert client_for("bybit", base_url=f"https://{host}").wire.route.origins == (
        f"https://{host}/",
    )


@pytest.mark.parametrize(
    ("exchange_id", "host"), [("okx", "okx.com"), ("myokx", "eea.okx.com"), ("okxus", "us.okx.com")]
)
def test_each_okx_region_has_demo_trading(exchange_id, host):
    client = client_for(exchange_id)
    assert client.headers["x-simulated-trading"] == "1"
    assert [origin.endswith(f"{host}/") for origin in client.wire.route.origins] == [True]


def test_no_request_leaves_for_okx_without_the_demo_header():
    with Sandbox("okx", VirtualClock(START)) as sandbox:
        exchange = connect(sandbox)
        exchange.account()
        exchange.client.headers.clear()
        with pytest.raises(SetupError, match="not sent"):
            exchange.account()
        assert {each.headers.get("x-simulated-trading") for each in sandbox.requests} == {"1"}


@pytest.mark.parametrize("symbol", [SPOT, PERPETUAL])
def test_okx_is_simulated_by_a_header_in_sandbox_mode_only(symbol):
    assert client_for("okx", symbol).prepare_request_headers()["x-simulated-trading"] == "1"
    assert "x-simulated-trading" not in client_for("okx", symbol, mode="live").headers


@pytest.mark.parametrize("exchange_id", ["kraken", "coinbase", "kucoin", "binanceus"])
def test_an_exchange_without_a_known_sandbox_is_refused(exchange_id):
    with pytest.raises(SetupError, match="no sandbox"):
        client_for(exchange_id)


@pytest.mark.parametrize(
    ("exchange_id", "base_url"),
    [
        ("binance", "https://api.binance.com"),
        ("binance", "https://API3.Binance.com.:443/"),
        ("binance", "https://api.binance.us"),
        ("okx", "https://eea.okx.com"),
        ("bybit", "https://api.bytick.com"),
        ("kraken", "https://api.kraken.com"),
        ("binanceus", "https://api.binance.com"),
        ("myokx", "https://openapi.okx.com"),
        ("okxus", "https://www.okex.com"),
        ("kucoin", "https://api.kucoin.eu"),
        ("backpack", "https://api.binance.com"),
        *(("bybit", f"https://api.{domain}") for domain in BYBIT_DOMAINS),
    ],
)
def test_a_production_base_url_is_refused_in_sandbox_mode(exchange_id, base_url):
    with pytest.raises(SetupError, match="real money"):
        client_for(exchange_id, base_url=base_url)


@pytest.mark.parametrize(
    "url",
    [
        "",
        "127.0.0.1:8700",
        "http://127.0.0.1:x",
        "http://a:b@127.0.0.1",
        "https://api.b%69nance.com",
        "https://api.binance\u3002com",
    ],
)
def test_a_malformed_base_url_is_refused(url):
    with pytest.raises(SetupError, match="base_url"):
        client_for("binance", base_url=url)


@pytest.mark.parametrize("name", ["binance", "okx", "bybit", "kraken", "coinbase", "kucoin"])
def test_a_base_url_replaces_every_host(name):
    urls = client_for(name, base_url="http://127.0.0.1:8700/").urls["api"].values()
    assert {urlsplit(url).netloc for url in urls} == {"127.0.0.1:8700"}


@pytest.mark.parametrize(
    ("exchange_id", "symbols", "reason"),
    [
        ("binanse", [SPOT], 'did you mean "binance"'),
        ("binance", [SPOT, PERPETUAL], "cannot share a run"),
        ("binance", ["BTC/USD:BTC"], "not a linear perpetual"),
        ("binance", ["BTC/USDT:USDT-240628"], "not a linear perpetual"),
        ("binanceusdm", [SPOT], "only perpetuals"),
        ("kraken", [PERPETUAL], "not on 'kraken'"),
        ("bitflyer", [SPOT], "lacks candles"),
        ("bitstamp", [SPOT], "a list of ended orders"),
    ],
)
def test_what_cannot_be_served_is_refused_with_the_reason(exchange_id, symbols, reason):
    with pytest.raises(SetupError, match=reason):
        client_for(exchange_id, *symbols, mode="live")


def test_missing_keys_are_named():
    with pytest.raises(SetupError, match="set UNWINDER_API_SECRET, UNWINDER_API_PASSWORD in"):
        client_for("okx", keys=Credentials("key", " "))


def test_connecting_sends_nothing(sandbox):
    connect(sandbox)
    assert sandbox.requests == []


def test_public_mode_reads_the_market_and_never_shows_a_key(sandbox):
    exchange, symbol = connect(sandbox, mode="public"), sandbox.symbols[0]
    assert exchange.quotes([symbol])[symbol].mid == 60_000
    assert len(exchange.candles(symbol, MINUTE, START - 5 * MINUTE, START)) == 5
    for private in (
        exchange.place,
        exchange.look_up,
        exchange.cancel,
        lambda _: exchange.account(),
    ):
        with pytest.raises(SetupError):
            private(sell(sandbox))
    assert {request.kind for request in sandbox.requests} == {"markets", "quotes", "candles"}
    assert not any(sandbox.key in request.headers.values() for request in sandbox.requests)


def test_only_the_endpoints_of_the_market_type_are_called(sandbox):
    exchange, order = connect(sandbox), sell(sandbox)
    exchange.time()
    exchange.place(order)
    exchange.look_up(order)
    exchange.account()
    exchange.funding(order.symbol, START)
    assert {request.status for request in sandbox.requests} == {200}


def test_an_exchange_that_is_down_is_unavailable(binance):
    exchange = connect(binance)
    exchange.time()
    binance.close()
    with pytest.raises(Unavailable):
        exchange.time()


def test_reading_the_options_does_not_import_ccxt():
    script = (
        "import sys, adapters.ccxt as a; a.CcxtExchange.Options(); print('ccxt' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"


def test_a_url_that_escaped_the_base_url_is_not_called(binance):
    exchange = connect(binance)
    with Sandbox("binance", binance.clock) as elsewhere:
        exchange.client.urls["api"]["public"] = f"{elsewhere.url}/api/v3"
        with pytest.raises(SetupError, match="not sent"):
            exchange.time()
        assert elsewhere.requests == []
