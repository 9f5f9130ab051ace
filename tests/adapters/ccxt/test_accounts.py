"""What is read of a real account beyond its balances, and that a run can do without all of it."""

import time
from datetime import timedelta
from decimal import Decimal

import pytest

from adapters.ccxt import wire
from adapters.clock import VirtualClock
from adapters.lots import round_up
from adapters.sandbox import Sandbox
from adapters.sandbox.http_server import Silence
from adapters.sandbox.messages import Reply
from tests.adapters.ccxt.kit import START, connect, outcome_of, sell

DIALECTS = ["binance", "binance-usdm", "okx", "okx-swap"]
#: All that is needed to trade.
ESSENTIAL = (
    *("exchangeInfo", "bookTicker", "v3/account", "/order", "Trades", "dual", "symbolConfig"),
    *("leverageBracket", "positionRisk", "instruments", "tickers", "account/balance"),
    *("batch-orders", "fills-history", "leverage-info", "positions"),
)


def found(review, level):
    return [check.message for check in review.checks if check.level == level]


def test_a_sound_account_passes_and_no_order_is_sent(sandbox):
    sandbox.set_fees(maker="0.0002", taker="0.0004")
    review = connect(sandbox).review_account()
    assert found(review, "error") + found(review, "warning") == []
    assert "The key may trade" in found(review, "ok")
    assert "The account's fees are 4 bp as taker and 2 bp as maker" in found(review, "ok")
    assert (sandbox.orders, review.elsewhere) == ([], {})


def test_a_key_with_the_wrong_permissions_is_found(sandbox):
    sandbox.set_key(may_trade=False, may_withdraw=True)
    review = connect(sandbox).review_account()
    assert ["not trade" in message for message in found(review, "error")] == [True]
    assert ["may withdraw" in message for message in found(review, "warning")] == [True]


def test_keys_that_are_refused_outright_are_not_called_read_only(sandbox):
    sandbox.refuse_key()
    assert [check.level for check in connect(sandbox).review_account().checks] == ["unchecked"]


@pytest.mark.parametrize("dialect", ["binance", "binance-usdm"])
@pytest.mark.parametrize("may_trade", [True, False])
def test_without_a_list_of_permissions_a_test_order_tells(dialect, may_trade):
    with Sandbox(dialect, VirtualClock(START)) as sandbox:
        sandbox.set_key(may_trade=may_trade)
        answer_instead(sandbox, Reply(404, {}), lambda path: path.startswith("/sapi"))
        review = connect(sandbox).review_account()
        assert (not found(review, "error"), sandbox.orders) == (may_trade, [])
        assert ("The key may trade" in found(review, "ok")) == may_trade


@pytest.mark.parametrize("dialect", ["binance", "okx"])
def test_coins_that_cannot_be_sold_are_named_with_their_place(dialect):
    with Sandbox(dialect, VirtualClock(START), balances={"BTC": "0.1"}) as sandbox:
        sandbox.hold_elsewhere("earn", "BTC", "2.5")
        sandbox.hold_elsewhere("funding", "BTC", "0.4")
        exchange = connect(sandbox, symbols=())
        places = {"Earn": Decimal("2.5"), "the funding account": Decimal("0.4")}
        assert exchange.review_account().elsewhere == {"BTC": places}
        assert exchange.account().balances["BTC"].total == Decimal("0.1")


@pytest.mark.parametrize("dialect", ["binance-usdm", "okx-swap"])
def test_a_connection_without_symbols_finds_every_position(dialect):
    with Sandbox(dialect, VirtualClock(START), positions={"ETH": -3}) as sandbox:
        exchange = connect(sandbox, symbols=(), perpetuals=True)
        assert exchange.all_positions() == {"ETH/USDT:USDT": -3}
        assert set(exchange.all_markets()) == set(sandbox.symbols)


def test_a_market_has_the_accounts_fees_and_its_announced_end(sandbox):
    end, (btc, eth) = START + timedelta(hours=1), sandbox.symbols[:2]
    sandbox.set_fees(maker="-0.00005", taker="0.0003")
    sandbox.announce_delisting("BTC", end)
    exchange = connect(sandbox)
    markets = exchange.markets([btc, eth])
    assert (markets[btc].maker_fee, markets[btc].taker_fee) == (Decimal("-5e-5"), Decimal("3e-4"))
    assert (markets[btc].delists_at, markets[eth].delists_at) == (end, None)
    heard = len(sandbox.requests)
    assert exchange.markets([btc, eth]) == markets
    assert len(sandbox.requests) == heard + 1


@pytest.mark.parametrize("dialect", ["binance", "okx", "okx-swap"])
def test_the_largest_value_of_an_order_is_read(dialect):
    with Sandbox(dialect, VirtualClock(START), rules={"BTC": {"max_value": 9000}}) as sandbox:
        symbol = sandbox.symbols[0]
        assert 8900 <= connect(sandbox).markets([symbol])[symbol].max_value <= 9000


@pytest.mark.parametrize("dialect", DIALECTS)
def test_a_price_at_the_edge_of_the_band_is_taken_and_one_beyond_is_known_as_such(dialect):
    with Sandbox(dialect, VirtualClock(START), volatility=0, band="0.005") as sandbox:
        exchange, symbol = connect(sandbox), sandbox.symbols[0]
        lowest = exchange.price_bands(exchange.quotes([symbol]))[symbol].lowest_sell
        assert 59_700 <= lowest < 59_750
        assert outcome_of(exchange, sell(sandbox, price=round_up(lowest, Decimal(1)))) == "placed"
        beyond = sell(sandbox, price="59000", post_only=dialect.startswith("okx"))
        assert outcome_of(exchange, beyond) == "price_band"


@pytest.mark.parametrize("dialect", DIALECTS)
def test_a_hundred_coins_take_few_optional_requests(dialect):
    prices = {f"A{number}": 100 for number in range(100)}
    with Sandbox(dialect, VirtualClock(START), prices=prices, band="0.005") as sandbox:
        exchange = connect(sandbox, paced=True)
        exchange.markets(sandbox.symbols)
        exchange.review_account()
        exchange.account()
        assert len(exchange.price_bands(exchange.quotes(sandbox.symbols))) == 100
        assert (sandbox.over_limit, len(sandbox.requests) < 50) == ([], True)


@pytest.mark.parametrize(
    "reply",
    [
        Reply(404, {}),
        Reply(403, "<html>Forbidden</html>"),
        Reply(429, {}),
        Reply(503, {}, {"Retry-After": "600"}),
        Reply(401, {"code": "50111", "msg": "Invalid key"}),
        Reply(200, "<html>Welcome</html>"),
        Reply(200, {}),
    ],
    ids=lambda reply: str(reply.status),
)
def test_a_server_that_has_only_the_essentials_still_trades(sandbox, reply):
    needed = ESSENTIAL + (("config",) if ":" in sandbox.symbols[0] else ())
    asked = answer_instead(sandbox, reply, lambda path: not path.endswith(needed))
    exchange = connect(sandbox)
    review = exchange.review_account()
    assert (found(review, "error"), bool(found(review, "unchecked"))) == ([], True)
    for _ in range(5):
        asked.clear()
        assert len(exchange.markets(sandbox.symbols)) == 4
        exchange.account()
        exchange.price_bands(exchange.quotes(sandbox.symbols))
        orders = [sell(sandbox, "0.1"), sell(sandbox, "0.1")]
        exchange.place_many(orders)
        assert [len(report.fills) for report in exchange.look_up_many(orders)] == [1, 1]
    assert (asked, exchange.silent_until()) == ([], None)


def test_an_optional_request_that_hangs_is_not_waited_for_long(binance, monkeypatch):
    monkeypatch.setattr(wire, "OPTIONAL_TIMEOUT_S", 0.1)
    answer_instead(binance, Silence.HANG, lambda path: path.endswith(("commission", "schedule")))
    began = time.monotonic()
    assert len(connect(binance).markets(binance.symbols)) == 4
    assert time.monotonic() - began < 5


def test_a_ban_is_obeyed_even_if_an_optional_request_met_it(binance):
    answer_instead(binance, Reply(418, {}), lambda path: path.startswith("/sapi"))
    exchange = connect(binance)
    exchange.markets(binance.symbols)
    assert exchange.silent_until() == START + timedelta(minutes=2)


def answer_instead(sandbox, reply, is_affected):
    """Returns the list of the paths so answered."""
    server, asked = sandbox._server, []
    respond = server.respond
    server.respond = lambda request: (
        asked.append(request.path) or reply if is_affected(request.path) else respond(request)
    )
    return asked
