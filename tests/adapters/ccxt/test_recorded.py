"""Replies that OKX and Binance really gave, where those files are present."""

import json
from decimal import Decimal

import pytest

from tests.adapters.ccxt.kit import Canned
from tests.adapters.ccxt.test_parsing import RECORDED


def recorded(name):
    if not (path := RECORDED / "recorded" / f"{name}.json").exists():
        pytest.skip("the recordings are not here")
    return json.loads(path.read_text())


def test_okx_caps_an_order_by_its_limit_amount_and_counts_only_cash():
    replies = {
        "/api/v5/public/instruments": recorded("okx/instruments_spot"),
        "/api/v5/account/balance": recorded("okx/account_balance"),
    }
    with Canned("okx", "BTC/USD", replies) as okx:
        assert 19_500_000 < okx.exchange.all_markets()["BTC/USD"].max_value <= 20_000_000
        assert okx.exchange.account().balances["USDT"].total == Decimal("94.42612990333333")


def test_okxs_inverse_contracts_are_not_among_its_perpetuals():
    replies = {"/api/v5/public/instruments": recorded("okx/instruments_swap")}
    with Canned("okx", "BTC/USDT:USDT", replies) as okx:
        assert {symbol.partition("/")[2] for symbol in okx.exchange.all_markets()} == {"USDT:USDT"}


def test_binances_listing_is_read_whole_and_by_name_alike():
    path = "/api/v3/exchangeInfo"
    listing = recorded("binance/replies")["routes"][path]["GET"][0]["data"]
    with Canned("binance", "BTC/USDT", {path: listing}, mode="public") as binance:
        markets = binance.exchange.all_markets()
        assert len(markets) == len(listing["symbols"])
        assert binance.exchange.markets(["BTC/USDT"]) == {"BTC/USDT": markets["BTC/USDT"]}
