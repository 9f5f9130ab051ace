"""The Kraken dialect keeps to Kraken's documents."""

from decimal import Decimal

import ccxt
import pytest

from tests.adapters.sandbox.plain import MINUTE_MS, NOW_MS, client, times_before_refusal, trading

BTC = "BTC/USDT"
IOC = {"timeInForce": "IOC", "oflags": "fciq"}


def sell(api, quantity=1, price=59_900, symbol=BTC, **params):
    return api.create_order(symbol, "limit", "sell", quantity, price, params or IOC)


def rest(api, symbol=BTC, **params):
    return sell(api, "0.01", 70_000, symbol, postOnly=True, **params)


def test_assets_and_pairs_have_krakens_names():
    with trading("kraken", prices={"BTC": 60_000, "ETH/USD": 3000, "DOGE": "0.001"}) as (_, api):
        ids = {symbol: market["id"] for symbol, market in api.markets.items()}
        assert ids == {BTC: "XBTUSDT", "ETH/USD": "XETHZUSD", "DOGE/USDT": "XDGUSDT"}
        assert set(api.fetch_balance()["info"]["result"]) == {
            "XXBT",
            "XETH",
            "XXDG",
            "ZUSD",
            "USDT",
        }
        assert list(api.publicGetTicker({"pair": "ETHUSD"})["result"]) == ["XETHZUSD"]
        assert sell(api, 1001, "0.00099", "DOGE/USDT")["id"].startswith("O")


def test_only_the_latest_720_candles_exist():
    with trading("kraken") as (_, api):
        times = [candle[0] for candle in api.fetch_ohlcv(BTC, "1m", NOW_MS - 2000 * MINUTE_MS)]
        assert times == list(range(NOW_MS - 719 * MINUTE_MS, NOW_MS + 1, MINUTE_MS))


def test_rewarded_coins_can_be_sold_and_staked_ones_cannot():
    with trading("kraken", balances={"BTC": 1}) as (sandbox, api):
        sandbox.hold_elsewhere("rewards", "BTC", 2)
        sandbox.hold_elsewhere("staked", "BTC", 4)
        assert api.privatePostBalance()["result"] == {"XXBT": "1", "XBT.F": "2", "XBT.S": "4"}
        sell(api, 2)
        total = api.fetch_balance()["total"]
        assert (total["BTC"], total["BTC.F"], total["BTC.S"]) == (0, 1, 4)
        earning = api.privatePostEarnAllocations()["result"]["items"]
        assert [Decimal(each["amount_allocated"]["total"]["native"]) for each in earning] == [1, 4]
        with pytest.raises(ccxt.InsufficientFunds):
            sell(api, 2)


def test_a_sales_fee_is_in_the_coin_unless_told_otherwise_but_is_stated_in_the_quote():
    with trading("kraken", balances={"BTC": 3}) as (sandbox, api):
        sell(api)
        sell(api, timeInForce="IOC")
        assert sandbox.balances["BTC"] == Decimal("0.999")
        assert [trade["fee"]["cost"] for trade in api.fetch_my_trades()] == [59.994] * 2


def test_one_call_settles_many_orders():
    with trading("kraken") as (sandbox, api):
        sandbox.inject("place", "partial")
        ids = [sell(api)["id"], sell(api, 2, 2990, "ETH/USDT")["id"], rest(api)["id"]]
        orders = {order["id"]: order for order in api.fetch_orders_by_ids(ids)}
        states = [(orders[each]["status"], orders[each]["filled"]) for each in ids]
        assert states == [("canceled", 0.5), ("closed", 2), ("open", 0)]
        (fill,) = api.fetch_order_trades(ids[1], params={"trades": orders[ids[1]]["trades"]})
        assert (fill["id"], fill["symbol"]) == (sandbox.trades[1].trade_id, "ETH/USDT")
        with pytest.raises(ccxt.BadRequest):
            api.fetch_orders_by_ids(ids * 17)


def test_history_comes_fifty_at_a_time_newest_first():
    with trading("kraken") as (sandbox, api):
        for _ in range(52):
            sandbox.clock.sleep(1)
            sell(api, "0.01")
        first = api.privatePostClosedOrders()["result"]
        assert list(first["closed"]) == [order.order_id for order in sandbox.orders[:1:-1]]
        rest_of_them = api.privatePostTradesHistory({"ofs": 50})["result"]["trades"]
        assert list(rest_of_them) == [trade.trade_id for trade in sandbox.trades[1::-1]]
        assert api.privatePostClosedOrders({"start": NOW_MS // 1000 + 50})["result"]["count"] == 2


def test_a_client_id_is_refused_only_while_its_order_is_open_in_any_pair():
    with trading("kraken") as (sandbox, api):
        rest(api, clientOrderId="a" * 32)
        with pytest.raises(ccxt.ExchangeError, match="not unique"):
            rest(api, "ETH/USDT", clientOrderId="a" * 32)
        api.privatePostCancelOrder({"cl_ord_id": "a" * 32})
        rest(api, clientOrderId="a" * 32)
        assert len(sandbox.orders) == 2
        with pytest.raises(ccxt.ExchangeError, match="cl_ord_id"):
            rest(api, clientOrderId="z" * 19)


def test_a_batch_fails_whole_on_a_bad_order_and_singly_on_funds():
    def batch(*sizes):
        terms = {"symbol": BTC, "type": "limit", "side": "sell", "price": 70_000}
        return api.create_orders([{**terms, "amount": size} for size in sizes])

    with trading("kraken", balances={"BTC": 2}) as (sandbox, api):
        with pytest.raises(ccxt.InvalidOrder, match="minimum"):
            batch(1, 0.00001)
        assert not sandbox.orders
        with pytest.raises(ccxt.InsufficientFunds):
            batch(1, 5)
        ids = [sandbox.orders[0].order_id, *(order["id"] for order in batch(0.5, 0.5))]
        assert api.cancel_orders(ids)[0]["info"]["result"] == {"count": 3}


def test_validation_trades_nothing_and_the_key_and_fees_can_be_read():
    with trading("kraken") as (sandbox, api):
        assert sell(api, validate=True)["id"] is None
        assert (sandbox.orders, sandbox.requests[-1].kind) == ([], "rehearse")
        sandbox.set_fees(maker="0.0002", taker="0.0012")
        fees = api.fetch_trading_fee(BTC)
        assert (fees["maker"], fees["taker"]) == (0.0002, 0.0012)
        sandbox.set_key(may_trade=False, may_withdraw=True)
        permissions = set(api.privatePostGetApiKeyInfo()["result"]["permissions"])
        assert permissions & {"modify-trades", "withdraw-funds"} == {"withdraw-funds"}


@pytest.mark.parametrize(("delay_s", "traded"), [(4, -1), (6, 0)])
def test_an_order_that_arrives_after_its_deadline_does_not_trade(delay_s, traded):
    with trading("kraken") as (sandbox, api):
        sandbox.inject("place", "late", seconds=delay_s)
        with pytest.raises(ccxt.ExchangeNotAvailable):
            sell(api, deadline=api.iso8601(NOW_MS + 5000), **IOC)
        sandbox.clock.sleep(10)
        assert sandbox.traded(BTC) == traded


def test_a_nonce_must_grow():
    with trading("kraken") as (sandbox, api):
        api.privatePostBalance()
        with pytest.raises(ccxt.InvalidNonce):
            client(sandbox).privatePostBalance()


@pytest.mark.parametrize(
    ("tier", "burst", "after_ten_seconds"),
    [(None, 15, 3), ("intermediate", 20, 5), ("pro", 20, 10)],
)
def test_the_call_counter_follows_the_tier(tier, burst, after_ten_seconds):
    with trading("kraken", rate_limits=True, account_mode=tier) as (sandbox, api):
        assert times_before_refusal(api.fetch_balance) == burst
        assert sell(api)["id"], "trading counts elsewhere"
        sandbox.clock.sleep(10)
        assert times_before_refusal(api.fetch_balance) == after_ten_seconds
        sandbox.clock.sleep(60)
        assert times_before_refusal(api.fetch_my_trades) == burst // 4


def test_quick_cancels_use_up_the_trading_counter_of_their_pair_alone():
    with trading("kraken", rate_limits=True) as (_, api):
        assert times_before_refusal(lambda: api.cancel_order(rest(api)["id"])) == 60 // (1 + 8)
        assert api.cancel_order(rest(api, "ETH/USDT")["id"])["info"]["result"] == {"count": 1}


def test_a_pair_in_post_only_mode_takes_only_such_orders():
    with trading("kraken") as (sandbox, api):
        sandbox.set_state(BTC, "post_only")
        assert api.load_markets(reload=True)[BTC]["info"]["status"] == "post_only"
        with pytest.raises(ccxt.OnMaintenance):
            sell(api)
        crossing = api.fetch_order(sell(api, postOnly=True)["id"])
        assert (crossing["status"], crossing["info"]["reason"]) == ("canceled", "Post only order")
