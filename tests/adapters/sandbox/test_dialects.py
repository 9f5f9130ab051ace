"""Plain ccxt can work each dialect, and the sandbox's faults and controls show through it."""

import base64

import ccxt
import pytest

from adapters.sandbox import DIALECTS
from tests.adapters.sandbox.plain import MINUTE_MS, NOW_MS, trading


@pytest.fixture(params=["bybit", "bybit-linear", "coinbase", "kraken"])
def dialect(request):
    return request.param


@pytest.fixture
def venue(dialect):
    with trading(dialect) as (sandbox, api):
        yield sandbox, api, sandbox.symbols[0]


def take(api, symbol, quantity=1):
    return api.create_order(symbol, "limit", "buy", quantity, 60_100, {"timeInForce": "IOC"})["id"]


def rest(api, symbol):
    return api.create_order(symbol, "limit", "buy", 1, 59_900, {"postOnly": True})["id"]


def look_up(api, order_id, symbol):
    return api.fetch_order(order_id, symbol, {"acknowledged": True} if api.id == "bybit" else {})


def held(api):
    return api.fetch_balance({"v3": True} if api.id == "coinbase" else {})["used"]["USDT"]


def ended(api, symbol):
    return api.fetch_closed_orders(symbol)


def test_market_data_is_the_sandboxs(venue):
    sandbox, api, symbol = venue
    market, book = api.markets[symbol], api.fetch_order_book(symbol, 5)
    assert (market["precision"]["amount"], market["precision"]["price"]) == (1e-5, 0.01)
    assert market["limits"]["cost"]["min"] == float(sandbox.market(symbol).min_value)
    assert (len(book["bids"]), book["bids"][0][0], book["asks"][0][0]) == (5, 59_994, 60_006)
    assert api.fetch_time() == NOW_MS
    candles = api.fetch_ohlcv(symbol, "5m", NOW_MS - 50 * MINUTE_MS, 10)
    assert [c[0] for c in candles] == list(range(NOW_MS - 50 * MINUTE_MS, NOW_MS, 5 * MINUTE_MS))
    assert {candle[4] for candle in candles} == {60_000}
    sandbox.set_quote(symbol, 59_000, 61_000)
    ticker = api.fetch_ticker(symbol)
    assert (ticker["bid"], ticker["ask"]) == (59_000, 61_000)


def test_orders_fills_and_balances_are_the_ledgers(venue):
    sandbox, api, symbol = venue
    order = look_up(api, take(api, symbol, 3), symbol)
    assert (order["status"], order["filled"], order["side"]) == ("closed", 3, "buy")
    told = {
        (t["id"], t["order"], t["amount"], t["price"], t["fee"]["cost"], t["fee"]["currency"])
        for t in api.fetch_my_trades(symbol)
    }
    assert len(told) == 2
    assert told == {
        (t.trade_id, t.order_id, *map(float, (t.quantity, t.price, t.fee)), t.fee_currency)
        for t in sandbox.trades
    }
    assert api.fetch_balance()["total"] == {k: float(v) for k, v in sandbox.balances.items()}


def test_a_resting_order_holds_funds_until_a_cancel_that_a_fill_races(venue):
    sandbox, api, symbol = venue
    order_id = rest(api, symbol)
    assert [order["id"] for order in api.fetch_open_orders(symbol)] == [order_id]
    assert held(api) >= 59_900 / 5
    sandbox.inject("cancel", "race", symbol=symbol)
    api.cancel_order(order_id, symbol)
    assert look_up(api, order_id, symbol)["filled"] == 0.5
    assert api.fetch_open_orders(symbol) == []
    assert held(api) <= 60_000 / 2 / 5  # the margin of what filled, on perpetuals
    with pytest.raises(ccxt.ExchangeError):
        api.cancel_order(order_id, symbol)


def test_an_invisible_order_trades_and_shows_later(venue):
    sandbox, api, symbol = venue
    sandbox.inject("place", "invisible", seconds=5)
    with pytest.raises(ccxt.BaseError):
        take(api, symbol)
    assert (sandbox.traded(symbol), ended(api, symbol)) == (1, [])
    sandbox.clock.sleep(5)
    assert [order["filled"] for order in ended(api, symbol)] == [1]


def test_lagging_fills_show_later(venue):
    sandbox, api, symbol = venue
    sandbox.inject("place", "lagging_fills", count=1)
    take(api, symbol)
    assert [len(api.fetch_my_trades(symbol)) for _ in range(2)] == [0, 1]


TROUBLES = {
    "signature": lambda sandbox, api: setattr(api, "secret", base64.b64encode(bytes(32)).decode()),
    "key": lambda sandbox, api: sandbox.refuse_key(),
    "read_only": lambda sandbox, api: sandbox.set_key(may_trade=False),
    "maintenance": lambda sandbox, api: sandbox.maintenance(60),
    "rate_limit": lambda sandbox, api: sandbox.inject("place", "rate_limit", seconds=5),
    "halted": lambda sandbox, api: sandbox.halt("BTC"),
    "unknown_symbol": lambda sandbox, api: sandbox.delist("BTC"),
    "funds": lambda sandbox, api: sandbox.lock("USDT", 10**9),
    "too_many_orders": lambda sandbox, api: sandbox.refuse_orders(),
}


@pytest.mark.parametrize("trouble", TROUBLES)
def test_a_trouble_refuses_the_order_in_the_exchanges_words(dialect, venue, trouble):
    sandbox, api, symbol = venue
    TROUBLES[trouble](sandbox, api)
    with pytest.raises(ccxt.BaseError) as refusal:
        take(api, symbol)
    assert sandbox.orders == []
    words = {
        each: message or str(code) for each, (_, code, message) in DIALECTS[dialect].errors.items()
    }
    assert words.get(trouble, words["key"]) in str(refusal.value)


def test_every_refusal_of_the_matching_engine_has_words(dialect):
    speaks = DIALECTS[dialect]
    rules = {"halted", "lot", "too_large", "tick", "minimum", "too_valuable", "funds"}
    bands = {"buy_too_high", "sell_too_low", *speaks.states} - {"limit_only"}
    cancels = {"not_open", "cancel_refused"}
    positions = {"hedge_mode", "reduce_only"} if speaks.perpetual else set()
    assert rules | bands | cancels | positions | {"timeout", "banned"} <= set(speaks.errors)
