"""Each exchange's quirks, one file each. `generic` holds the defaults."""

from collections.abc import Sequence

from adapters.ccxt.quirks.binance import Binance, BinanceUs
from adapters.ccxt.quirks.binance_usdm import BinanceUsdm
from adapters.ccxt.quirks.bybit import Bybit
from adapters.ccxt.quirks.bybit_linear import BybitLinear
from adapters.ccxt.quirks.coinbase import Coinbase
from adapters.ccxt.quirks.generic import Quirks
from adapters.ccxt.quirks.kraken import Kraken
from adapters.ccxt.quirks.kucoin import Kucoin
from adapters.ccxt.quirks.okx import Okx
from adapters.ccxt.quirks.okx_swap import OkxSwap
from adapters.ccxt.quirks.untested import Untested
from adapters.errors import SetupError

SPOT: dict[str, type[Quirks]] = {
    "binance": Binance,
    "binanceus": BinanceUs,
    "bybit": Bybit,
    "coinbase": Coinbase,
    "kraken": Kraken,
    "kucoin": Kucoin,
    "myokx": Okx,
    "okx": Okx,
    "okxus": Okx,
}
PERPETUAL: dict[str, type[Quirks]] = {
    "binance": BinanceUsdm,
    "binanceusdm": BinanceUsdm,
    "bybit": BybitLinear,
    "myokx": OkxSwap,
    "okx": OkxSwap,
}


def quirks_for(exchange_id: str, symbols: Sequence[str], perpetuals: bool) -> type[Quirks]:
    contracts = [symbol for symbol in symbols if ":" in symbol]
    if not (contracts if symbols else perpetuals):
        if exchange_id in PERPETUAL.keys() - SPOT.keys():
            raise SetupError(f"{exchange_id} has only perpetuals: write them as BTC/USDT:USDT")
        return SPOT.get(exchange_id, Untested)
    if len(contracts) < len(symbols):
        raise SetupError("spot markets and perpetuals cannot share a run: make a run of each")
    for symbol in contracts:
        pair, _, settled_in = symbol.partition(":")
        if pair.partition("/")[2] != settled_in:
            raise SetupError(f"{symbol} is not a linear perpetual such as BTC/USDT:USDT")
    if exchange_id not in PERPETUAL:
        raise SetupError(f"perpetuals are traded on {', '.join(PERPETUAL)}; not on {exchange_id!r}")
    return PERPETUAL[exchange_id]
