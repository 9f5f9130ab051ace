"""The sandbox is as strict, and as treacherous, as the tests that lean on it assume."""

import signal
import subprocess
import sys
from contextlib import suppress
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from http.client import HTTPConnection
from urllib.parse import urlsplit

import numpy as np
import pytest

from adapters import OrderRefused, Unavailable
from adapters.clock import VirtualClock
from adapters.sandbox import DIALECTS, Sandbox
from bot.cli.sandbox import sandbox as serve
from bot.errors import InputError
from harness.kit import ROOT
from tests.adapters.ccxt.kit import MINUTE, START, connect, outcome_of, sell


def opened(dialect="binance", **settings):
    lenient = {"volatility": 0, "rate_limits": False, "band": "0.8"}
    return Sandbox(dialect, VirtualClock(START), **(lenient | settings))


def status_of(url, method, target, body=None):
    connection = HTTPConnection(urlsplit(url).netloc)
    connection.request(method, target, body)
    status = connection.getresponse().status
    connection.close()
    return status


@pytest.mark.parametrize("dialect", ["binance", "okx"])
def test_an_id_sent_again_after_its_order_ended_trades_again(dialect):
    with opened(dialect) as sandbox:
        exchange, order = connect(sandbox), sell(sandbox)
        exchange.place(order)
        exchange.place(order)
        assert sandbox.traded("BTC") == -2


def test_an_order_walks_the_book_to_its_limit():
    with opened(balances={"BTC": 10}) as sandbox:
        sandbox.set_depth("BTC", 1)
        connect(sandbox).place(sell(sandbox, "5", "59982"))
        assert [trade.price for trade in sandbox.trades] == [59_994, 59_988, 59_982]
        assert sandbox.balances == {"BTC": 7, "USDT": 3 * 59_988 * Decimal("0.999")}


@pytest.mark.parametrize(("quantity", "currency"), [(9, "BNB"), (10, "USDT")])
def test_fees_are_in_bnb_only_while_some_is_left(quantity, currency):
    with opened(prices={"BNB": 600}, balances={"BNB": 10}, fees_in="BNB") as sandbox:
        connect(sandbox).place(sell(sandbox, quantity, "590"))
        assert [trade.fee_currency for trade in sandbox.trades] == [currency]
        assert sandbox.balances["BNB"] >= 0


def test_the_owners_doings_move_the_wallet_but_are_not_the_bots_trades():
    with opened(balances={"BTC": 10}) as sandbox:
        sandbox.manual_trade("BTC", "sell", 2)
        sandbox.deposit("BTC", 1)
        sandbox.lock("BTC", 3)
        resting = sandbox.manual_order("BTC", "sell", 4, 70_000)
        balance = connect(sandbox).account().balances["BTC"]
        assert (balance.total, balance.free) == (9, 2)
        assert (sandbox.trades, sandbox.open_orders) == ([], [resting])


def test_a_reversed_position_realises_its_profit():
    with opened("binance-usdm", positions={"BTC": 1}, balances={"USDT": 100_000}) as sandbox:
        sandbox.set_price("BTC", 70_000)
        sandbox.manual_trade("BTC", "sell", 3)
        assert sandbox.positions == {"BTC/USDT:USDT": -2}
        assert sandbox.balances["USDT"] == 100_000 + 10_000 - 210


def test_an_invisible_order_shows_after_so_many_look_ups():
    with opened() as sandbox:
        exchange, order = connect(sandbox), sell(sandbox)
        sandbox.inject("place", "invisible", count=2)
        assert outcome_of(exchange, order) == "unknown"
        assert [exchange.look_up(order) is None for _ in range(3)] == [True, True, False]


def test_a_fault_waits_for_its_symbol_and_its_turn():
    with opened() as sandbox:
        exchange = connect(sandbox)
        sandbox.inject("place", "drop", symbol="ETH", skip=1, times=2)
        ether = [replace(sell(sandbox, price="2900"), symbol="ETH/USDT") for _ in range(4)]
        outcomes = [outcome_of(exchange, order) for order in (sell(sandbox), *ether)]
        assert outcomes == ["placed", "placed", "unknown", "unknown", "placed"]
        with pytest.raises(ValueError, match="no fault of quotes"):
            sandbox.inject("quotes", "late")


def test_the_hook_sees_the_ledger_on_either_side_of_an_order():
    with opened() as sandbox:
        exchange, order, seen = connect(sandbox), sell(sandbox), []
        exchange.account()
        sandbox.on_request(lambda each, stage: seen.append((each.client_id, sandbox.traded("BTC"))))
        exchange.place(order)
        assert seen == [(order.client_id, 0), (order.client_id, -1)]


def under_random_faults(dialect):
    with opened(dialect) as sandbox:
        exchange, orders, refused = connect(sandbox), [], []
        sandbox.random_faults(0.4, seed=3)
        for _ in range(40):
            orders.append(sell(sandbox, "0.1"))
            with suppress(Unavailable):
                try:
                    exchange.place(orders[-1])
                except OrderRefused:
                    refused.append(orders[-1])
            sandbox.clock.sleep(2)
        sandbox.clear_faults()
        sandbox.clock.sleep(exchange.visibility_lag.total_seconds())
        assert not any(map(exchange.look_up, refused))
        filled = sum(report.filled for report in map(exchange.look_up, orders) if report)
        assert filled == -sandbox.traded("BTC")
        return [request.fault for request in sandbox.requests]


@pytest.mark.parametrize("dialect", ["binance", "okx-swap"])
def test_random_faults_repeat_and_look_ups_still_add_up_to_the_ledger(dialect):
    faults = under_random_faults(dialect)
    assert len({fault.name for fault in faults if fault}) > 4
    assert under_random_faults(dialect) == faults


def test_prices_are_seeded_cointegrated_and_as_old_as_asked_for():
    def log_closes(seed):
        with opened(volatility=0.02, seed=seed) as sandbox:
            exchange, span = connect(sandbox), (START - timedelta(days=400), START)
            assert sandbox.price("BTC") == 60_000
            bars = [exchange.candles(s, 720 * MINUTE, *span) for s in ("BTC/USDT", "ETH/USDT")]
            return np.log([each.close for each in bars])

    bitcoin, ether = closes = log_closes(1)
    assert len(bitcoin) == 800
    assert (bitcoin - ether).std() < bitcoin.std() / 5
    assert (log_closes(1) == closes).all()
    assert (log_closes(2) != closes).any()


@pytest.mark.parametrize(
    ("dialect", "method", "target", "body", "status"),
    [
        ("binance", "GET", "/nowhere", None, 404),
        ("binance", "GET", "/api/v3/account", None, 401),
        ("binance", "GET", "/api/v3/klines?symbol=BTCUSDT&interval=0m", None, 400),
        ("binance", "GET", "/api/v3/ticker/bookTicker?symbols=7", None, 400),
        ("okx", "POST", "/api/v5/trade/order", "not json", 401),
        ("okx", "GET", "/api/v5/market/books", None, 400),
    ],
)
def test_a_bad_request_gets_an_error_not_a_crash(dialect, method, target, body, status):
    with opened(dialect) as sandbox:
        assert status_of(sandbox.url, method, target, body) == status


def test_the_manual_lists_every_dialect_with_its_modes():
    page = (ROOT / "docs/sandbox.md").read_text(encoding="utf-8")
    for name, dialect in DIALECTS.items():
        assert f"| `{name}` | " + ", ".join(f"`{mode}`" for mode in dialect.modes) in page


def test_the_command_refuses_a_busy_port_and_an_unknown_dialect():
    with opened() as busy, pytest.raises(InputError, match="in use"):
        serve(port=urlsplit(busy.url).port)
    with pytest.raises(InputError, match="binance-usdm"):
        serve(port=0, dialect="binanse")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"balance": ["BTC"]}, "like BTC=2.5"),
        ({"balance": ["BTC=-1"]}, "like BTC=2.5"),
        ({"earn": ["BTC=1", "btc=2"]}, "twice"),
        ({"market": ["XY1=0.0"]}, "like DOGE=0.2"),
        ({"market": ["XYZ/EUR=1"]}, "not one of USDT"),
        ({"position": ["BTC=1"]}, "spot market"),
        ({"dialect": "okx-swap", "position": ["XYZ=1"]}, "not one of BTC"),
        ({"dialect": "okx", "account_mode": "margin"}, "multi-currency"),
        ({"dialect": "binance-usdm", "earn": ["BTC=1"]}, "no such account"),
    ],
)
def test_the_command_says_what_is_wrong_with_an_account(flags, words):
    with pytest.raises(InputError, match=words):
        serve(port=0, **flags)


@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_the_command_serves_until_ctrl_c():
    script = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "from bot.cli.sandbox import sandbox; sandbox(port=0)"
    )
    command = [sys.executable, "-c", script]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            url = next(line for line in process.stdout if "base_url" in line).split('"')[1]
            assert status_of(url, "GET", "/api/v3/time") == 200
        finally:
            process.send_signal(signal.SIGINT)
        assert process.wait(10) == 0
