"""A config's candle files, and what a replay of them cannot know."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from adapters import Candles
from adapters.files import Reading, find_files, read_candles
from bot.config.sections import Asset, Config, resolve_path
from bot.errors import InputError
from bot.text import counted, span


class Recorded(NamedTuple):
    prices: dict[str, Candles]
    cautions: list[str]


def read_recorded(config: Config) -> Recorded:
    readings = {asset.symbol: _read(config, asset) for asset in config.assets}
    prices = {symbol: reading.candles for symbol, reading in readings.items()}
    return Recorded(prices, list(_cautions(config, readings)))


def _read(config: Config, asset: Asset) -> Reading:
    folder, bar = resolve_path(config.folder, config.paper.prices), config.strategy.bar
    paths = [_locate(config, name) for name in asset.files] or find_files(folder, asset.symbol)
    reading = read_candles(paths, config.paper.files, asset.symbol)
    if bar % (length := reading.candles.bar):
        raise InputError(
            f"strategy.bar: the candles of {asset.symbol} are {span(length)} long, and "
            f'cannot make bars of {span(bar)}; write bar = "{span(length)}" or a multiple'
        )
    if reading.closes_alone and config.orders.style == "maker" and asset.side != "watch":
        raise InputError(
            f"orders.style: the files of {asset.symbol} hold closes alone, and only highs and lows "
            'show whether a resting order fills; write style = "taker", or use full candles'
        )
    return reading


def _locate(config: Config, name: str) -> Path:
    in_prices = resolve_path(resolve_path(config.folder, config.paper.prices), name)
    return in_prices if in_prices.exists() else resolve_path(config.folder, name)


def _cautions(config: Config, readings: Mapping[str, Reading]) -> Iterator[str]:
    traded = {a.symbol: readings[a.symbol] for a in config.assets if a.side != "watch"}
    if unknown := [s for s, each in traded.items() if np.isnan(each.candles.volume).mean() > 0.5]:
        resting = "" if config.orders.style == "taker" else ", no resting order fills"
        yield (
            f"the volume of {', '.join(unknown)} is unknown, so no limit or pace follows it"
            f"{resting}, and impact is assumed unless impact_bps states it; `unwinder data show` "
            "says why, and whether paper.files.volume can settle it"
        )
    if closes := [symbol for symbol, each in traded.items() if each.closes_alone]:
        yield f"the files of {', '.join(closes)} hold closes alone, so orders fill at the close"
    for symbol, each in readings.items():
        if each.skipped_rows:
            yield f"skipped {counted(each.skipped_rows, 'bad row')} in the files of {symbol}"
