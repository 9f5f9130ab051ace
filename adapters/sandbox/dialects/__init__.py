"""The REST APIs that the sandbox speaks, by name."""

from adapters.sandbox.dialects.base import Dialect
from adapters.sandbox.dialects.binance.spot import BinanceSpot
from adapters.sandbox.dialects.binance.usdm import BinanceUsdm
from adapters.sandbox.dialects.bybit.linear import BybitLinear
from adapters.sandbox.dialects.bybit.orders import BybitSpot
from adapters.sandbox.dialects.coinbase.orders import Coinbase
from adapters.sandbox.dialects.kraken.orders import Kraken
from adapters.sandbox.dialects.kucoin.spot import KucoinSpot
from adapters.sandbox.dialects.okx.spot import OkxSpot
from adapters.sandbox.dialects.okx.swap import OkxSwap

DIALECTS: dict[str, type[Dialect]] = {
    "binance": BinanceSpot,
    "binance-usdm": BinanceUsdm,
    "okx": OkxSpot,
    "okx-swap": OkxSwap,
    "bybit": BybitSpot,
    "bybit-linear": BybitLinear,
    "coinbase": Coinbase,
    "kraken": Kraken,
    "kucoin": KucoinSpot,
}
