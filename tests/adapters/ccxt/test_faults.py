"""Bad replies, bans and wrong clocks, judged against the sandbox's ledger."""

import traceback
from datetime import timedelta
from decimal import Decimal

import pytest

from adapters import Credentials, SetupError, Unavailable
from tests.adapters.ccxt.kit import KEYS, MINUTE, START, connect, outcome_of, sell

SPOILERS = ["timeout", "drop", "error", "html"]


@pytest.mark.parametrize("after", [False, True])
def test_a_spoilt_reply_leaves_the_order_unknown_and_sent_once(sandbox, after):
    exchange = connect(sandbox)
    for fault in SPOILERS:
        order = sell(sandbox)
        sandbox.inject("place", fault, after=after)
        assert outcome_of(exchange, order) == "unknown"
        report = exchange.look_up(order)
        assert report.filled == 1 if after else report is None
    assert sum(request.kind == "place" for request in sandbox.requests) == len(SPOILERS)
    assert sandbox.traded("BTC") == (-len(SPOILERS) if after else 0)


def test_a_reply_that_never_comes_times_out(binance):
    exchange, order = connect(binance, timeout_s=0.3), sell(binance)
    binance.inject("place", "hang", after=True)
    assert outcome_of(exchange, order) == "unknown"
    assert exchange.look_up(order).filled == 1


@pytest.mark.parametrize("fault", SPOILERS)
def test_a_spoilt_reply_is_never_read_as_an_empty_one(sandbox, fault):
    exchange, order, symbol = connect(sandbox), sell(sandbox), sandbox.symbols[0]
    exchange.place(order)
    questions = {
        "time": exchange.time,
        "markets": lambda: exchange.markets([symbol]),
        "quotes": lambda: exchange.quotes([symbol]),
        "book": lambda: exchange.order_book(symbol),
        "candles": lambda: exchange.candles(symbol, MINUTE, START - 5 * MINUTE, START),
        "account": exchange.account,
        "look_up": lambda: exchange.look_up(order),
        "fills": lambda: exchange.look_up(order),
        "cancel": lambda: exchange.cancel(order),
    }
    for kind, question in questions.items():
        sandbox.inject(kind, fault)
        with pytest.raises(Unavailable):
            question()


def test_a_late_order_turns_up_within_the_visibility_lag(sandbox):
    exchange, order = connect(sandbox), sell(sandbox)
    sandbox.inject("place", "late", seconds=9)
    assert outcome_of(exchange, order) == "unknown"
    assert exchange.look_up(order) is None
    sandbox.clock.sleep(exchange.visibility_lag.total_seconds())
    assert exchange.look_up(order).filled == 1


def test_lagging_fills_do_not_hide_the_filled_quantity(sandbox):
    exchange, order = connect(sandbox), sell(sandbox)
    sandbox.inject("place", "lagging_fills", count=1)
    assert exchange.place(order).fills == ()
    first, second = exchange.look_up(order), exchange.look_up(order)
    assert (first.filled, first.fills) == (1, ())
    assert sum(fill.quantity for fill in second.fills) == 1


def test_a_part_filled_order_has_ended_with_what_it_got(sandbox):
    exchange, order = connect(sandbox), sell(sandbox)
    sandbox.inject("place", "partial", share="0.3")
    exchange.place(order)
    report = exchange.look_up(order)
    assert (report.open, report.filled) == (False, Decimal("0.3"))


@pytest.mark.parametrize("share", ["0.4", "1"])
def test_a_fill_that_races_a_cancel_is_reported(sandbox, share):
    exchange, order = connect(sandbox), sell(sandbox, price="61000", post_only=True)
    exchange.place(order)
    sandbox.inject("cancel", "race", share=share)
    exchange.cancel(order)
    report = exchange.look_up(order)
    assert (report.open, report.filled) == (False, Decimal(share))


def test_a_refused_cancel_is_not_taken_for_a_done_one(sandbox):
    exchange, order = connect(sandbox), sell(sandbox, price="61000", post_only=True)
    exchange.place(order)
    sandbox.inject("cancel", "refused", share="0.9999")
    with pytest.raises(Unavailable):
        exchange.cancel(order)
    report = exchange.look_up(order)
    assert (report.open, report.filled) == (True, Decimal("0.9999"))


def test_a_duplicate_id_is_no_refusal(sandbox):
    exchange, order = connect(sandbox), sell(sandbox, price="61000", post_only=True)
    exchange.place(order)
    assert outcome_of(exchange, order) == "unknown"


def test_maintenance_is_no_refusal_and_passes(sandbox):
    exchange = connect(sandbox)
    exchange.account()
    sandbox.maintenance(1800)
    assert outcome_of(exchange, sell(sandbox)) == "unknown"
    sandbox.clock.sleep(1800)
    assert outcome_of(exchange, sell(sandbox)) == "placed"


def test_a_halted_market_is_inactive_and_refuses_orders(sandbox):
    exchange, symbol = connect(sandbox), sandbox.symbols[0]
    exchange.account()
    sandbox.halt(symbol)
    assert outcome_of(exchange, sell(sandbox)) == "market_closed"
    assert not exchange.markets([symbol])[symbol].active


def test_a_delisting_spoils_no_other_quote_and_loses_no_order(sandbox):
    exchange, order = connect(sandbox), sell(sandbox)
    exchange.place(order)
    sandbox.delist("BTC")
    assert tuple(exchange.quotes(sandbox.symbols)) == sandbox.symbols[1:]
    assert outcome_of(exchange, sell(sandbox)) == "market_closed"
    for adapter in (exchange, connect(sandbox)):
        with pytest.raises(Unavailable):
            adapter.look_up(order)


def test_retry_after_silences_every_endpoint_for_that_long(sandbox):
    exchange = connect(sandbox)
    exchange.account()
    sandbox.inject("place", "rate_limit", seconds=40)
    assert outcome_of(exchange, sell(sandbox)) == "unknown"
    heard = len(sandbox.requests)
    sandbox.clock.sleep(39.9)
    assert outcome_of(exchange, sell(sandbox)) == "rate_limited"
    for question in (exchange.time, exchange.account, lambda: exchange.quotes(sandbox.symbols)):
        with pytest.raises(Unavailable):
            question()
    assert len(sandbox.requests) == heard
    sandbox.clock.sleep(0.1)
    assert outcome_of(exchange, sell(sandbox)) == "placed"


def test_a_ban_earned_by_another_process_is_obeyed_too(binance):
    first, second = connect(binance), connect(binance)
    binance.inject("time", "rate_limit", seconds=10)
    for exchange, wait_s in ((first, 0), (second, 119), (second, 1)):
        with pytest.raises(Unavailable):
            exchange.time()
        binance.clock.sleep(wait_s)
    second.time()
    assert [request.status for request in binance.requests] == [429, 418, 200]


@pytest.mark.parametrize("skew_s", [-40, 40])
def test_a_wrong_clock_is_mended_after_one_refusal(sandbox, skew_s):
    exchange = connect(sandbox)
    sandbox.set_skew(skew_s)
    assert [outcome_of(exchange, sell(sandbox)) for _ in range(2)] == ["clock_skew", "placed"]
    assert sandbox.traded("BTC") == -1


@pytest.mark.parametrize("skew_s", [-2, 11])
def test_the_offset_is_not_counted_twice_once_the_caller_sets_its_clock(binance, skew_s):
    exchange = connect(binance)
    binance.set_skew(skew_s)
    assert exchange.account().balances["BTC"].total == 100
    binance.clock.move_to(exchange.time())
    binance.set_skew(0)
    assert binance.clock.now() == START + timedelta(seconds=skew_s)
    assert outcome_of(exchange, sell(binance)) == "placed"


@pytest.mark.parametrize("keys", [KEYS, Credentials("sandbox", KEYS.secret, "sandbox")])
def test_wrong_keys_name_the_variables(sandbox, keys):
    exchange = connect(sandbox, credentials=keys)
    with pytest.raises(SetupError, match="UNWINDER_API_KEY, UNWINDER_API_SECRET"):
        exchange.account()
    assert outcome_of(exchange, sell(sandbox)) == "access_denied"


def test_keys_revoked_in_mid_run_are_not_taken_for_a_ban(binance):
    exchange = connect(binance)
    exchange.account()
    exchange.client.apiKey = "revoked"
    with pytest.raises(SetupError):
        exchange.account()


@pytest.mark.parametrize("fault", SPOILERS)
def test_no_traceback_or_log_holds_a_key_or_a_signature(binance, fault, caplog):
    caplog.set_level("DEBUG", logger="ccxt")
    binance.inject("account", fault)
    with pytest.raises(Unavailable) as failure:
        connect(binance, credentials=KEYS).account()
    shown = "".join(traceback.format_exception(failure.value)) + caplog.text
    signature = binance.requests[-1].params["signature"]
    assert [secret for secret in (KEYS.key, KEYS.secret, signature) if secret in shown] == []
