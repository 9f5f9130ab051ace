"""What is peculiar to Binance, OKX and KuCoin, seen through plain ccxt."""

from datetime import timedelta

import ccxt
import pytest

from harness.kit import START
from tests.adapters.sandbox.clients import IOC, POST_ONLY, client_of, place

CROSS = IOC | {"tdMode": "cross"}


def test_binance_tells_of_the_key_the_fees_and_coins_held_elsewhere():
    with client_of("binance", balances={"BTC": "0.1"}) as (sandbox, client):
        sandbox.hold_elsewhere("earn", "BTC", "2.9")
        sandbox.hold_elsewhere("funding", "ETH", 4)
        sandbox.set_key(may_trade=False, may_withdraw=True)
        sandbox.set_fees(maker="0.0002", taker="0.0004")
        sandbox.announce_delisting("SOL", START + timedelta(days=1))
        key = client.sapiGetAccountApiRestrictions()
        assert (key["enableSpotAndMarginTrading"], key["enableWithdrawals"]) == (False, True)
        assert client.fetch_balance()["total"] == {"BTC": 0.1, "LDBTC": 2.9}
        assert client.fetch_balance({"type": "funding"})["total"] == {"ETH": 4}
        assert client.sapiGetSimpleEarnFlexiblePosition()["rows"][0]["totalAmount"] == "2.9"
        assert client.fetch_trading_fee("BTC/USDT")["taker"] == 0.0004
        assert client.sapiGetSpotDelistSchedule()[0]["symbols"] == ["SOLUSDT"]


@pytest.mark.parametrize("dialect", ["binance", "kucoin"])
def test_a_test_order_is_checked_and_never_trades(dialect):
    with client_of(dialect) as (sandbox, client):
        place(client, sandbox.symbols[0], 1, 59_900, params=IOC | {"test": True})
        with pytest.raises(ccxt.BaseError):
            place(client, sandbox.symbols[0], 1, 1000, params=IOC | {"test": True})
        assert [request.kind for request in sandbox.requests[-2:]] == ["rehearse"] * 2
        assert sandbox.orders == []


def test_a_test_order_for_a_perpetual_has_its_own_endpoint():
    """ccxt's `test` parameter is no way to it: that sends a real order."""
    order = {"symbol": "BTCUSDT", "side": "SELL", "type": "LIMIT", "quantity": 1, **IOC}
    with client_of("binance-usdm") as (sandbox, client):
        client.fapiPrivatePostOrderTest(order | {"price": 59_900})
        with pytest.raises(ccxt.BaseError, match="-4024"):
            client.fapiPrivatePostOrderTest(order | {"price": 1000})
        assert sandbox.orders == []


def test_binance_lists_the_markets_asked_for_unless_one_is_unknown():
    with client_of("binance", extra_markets=30) as (_, client):
        assert len(client.markets) == 34
        assert len(client.publicGetExchangeInfo({"symbols": '["BTCUSDT"]'})["symbols"]) == 1
        with pytest.raises(ccxt.BadSymbol):
            client.publicGetExchangeInfo({"symbols": '["BTCUSDT","NOPE"]'})


def test_a_cancel_on_binance_may_take_the_orders_client_id_away():
    with client_of("binance") as (sandbox, client):
        sandbox.forget_cancelled_ids()
        mine = {"clientOrderId": "mine"}
        order = place(client, "BTC/USDT", 1, 60_100, params=POST_ONLY | mine)
        assert client.cancel_order(None, "BTC/USDT", mine)["clientOrderId"] != "mine"
        with pytest.raises(ccxt.OrderNotFound):
            client.fetch_order(None, "BTC/USDT", mine)
        assert client.fetch_order(order["id"], "BTC/USDT")["status"] == "canceled"


@pytest.mark.parametrize(("mode", "free"), [("single-asset", 100), ("multi-assets", 57_100)])
def test_in_multi_assets_mode_other_coins_are_margin(mode, free):
    wallet = {"USDT": 100, "BTC": 1}
    with client_of("binance-usdm", balances=wallet, account_mode=mode) as (_, client):
        assert client.fetch_balance()["free"]["USDT"] == free
        with pytest.raises(ccxt.BaseError, match="-2019"):
            place(client, "ETH/USDT:USDT", free * 5 / 3000 * 1.01, 3000)
        place(client, "ETH/USDT:USDT", free * 5 / 3000 * 0.99, 3000)


def test_only_a_closing_order_is_exempt_from_the_minimum_value():
    settings = {"positions": {"BTC": "0.001"}, "rules": {"BTC": {"min_value": 100}}}
    with client_of("binance-usdm", **settings) as (sandbox, client):
        with pytest.raises(ccxt.BaseError, match="-4164"):
            place(client, "BTC/USDT:USDT", 0.001, 59_900)
        place(client, "BTC/USDT:USDT", 0.001, 59_900, params=IOC | {"reduceOnly": True})
        assert sandbox.positions == {}


def test_okx_in_a_margin_mode_wants_cross_and_borrows_only_if_told_to():
    wallet = {"BTC": 1, "USDT": 100_000}
    with client_of("okx", balances=wallet, account_mode="multi-currency") as (sandbox, client):
        with pytest.raises(ccxt.BadRequest, match="tdMode"):
            place(client, "BTC/USDT", 1, 59_900)
        with pytest.raises(ccxt.InsufficientFunds):
            place(client, "BTC/USDT", 1.5, 59_900, params=CROSS)
        sandbox.set_account_mode("multi-currency", auto_borrow=True)
        place(client, "BTC/USDT", 1.5, 59_900, params=CROSS)
        assert sandbox.borrowed == {"BTC": 0.5}
        assert client.fetch_balance()["BTC"]["total"] == -0.5


def test_okx_in_spot_mode_has_no_swaps():
    with client_of("okx-swap", account_mode="spot") as (_, client):
        assert client.privateGetAccountConfig()["data"][0]["acctLv"] == "1"
        with pytest.raises(ccxt.BaseError, match="51010"):
            place(client, "BTC/USDT:USDT", 1, 59_900)


def test_okx_moves_a_price_to_its_published_limit_if_allowed():
    with client_of("okx") as (sandbox, client):
        limit = client.publicGetPublicPriceLimit({"instId": "BTC-USDT"})["data"][0]
        place(client, "BTC/USDT", 1, 70_000, "buy", IOC | {"pxAmendType": "1"})
        assert sandbox.orders[0].price == float(limit["buyLmt"]) == 60_300


def test_okx_forgets_an_unfilled_order_after_two_hours():
    with client_of("okx") as (sandbox, client):
        for price in (59_900, 60_100):
            place(client, "BTC/USDT", 1, price)
        for states in (["canceled", "filled"], ["filled"]):
            listed = client.privateGetTradeOrdersHistory({"instType": "SPOT"})["data"]
            assert [order["state"] for order in listed] == states
            sandbox.clock.sleep(7201)


def test_okx_tells_of_the_key_the_fees_and_coins_held_elsewhere():
    with client_of("okx") as (sandbox, client):
        sandbox.hold_elsewhere("earn", "BTC", 2)
        sandbox.hold_elsewhere("funding", "ETH", 4)
        sandbox.set_key(may_trade=False)
        assert client.privateGetAccountConfig()["data"][0]["perm"] == "read_only"
        assert client.fetch_balance({"type": "funding"})["total"] == {"ETH": 4}
        assert client.privateGetFinanceSavingsBalance()["data"][0]["amt"] == "2"
        assert client.fetch_trading_fee("BTC/USDT")["taker"] == 0.001


@pytest.mark.parametrize(("mode", "kind"), [("classic", "trade"), ("high-frequency", "trade_hf")])
def test_kucoin_keeps_each_account_apart(mode, kind):
    with client_of("kucoin", balances={"BTC": 1}, account_mode=mode) as (sandbox, client):
        sandbox.hold_elsewhere("funding", "BTC", 2)
        sandbox.hold_elsewhere("earn", "BTC", 3)
        accounts = client.privateGetAccounts()["data"]
        assert {each["type"]: each["balance"] for each in accounts} == {kind: "1", "main": "2"}
        assert client.earnGetEarnHoldAssets()["data"]["items"][0]["holdAmount"] == "3"
        assert client.fetch_trading_fee("BTC/USDT")["taker"] == 0.001


def test_kucoin_pages_fills_backwards():
    with client_of("kucoin") as (sandbox, client):
        sandbox.set_depth("BTC", "0.1")
        place(client, "BTC/USDT", 0.3, 59_900)
        first = client.privateGetHfFills({"symbol": "BTC-USDT", "limit": 2})["data"]
        rest = client.privateGetHfFills({"symbol": "BTC-USDT", "lastId": first["lastId"]})["data"]
        prices = [float(fill["price"]) for fill in first["items"] + rest["items"]]
        assert prices == [59_982, 59_988, 59_994]
