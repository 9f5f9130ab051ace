"""Each exchange's habits, one file each. `generic` holds the defaults."""

from collections.abc import Sequence

from adapters.ccxt.habits.binance import Binance, BinanceUsdm
from adapters.ccxt.habits.bybit import Bybit, BybitLinear
from adapters.ccxt.habits.coinbase import Coinbase
from adapters.ccxt.habits.generic import Habits
from adapters.ccxt.habits.kraken import Kraken
from adapters.ccxt.habits.kucoin import Kucoin
from adapters.ccxt.habits.okx import Okx, OkxSwap
from adapters.ccxt.habits.unfamiliar import Unfamiliar
from adapters.errors import SetupError

SPOT: dict[str, type[Habits]] = {
    "binance": Binance,
    "bybit": Bybit,
    "coinbase": Coinbase,
    "kraken": Kraken,
    "kucoin": Kucoin,
    "okx": Okx,
}
PERPETUAL: dict[str, type[Habits]] = {
    "binance": BinanceUsdm,
    "binanceusdm": BinanceUsdm,
    "bybit": BybitLinear,
    "okx": OkxSwap,
}


def habits_for(exchange_id: str, symbols: Sequence[str]) -> type[Habits]:
    contracts = [symbol for symbol in symbols if ":" in symbol]
    if not contracts:
        if exchange_id in PERPETUAL.keys() - SPOT.keys():
            raise SetupError(f"{exchange_id} has only perpetuals: write them as BTC/USDT:USDT")
        return SPOT.get(exchange_id, Unfamiliar)
    if len(contracts) < len(symbols):
        raise SetupError("spot markets and perpetuals cannot share a run: make a run of each")
    for symbol in contracts:
        pair, _, settled_in = symbol.partition(":")
        if pair.partition("/")[2] != settled_in:
            raise SetupError(f"{symbol} is not a linear perpetual such as BTC/USDT:USDT")
    if exchange_id not in PERPETUAL:
        raise SetupError(f"perpetuals are traded on {', '.join(PERPETUAL)}; not on {exchange_id!r}")
    return PERPETUAL[exchange_id]
