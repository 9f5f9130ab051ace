"""The deadline on a whole request, and the proxy, against bare sockets on loopback."""

import socket
import socketserver
import threading
import time
from base64 import b64encode
from contextlib import contextmanager, suppress
from datetime import timedelta

import pytest

from adapters import Connection, Unavailable
from adapters.ccxt import CcxtExchange, transport
from adapters.clock import VirtualClock
from tests.adapters.ccxt.kit import KEYS, START, START_MS, connect, outcome_of, sell

OK = b"HTTP/1.1 200 OK\r\n"
TIME = b'{"serverTime": %d}' % START_MS
TIME_REPLY = OK + b"Content-Length: %d\r\n\r\n%s" % (len(TIME), TIME)


@contextmanager
def serving(first, for_ever=b"", gap_s=0.02):
    """Yields its address, and the requests that it has heard."""
    heard = []

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            heard.append(self.request.recv(65536).decode())
            with suppress(OSError):
                self.request.sendall(first)
                while for_ever:
                    self.request.sendall(for_ever)
                    time.sleep(gap_s)

    with socketserver.TCPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        yield f"127.0.0.1:{server.server_address[1]}", heard


def exchange_at(base_url, proxy=None, timeout_s=0.25):
    clock = VirtualClock(START)
    connection = Connection("binance", "sandbox", ("BTC/USDT",), clock, base_url, KEYS, proxy)
    return CcxtExchange.connect(connection, CcxtExchange.Options(timeout_s=timeout_s))


def seconds_to_fail(exchange):
    began = time.monotonic()
    with pytest.raises(Unavailable):
        exchange.time()
    return time.monotonic() - began


@pytest.mark.parametrize(
    ("first", "for_ever"),
    [
        (OK + b"X-Slow: ", b"x"),
        (OK + b"Content-Length: 9999\r\n\r\n", b" "),
        (OK + b"Transfer-Encoding: chunked\r\n\r\n", b"1\r\n \r\n"),
        (OK + b"\r\n", b" "),
        (b"", b"HTTP/1.1 100 Continue\r\n\r\n"),
    ],
)
def test_a_reply_that_never_ends_is_given_up_at_the_timeout(first, for_ever):
    with serving(first, for_ever) as (address, _):
        assert 0.25 <= seconds_to_fail(exchange_at(f"http://{address}")) < 2


def test_so_is_a_proxy_that_never_opens_its_tunnel():
    with serving(OK + b"X-Slow: ", b"x") as (address, heard):
        assert seconds_to_fail(exchange_at(f"https://{address}", f"http://{address}")) < 2
        assert heard[0].startswith("CONNECT")


def test_so_is_a_host_name_that_takes_long_to_look_up(binance, monkeypatch):
    done = threading.Event()
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_: done.wait(10) and [])
    assert seconds_to_fail(exchange_at(binance.url)) < 2
    done.set()
    monkeypatch.undo()


def test_a_flood_is_cut_off_before_it_fills_the_memory(monkeypatch):
    monkeypatch.setattr(transport, "LONGEST_REPLY", 2**20)
    with serving(OK + b"\r\n", b" " * 2**16, gap_s=0.001) as (address, _):
        assert seconds_to_fail(exchange_at(f"http://{address}", timeout_s=10)) < 5


def test_an_order_is_not_sent_if_connecting_outlasts_its_time(binance, monkeypatch):
    exchange, look_up = connect(binance), socket.getaddrinfo
    exchange.account()
    exchange.client.session.close()
    monkeypatch.setattr(socket, "getaddrinfo", lambda *a: binance.clock.sleep(61) or look_up(*a))
    assert outcome_of(exchange, sell(binance)) == "too_late"
    assert "place" not in {request.kind for request in binance.requests}


def test_it_is_busy_only_while_a_request_is_under_way(binance):
    exchange, seen = connect(binance), []
    binance.on_request(lambda request, stage: seen.append(exchange.is_busy()))
    exchange.time()
    assert (set(seen), exchange.is_busy()) == ({True}, False)


def test_a_ban_can_be_handed_on_to_the_next_process(binance):
    first, second = connect(binance), connect(binance)
    binance.inject("time", "rate_limit", seconds=40)
    with pytest.raises(Unavailable) as banned:
        first.time()
    assert (banned.value.retry_after_s, first.silent_until()) == (40, START + timedelta(seconds=40))
    second.stay_silent(first.silent_until())
    with pytest.raises(Unavailable):
        second.time()
    binance.clock.sleep(40)
    assert (second.silent_until(), len(binance.requests)) == (None, 1)


def test_requests_go_through_the_proxy_with_its_password(binance):
    with serving(TIME_REPLY) as (address, heard):
        assert exchange_at(binance.url, f"http://me:p%40ssword@{address}", 5).time() == START
    assert heard[0].startswith(f"GET {binance.url}/api/v3/time ")
    assert b64encode(b"me:p@ssword").decode() in heard[0]
    assert binance.requests == []


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_a_proxys_refusal_is_named_without_the_password(scheme):
    with serving(b"HTTP/1.1 407 No\r\nContent-Length: 0\r\n\r\n") as (address, _):
        exchange = exchange_at(f"{scheme}://{address}", f"http://me:hunter2@{address}", 5)
        with pytest.raises(Unavailable, match=f"proxy at {address} refused the user") as failure:
            exchange.time()
    assert "hunter2" not in str(failure.value)


def test_the_usual_proxy_variables_are_not_obeyed(binance, monkeypatch):
    with serving(TIME_REPLY) as (address, heard):
        monkeypatch.setenv("HTTP_PROXY", f"http://{address}")
        monkeypatch.setenv("NO_PROXY", "")
        connect(binance).time()
    assert (heard, len(binance.requests)) == ([], 1)
