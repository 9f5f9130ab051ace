"""Plain ccxt, set up for the dialects of Binance, OKX and KuCoin."""

from contextlib import contextmanager

from adapters.clock import VirtualClock
from adapters.sandbox import Sandbox
from harness.kit import START
from tests.adapters.sandbox import plain

OPTIONS = {
    "binance": {"fetchMarkets": {"types": ["spot"]}, "fetchMargins": False},
    "binance-usdm": {"fetchMarkets": {"types": ["linear"]}, "defaultType": "swap"},
    "okx": {"fetchMarkets": {"types": ["spot"]}},
    "okx-swap": {"fetchMarkets": {"types": ["swap"]}, "defaultType": "swap"},
    "kucoin": {"fetchMarkets": {"types": ["spot"]}, "hf": True},
}
IOC, POST_ONLY = {"timeInForce": "IOC"}, {"postOnly": True}


@contextmanager
def client_of(dialect, **settings):
    with Sandbox(dialect, VirtualClock(START), volatility=0, **settings) as sandbox:
        options = {"fetchCurrencies": False, "fetchMargins": False, **OPTIONS[dialect]}
        config = {"has": {"fetchCurrencies": False}, "options": options}
        client = plain.client(sandbox, **config, apiKey="", password=sandbox.password)
        client.load_markets()  # with a key, ccxt would ask for margin markets too
        client.apiKey = sandbox.key
        yield sandbox, client


def terms(client, symbol, quantity, price, side="sell", params=IOC):
    """The arguments of an order for a quantity of the base asset."""
    amount = quantity / (client.market(symbol)["contractSize"] or 1)
    order = {"symbol": symbol, "type": "limit", "side": side, "amount": amount, "price": price}
    return order | {"params": dict(params)}


def place(client, *arguments, **options):
    return client.create_order(**terms(client, *arguments, **options))
