"""A seeded market: the config's own model, or else a cointegrated basket."""

import math
from datetime import datetime, timedelta
from decimal import Decimal

import numpy as np

from adapters import Candles
from adapters.clock import MILLISECOND, to_ms
from adapters.lots import exact
from adapters.permanent_impact import Array
from bot.config.sections import Asset, Config
from bot.config.values import base_of
from bot.engine.observe.estimation import given_model
from bot.engine.state import DAY
from bot.errors import InputError
from bot.venues.venue import paper_size
from strategies import OUModel

ROUND_DOLLAR_PRICES = {"BTC": 60_000, "ETH": 3_000, "BNB": 600, "SOL": 150}
COMMON_VOLATILITY, OWN_VOLATILITY = 0.025, 0.015  # a day
SPREAD_HALF_LIFE = timedelta(hours=1)
DAILY_DOLLARS = {"BTC": 2e9, "ETH": 1.5e9, "BNB": 3e8, "SOL": 7e8}  # about as on a large exchange
OTHER_DAILY_DOLLARS = 1e8
DAILY_SWING, BAR_NOISE = 0.3, 0.3  # of the volume
AMPLE_SHARE, BRISK_SHARE = 0.02, 0.1  # of the volume, for an even pace
HOUR = timedelta(hours=1)
MOST_PRICES = 50_000_000


def start_prices(config: Config) -> Array:
    model, quote = config.strategy.model, ROUND_DOLLAR_PRICES.get(config.quote_currency, 1)
    usual = [ROUND_DOLLAR_PRICES.get(base_of(symbol), 100) / quote for symbol in config.symbols]
    given = [(market := config.paper.markets.get(s)) and market.price for s in config.symbols]
    defaults = model.mean if model else usual
    return np.array([own or default for own, default in zip(given, defaults, strict=True)], float)


def simulate_candles(
    config: Config, start: datetime, end: datetime, horizon: timedelta
) -> dict[str, Candles]:
    """One candle for each bar of the window, then as fine as the ticks need.

    The prices depend on the seed, and not on the date or on how far they are drawn.
    """
    bar_ms, start_ms = config.strategy.bar // MILLISECOND, to_ms(start)
    fine_ms = math.gcd(bar_ms, config.schedule.tick_length // MILLISECOND, start_ms)
    bars = config.strategy.longest_window // config.strategy.bar + 2
    steps = (to_ms(end) - start_ms) // fine_ms + 2
    if steps * len(config.assets) > MOST_PRICES:
        raise InputError(
            f"schedule.tick: that needs {steps * len(config.assets):,} simulated prices and the "
            f"limit is {MOST_PRICES:,}; use a longer tick that divides strategy.bar"
        )
    seeds = np.random.SeedSequence(config.paper.seed).spawn(4)
    past_rng, future_rng, range_rng, volume_rng = map(np.random.default_rng, seeds)
    ms = MILLISECOND / DAY
    path, variance = _path(config, (bar_ms * ms, bars, past_rng), (fine_ms * ms, steps, future_rng))
    past_ms = start_ms - fine_ms - bar_ms * np.arange(bars)[::-1]
    time_ms = np.concatenate([past_ms, start_ms + fine_ms * np.arange(steps)])
    days = np.repeat([bar_ms * ms, fine_ms * ms], [bars, steps])
    chances = 1 - range_rng.random((len(days), path.shape[1], 2))
    activity = days[:, None] * _activity((time_ms - start_ms) * ms, path.shape[1], volume_rng)
    candles = {}
    for number, asset in enumerate(config.assets):
        prices, first = path[:, number].copy(), exact(path[bars, number])
        volume = _daily_volume(config, asset, first, horizon) * activity[:, number]
        high, low = _extremes(prices, variance[number] * days, chances[:, number])
        candles[asset.symbol] = Candles(
            fine_ms * MILLISECOND, time_ms, prices[:-1], high, low, prices[1:], volume
        )
    return candles


def _daily_volume(config: Config, asset: Asset, price: Decimal, horizon: timedelta) -> float:
    """Ample for a leg that states its impact. A run of minutes gets up to an hour's worth."""
    dollars = DAILY_DOLLARS.get(base_of(asset.symbol), OTHER_DAILY_DOLLARS)
    usual = dollars / ROUND_DOLLAR_PRICES.get(config.quote_currency, 1) / float(price)
    even_pace = float(paper_size(config, asset, price, Decimal("1e-12"))) / (horizon / DAY)
    if asset.impact_bps is not None or config.strategy.impact:
        return max(usual, even_pace / AMPLE_SHARE)
    return max(usual, min(even_pace / BRISK_SHARE, usual * (HOUR / horizon)))


def _activity(days: Array, assets: int, rng: np.random.Generator) -> Array:
    """Volume against its average: a daily wave that is rising at the start, and noise."""
    noise = rng.lognormal(-(BAR_NOISE**2) / 2, BAR_NOISE, (len(days), assets))
    return (1 + DAILY_SWING * np.sin(2 * np.pi * days))[:, None] * noise


Stretch = tuple[float, int, np.random.Generator]  # step, steps, and their randomness


def _path(config: Config, past: Stretch, future: Stretch) -> tuple[Array, Array]:
    """The prices, and their variances over a day."""
    prices, model = start_prices(config), given_model(config.strategy)
    if model is None:
        logs = _cointegrated(len(prices))
        before = logs.simulate(logs.mean, *past)
        path = np.vstack([before[:-1], logs.simulate(before[-1], *future)])
        return prices * np.exp(path - before[-1]), logs.covariance.diagonal() * prices**2
    before = model.simulate(prices, *past)
    if config.strategy.estimator == "fixed":  # nothing learns from the past: start at the prices
        before = before[::-1]
    path = np.vstack([before[:-1], model.simulate(before[-1], *future)])
    return np.maximum(path, prices * 1e-6), model.covariance.diagonal()


def _cointegrated(size: int) -> OUModel:
    """Log prices that wander together, and each revert to their average."""
    own, common = np.eye(size), np.ones((size, size))
    return OUModel(
        reversion=math.log(2) / (SPREAD_HALF_LIFE / DAY) * (own - common / size),
        mean=np.zeros(size),
        covariance=OWN_VOLATILITY**2 * own + COMMON_VOLATILITY**2 * common,
    )


def _extremes(prices: Array, variances: Array, chances: Array) -> tuple[Array, Array]:
    """The high and the low of a Brownian bridge between each two prices."""
    middle, move = (prices[:-1] + prices[1:]) / 2, np.diff(prices)
    up, down = np.sqrt(move**2 - 2 * variances * np.log(chances.T)) / 2
    return middle + up, np.maximum(middle - down, np.minimum(prices[:-1], prices[1:]) / 2)
