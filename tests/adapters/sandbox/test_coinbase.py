"""The Coinbase dialect keeps to Coinbase's documents."""

import ccxt
import pytest

from tests.adapters.sandbox.plain import MINUTE_MS, NOW_MS, times_before_refusal, trading

BTC = "BTC/USDT"


def sell(api, quantity=1, price=59_900, **params):
    return api.create_order(BTC, "limit", "sell", quantity, price, params or {"timeInForce": "IOC"})


def test_a_client_id_sent_again_brings_back_the_first_order():
    with trading("coinbase") as (sandbox, api):
        ids = {sell(api, size, client_order_id="one")["id"] for size in (1, 2)}
        assert (len(ids), sandbox.traded(BTC)) == (1, -1)


def test_an_id_sent_again_while_its_order_is_on_the_way_trades_once():
    with trading("coinbase") as (sandbox, api):
        sandbox.inject("place", "late", seconds=5)
        with pytest.raises(ccxt.ExchangeError):
            sell(api, client_order_id="one")
        sell(api, client_order_id="one")
        sandbox.clock.sleep(10)
        assert sandbox.traded(BTC) == -1


@pytest.mark.parametrize(
    ("order", "reason"),
    [
        ({"price": 53_999}, "PREVIEW_LIMIT_ORDER_PRICE_EXCEEDS_PRICE_BAND_ON_SELL"),
        ({"quantity": 101}, "PREVIEW_INSUFFICIENT_FUND"),
        ({"postOnly": True}, "PREVIEW_INVALID_LIMIT_PRICE_POST_ONLY"),
    ],
)
def test_a_preview_names_what_would_refuse_the_order(order, reason):
    with trading("coinbase") as (sandbox, api):
        sell(api, preview=True)
        assert api.last_json_response["errs"] == []
        sell(api, **order, preview=True)
        assert api.last_json_response["errs"] == [reason]
        with pytest.raises(ccxt.ExchangeError, match=reason):
            sell(api, **order)
        assert (sandbox.orders, sandbox.requests[-1].status) == ([], 200)


def test_orders_and_fills_are_listed_by_id_and_in_pages():
    with trading("coinbase") as (_, api):
        ids = [sell(api, 0.01)["id"] for _ in range(5)]
        assert {o["id"] for o in api.fetch_orders(params={"order_ids": ids[:2]})} == set(ids[:2])
        assert [t["order"] for t in api.fetch_my_trades(params={"order_ids": ids[:1]})] == ids[:1]
        first = api.v3PrivateGetBrokerageOrdersHistoricalBatch({"limit": 3})
        second = api.v3PrivateGetBrokerageOrdersHistoricalBatch({"cursor": first["cursor"]})
        assert (first["has_next"], second["has_next"]) == (True, False)
        assert [order["order_id"] for order in first["orders"] + second["orders"]] == ids[::-1]
        assert api.fetch_orders(since=NOW_MS + 1) == api.fetch_orders("ETH/USDT") == []


def test_each_cancel_of_a_batch_has_its_own_verdict():
    with trading("coinbase") as (_, api):
        ids = [sell(api)["id"], sell(api, price=70_000, postOnly=True)["id"]]
        results = api.v3PrivatePostBrokerageOrdersBatchCancel({"order_ids": ids})["results"]
        assert [each["success"] for each in results] == [False, True]


def test_a_usdc_market_is_quoted_under_its_dollar_name():
    with trading("coinbase", prices={"BTC/USDC": 60_000}) as (_, api):
        assert api.markets["BTC/USDC"]["info"]["alias"] == "BTC-USD"
        (book,) = api.v3PrivateGetBrokerageBestBidAsk({"product_ids": ["BTC-USDC"]})["pricebooks"]
        assert (book["product_id"], float(book["bids"][0]["price"])) == ("BTC-USD", 59_994)


def test_a_market_in_cancel_only_mode_looks_active_to_ccxt():
    with trading("coinbase") as (sandbox, api):
        sandbox.set_state(BTC, "cancel_only")
        market = api.load_markets(reload=True)[BTC]
        assert (market["active"], market["info"]["cancel_only"]) == (True, True)
        with pytest.raises(ccxt.ExchangeError, match="MARKET_STATE"):
            sell(api)


def test_a_span_of_more_than_350_candles_is_refused():
    def candles(minutes):
        span = {"start": (NOW_MS - minutes * MINUTE_MS) // 1000, "end": NOW_MS // 1000}
        query = {"product_id": "BTC-USDT", "granularity": "ONE_MINUTE", **span}
        return api.v3PublicGetBrokerageMarketProductsProductIdCandles(query)["candles"]

    with trading("coinbase") as (_, api):
        assert len(candles(349)) == 350
        with pytest.raises(ccxt.ExchangeError, match="350"):
            candles(351)


def test_the_key_the_fees_and_staked_coins_can_be_read():
    with trading("coinbase", balances={"ETH": 1}) as (sandbox, api):
        sandbox.set_key(may_trade=False, may_withdraw=True)
        sandbox.set_fees(maker="0.004", taker="0.006")
        sandbox.hold_elsewhere("earn", "ETH", 3)
        key = api.v3PrivateGetBrokerageKeyPermissions()
        assert (key["can_trade"], key["can_transfer"]) == (False, True)
        assert api.load_markets(reload=True)[BTC]["taker"] == 0.006
        assert api.fetch_balance()["total"] == {"ETH": 1}
        held = api.fetch_portfolio_details(key["portfolio_uuid"])
        assert [each["total_balance_crypto"] for each in held] == [1, 3]


def test_a_token_serves_one_path_for_two_minutes():
    with trading("coinbase") as (sandbox, api):
        signed = api.sign("brokerage/accounts", ["v3", "private"])
        url, headers = signed["url"], signed["headers"]
        assert api.fetch(url, headers=headers)["accounts"]
        with pytest.raises(ccxt.AuthenticationError):
            api.fetch(url.replace("accounts", "best_bid_ask"), headers=headers)
        sandbox.clock.sleep(121)
        with pytest.raises(ccxt.AuthenticationError):
            api.fetch(url, headers=headers)


def test_public_and_private_calls_have_their_own_limits():
    with trading("coinbase", rate_limits=True) as (sandbox, api):
        sandbox.clock.sleep(1)
        assert times_before_refusal(api.fetch_time) == 10
        assert times_before_refusal(api.fetch_balance) == 30
