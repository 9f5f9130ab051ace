from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from itertools import pairwise
from threading import Barrier

import pytest

from adapters import Unavailable
from adapters.clock import VirtualClock
from adapters.sandbox import Sandbox
from tests.adapters.ccxt.kit import START, connect, order_in, outcome_of, sell

HOUR = timedelta(hours=1)


def times_of(sandbox, kind):
    return sorted(request.time.timestamp() for request in sandbox.requests if request.kind == kind)


def test_a_wide_tick_is_one_quote_request_and_orders_eight_at_a_time():
    prices = {f"A{number}": 100 for number in range(48)}
    with Sandbox("binance", VirtualClock(START), prices=prices, volatility=0) as sandbox:
        exchange, together = connect(sandbox, paced=True), Barrier(8, timeout=10)
        assert len(exchange.quotes(sandbox.symbols)) == 48
        sandbox.on_request(lambda request, stage: stage == "before" and together.wait())
        orders = [order_in(symbol, price="99") for symbol in sandbox.symbols]
        with ThreadPoolExecutor(exchange.concurrency) as pool:
            reports = list(pool.map(exchange.place, orders))
        in_ledger = {order.client_id: order.order_id for order in sandbox.orders}
        assert [report.exchange_id for report in reports] == [
            in_ledger[o.client_id] for o in orders
        ]
        assert len(times_of(sandbox, "quotes")) == 1
        assert sandbox.clock.now() == START


def test_no_ten_seconds_see_more_than_binances_hundred_orders(binance):
    exchange = connect(binance, paced=True)
    for _ in range(200):
        exchange.place(sell(binance, "0.001"))
    times = times_of(binance, "place")
    assert min(last - first for first, last in zip(times, times[100:], strict=False)) >= 10
    assert times[-1] - times[0] <= 20


def test_threads_share_one_allowance(binance):
    exchange, order = connect(binance, paced=True), sell(binance)
    exchange.place(order)
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(exchange.look_up, [order] * 100))
    weight = 100 * (4 + 20)  # Binance allows 1,000 in ten seconds
    assert (binance.clock.now() - START).total_seconds() >= weight // 1000 * 10


def test_an_order_that_waited_past_its_time_is_not_sent(binance):
    exchange, soon = connect(binance, paced=True), START + timedelta(seconds=5)
    outcomes = [outcome_of(exchange, sell(binance, "0.001", send_by=soon)) for _ in range(100)]
    assert outcomes[-1] == "too_late"
    assert len(times_of(binance, "place")) == outcomes.count("placed")
    assert max(times_of(binance, "place")) <= soon.timestamp()


def test_there_is_no_burst_after_a_silence(binance):
    exchange = connect(binance, paced=True)
    binance.inject("time", "rate_limit", seconds=30)
    with pytest.raises(Unavailable):
        exchange.time()
    binance.clock.sleep(30)
    for _ in range(20):
        exchange.time()
    assert min(later - earlier for earlier, later in pairwise(times_of(binance, "time"))) > 0.1


def test_a_clock_set_back_causes_no_long_wait(binance):
    exchange = connect(binance, paced=True)
    for _ in range(90):
        exchange.place(sell(binance, "0.001"))
    binance.clock.move_to(START - HOUR)
    exchange.place(sell(binance, "0.001"))
    assert binance.clock.now() <= START - HOUR + timedelta(seconds=10)
