"""The Bybit dialects keep to Bybit's documents."""

from datetime import timedelta

import ccxt
import pytest

from adapters.clock import to_ms
from tests.adapters.sandbox.plain import MINUTE_MS, NOW_MS, START, times_before_refusal, trading

SPOT, PERPETUAL = "BTC/USDT", "BTC/USDT:USDT"
BOTH = [("bybit", SPOT), ("bybit-linear", PERPETUAL)]


def sell(api, symbol, quantity=1, price=59_900, **params):
    return api.create_order(
        symbol, "limit", "sell", quantity, price, {"timeInForce": "IOC"} | params
    )


def batch(api, symbol, sizes):
    terms = {"symbol": symbol, "type": "limit", "side": "sell", "price": 59_900}
    return api.create_orders([{**terms, "amount": size} for size in sizes])


def wallet(api):
    return api.fetch_balance()["info"]["result"]["list"][0]


@pytest.mark.parametrize(
    ("dialect", "symbol", "status"),
    [(*BOTH[0], "PartiallyFilledCanceled"), (*BOTH[1], "Cancelled")],
)
def test_a_part_filled_order_is_found_by_its_client_id_for_good(dialect, symbol, status):
    with trading(dialect) as (sandbox, api):
        sandbox.inject("place", "partial")
        sell(api, symbol, clientOrderId="one")
        assert api.fetch_open_orders(symbol) == []
        (order,) = api.fetch_open_orders(symbol, params={"orderLinkId": "one"})
        assert (order["info"]["orderStatus"], order["filled"]) == (status, 0.5)
        with pytest.raises(ccxt.InvalidOrder, match="uplicate"):
            sell(api, symbol.replace("BTC", "ETH"), 1, 2995, clientOrderId="one")


def test_history_forgets_an_unfilled_order_after_a_day():
    with trading("bybit") as (sandbox, api):
        filled, unfilled = sell(api, SPOT)["id"], sell(api, SPOT, price=61_000)["id"]
        assert {o["id"] for o in api.fetch_canceled_and_closed_orders(SPOT)} == {filled, unfilled}
        sandbox.clock.sleep(86_400)
        assert [o["id"] for o in api.fetch_canceled_and_closed_orders(SPOT)] == [filled]


def test_a_price_beyond_the_band_is_refused_on_spot():
    with trading("bybit") as (_, api):
        band = api.publicGetV5MarketPriceLimit({"category": "spot", "symbol": "BTCUSDT"})["result"]
        assert (float(band["sellLmt"]), float(band["buyLmt"])) == (59_700, 60_300)
        assert sell(api, SPOT, price=59_700)["id"]
        with pytest.raises(ccxt.InvalidOrder, match="170194"):
            sell(api, SPOT, price=59_699)


def test_a_price_beyond_the_band_is_moved_on_perpetuals():
    with trading("bybit-linear") as (sandbox, api):
        sell(api, PERPETUAL, price=50_000)
        assert [(order.price, order.filled) for order in sandbox.orders] == [(59_400, 1)]


def test_each_order_of_a_batch_has_its_own_verdict():
    with trading("bybit", balances={"BTC": 2}) as (sandbox, api):
        batch(api, SPOT, [1, 5, 1])
        verdicts = api.last_json_response["retExtInfo"]["list"]
        assert ([int(each["code"]) for each in verdicts], sandbox.traded(SPOT)) == (
            [0, 170131, 0],
            -2,
        )
        with pytest.raises(ccxt.BadRequest):
            batch(api, SPOT, [1] * 11)


def test_fills_come_in_pages_and_no_more_than_a_week_of_them():
    with trading("bybit") as (sandbox, api):
        for _ in range(6):
            batch(api, SPOT, [0.01] * 10)
        first = api.privateGetV5ExecutionList({"category": "spot"})["result"]
        query = {"category": "spot", "cursor": first["nextPageCursor"]}
        second = api.privateGetV5ExecutionList(query)["result"]
        assert (len(first["list"]), second["nextPageCursor"]) == (50, "")
        ids = [row["execId"] for row in first["list"] + second["list"]]
        assert ids == [trade.trade_id for trade in sandbox.trades[::-1]]
        assert api.fetch_my_trades(SPOT, since=NOW_MS - 8 * 1440 * MINUTE_MS) == []


def test_candles_come_a_thousand_at_a_time():
    with trading("bybit") as (_, api):
        since = NOW_MS - 3000 * MINUTE_MS
        times = [candle[0] for candle in api.fetch_ohlcv(SPOT, "1m", since, 1000)]
        assert times == list(range(since, since + 1000 * MINUTE_MS, MINUTE_MS))
        query = {"category": "spot", "symbol": "BTCUSDT", "interval": 1, "limit": 5000}
        rows = api.publicGetV5MarketKline(query | {"start": since, "end": NOW_MS})["result"]["list"]
        assert (len(rows), int(rows[0][0])) == (1000, NOW_MS)


def test_a_long_listing_of_perpetuals_comes_in_pages_and_tells_of_a_delisting():
    with trading("bybit-linear", extra_markets=600) as (sandbox, api):
        sandbox.announce_delisting("BTC", when := START + timedelta(days=1))
        first = api.publicGetV5MarketInstrumentsInfo({"category": "linear"})["result"]["list"]
        assert (len(first), len(api.markets)) == (500, 604)
        assert int(first[0]["deliveryTime"]) == to_ms(when)


def test_funding_received_is_negative_as_a_fee_and_positive_in_the_log():
    with trading("bybit-linear", positions={"BTC": -2}) as (sandbox, api):
        sandbox.clock.sleep(5 * 3600)
        (row,) = api.privateGetV5ExecutionList({"category": "linear"})["result"]["list"]
        assert (row["execType"], float(row["execFee"]), float(row["execQty"])) == (
            "Funding",
            -12,
            2,
        )
        (entry,) = api.privateGetV5AccountTransactionLog({"type": "SETTLEMENT"})["result"]["list"]
        assert float(entry["funding"]) == 12
        assert api.fetch_my_trades(PERPETUAL) == []


def test_positions_show_their_side_and_hedge_mode():
    with trading("bybit-linear", positions={"BTC": -2}) as (sandbox, api):
        (position,) = api.fetch_positions()
        assert (position["side"], position["contracts"], position["leverage"]) == ("short", 2, 5)
        sandbox.set_hedge_mode()
        rows = api.fetch_positions(["ETH/USDT:USDT"])
        assert [int(row["info"]["positionIdx"]) for row in rows] == [1, 2]
        with pytest.raises(ccxt.BadRequest, match="position idx"):
            sell(api, PERPETUAL)


def test_other_coins_are_margin_unless_it_is_isolated():
    with trading("bybit-linear", balances={"USDT": 100, "ETH": 10}) as (sandbox, api):
        assert float(wallet(api)["totalAvailableBalance"]) == 100 + 0.95 * 30_000
        order = {"category": "linear", "symbol": "BTCUSDT", "side": "Buy", "orderType": "Limit"}
        api.privatePostV5OrderPreCheck(order | {"qty": "1", "price": "60000"})
        assert sandbox.orders == []
        sandbox.set_account_mode("isolated")
        assert api.privateGetV5AccountInfo()["result"]["marginMode"] == "ISOLATED_MARGIN"
        assert wallet(api)["totalAvailableBalance"] == ""
        with pytest.raises(ccxt.InsufficientFunds):
            sell(api, PERPETUAL)


def test_the_key_the_fees_and_coins_elsewhere_can_be_read():
    with trading("bybit") as (sandbox, api):
        sandbox.set_key(may_trade=False, may_withdraw=True)
        sandbox.set_fees(maker="0.0002", taker="0.0006")
        sandbox.hold_elsewhere("funding", "BTC", 2)
        sandbox.hold_elsewhere("earn", "BTC", 3)
        key = api.privateGetV5UserQueryApi()["result"]
        assert (int(key["readOnly"]), "Withdraw" in key["permissions"]["Wallet"]) == (1, True)
        assert api.fetch_trading_fee(SPOT)["taker"] == 0.0006
        assert api.fetch_balance({"type": "funding"})["total"] == {"BTC": 2}
        earning = api.privateGetV5EarnPosition({"category": "FlexibleSaving"})["result"]["list"]
        assert [(each["coin"], each["amount"]) for each in earning] == [("BTC", "3")]


@pytest.mark.parametrize(("dialect", "symbol", "a_second"), [(*BOTH[0], 20), (*BOTH[1], 10)])
def test_a_batch_counts_each_order_and_apart_from_single_ones(dialect, symbol, a_second):
    with trading(dialect, rate_limits=True) as (sandbox, api):
        assert times_before_refusal(lambda: sell(api, symbol, 0.01)) == a_second
        assert int(api.last_response_headers["X-Bapi-Limit-Reset-Timestamp"]) == NOW_MS + 1000
        assert times_before_refusal(lambda: batch(api, symbol, [0.01] * 5)) == a_second / 5
        sandbox.clock.sleep(1)
        assert sell(api, symbol, 0.01)["id"]


def test_too_many_requests_ban_the_address_for_ten_minutes():
    with trading("bybit", rate_limits=True) as (sandbox, api):
        sandbox.clock.sleep(5)
        assert times_before_refusal(api.fetch_time) == 600
        sandbox.clock.sleep(599)
        assert (times_before_refusal(api.fetch_time), sandbox.requests[-1].status) == (0, 403)
        sandbox.clock.sleep(1)
        assert api.fetch_time() == NOW_MS + 605_000


@pytest.mark.parametrize("skew_s", [5.001, -1])
def test_a_request_outside_the_receive_window_is_refused(skew_s):
    with trading("bybit") as (sandbox, api):
        sandbox.set_skew(skew_s)
        with pytest.raises(ccxt.InvalidNonce):
            api.fetch_balance()
