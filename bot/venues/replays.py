"""The paper exchange on a virtual clock, at simulated or recorded prices."""

from collections.abc import Callable, Mapping
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import numpy as np

from adapters import Candles, Market, SetupError
from adapters.clock import EPOCH, VirtualClock, from_ms, to_ms
from adapters.lots import exact
from adapters.paper.replay import Replay
from adapters.records import BP
from bot.config.sections import Asset, Config, PaperMarket, resolve_path
from bot.config.values import QUOTE_COINS, base_of, quote_of
from bot.config.wallet import assets_for
from bot.engine.state.schedule import Schedule, cutoff, schedule_from
from bot.errors import InputError
from bot.text import iso
from bot.venues.simulated import ROUND_DOLLAR_PRICES, simulate_candles
from bot.venues.venue import PaperVenue

Prices = Mapping[str, Candles]

PRICE_DIGITS = 8
# In the quote currency; a ten-thousandth of each where that is itself a dear coin.
LOT_VALUE, MIN_VALUE = Decimal("0.01"), Decimal(5)


def open_replay(config: Config, schedule: Schedule | None) -> PaperVenue:
    """At the start of a new run, or of the one with this schedule."""
    whole = with_paper_wallet(config)
    basket = config if schedule else whole
    if config.paper.prices == "simulated":
        schedule = schedule or schedule_from(config, config.schedule.start or _lately(config))
        return _simulation(whole, basket, schedule)
    from bot.venues.recorded import read_recorded

    prices, cautions = read_recorded(basket)
    venue = replay_at(basket, prices, (schedule or _schedule_within(config, prices)).starts_at)
    venue.cautions = cautions
    return venue


def _simulation(whole: Config, basket: Config, schedule: Schedule) -> PaperVenue:
    """An amended deadline changes neither the tick nor the prices, which are drawn further."""
    if whole.schedule.horizon:
        section = whole.schedule.model_copy(update={"tick": schedule.tick})
        whole = whole.model_copy(update={"schedule": section})
    start = schedule.starts_at

    def until(end: datetime) -> Prices:
        return simulate_candles(whole, start, end, schedule.horizon)

    prices = until(cutoff(schedule, whole.limits))
    return replay_at(basket, prices, start, lambda now: until(now + (now - start)))


def with_paper_wallet(config: Config) -> Config:
    """With each of the wallet's coins that a replay has prices for. Dust is sorted out later."""
    if not config.wallet:
        return config
    held = [asset for asset, _ in assets_for(config, config.paper.balances)]
    if not (
        assets := config.listed + [asset for asset in held if _has_prices(config, asset.symbol)]
    ):
        raise InputError(
            "paper.balances: in a replay it stands for the wallet, and it holds "
            f"nothing outside wallet.keep with a market against {config.quote_currency}; "
            "add a holding, or its candles"
        )
    return config.with_assets(assets)


def is_known(config: Config, symbol: str) -> bool:
    """A simulation makes up prices for any name, but knows only a few."""
    is_made_up = config.paper.prices == "simulated" and base_of(symbol) not in ROUND_DOLLAR_PRICES
    return not is_made_up and _has_prices(config, symbol)


def _has_prices(config: Config, symbol: str) -> bool:
    if quote_of(symbol) != config.quote_currency:
        return False
    if config.paper.prices == "simulated":
        return True
    from adapters.files import find_files

    try:
        return bool(find_files(resolve_path(config.folder, config.paper.prices), symbol))
    except SetupError:
        return False


def replay_at(
    config: Config,
    prices: Prices,
    start: datetime,
    more: Callable[[datetime], Prices] | None = None,
) -> PaperVenue:
    clock = VirtualClock(start)

    def replay(basket: Config) -> Replay:
        markets = {
            asset.symbol: _market(config, asset, _last_close(asset.symbol, prices, start))
            for asset in basket.assets
        }
        history = {symbol: prices[symbol] for symbol in markets}
        return Replay(history, markets, config.paper.half_spread_bps * BP, clock, more)

    return PaperVenue(config, clock, replay)


def first_start(config: Config, prices: Prices) -> datetime:
    """As soon as the window is full and the market is open."""
    full = (
        from_ms(max(candles.time_ms[0] for candles in prices.values()))
        + config.strategy.recent_window
    )
    full = next_candle(prices, full)
    return full + (EPOCH - full) % config.strategy.bar


def next_candle(prices: Prices, time: datetime) -> datetime:
    """When the next one opens, in any asset. After the last, the time itself."""
    later = [c.time_ms[c.time_ms.searchsorted(to_ms(time)) :][:1] for c in prices.values()]
    soonest = np.concatenate(later)
    return from_ms(soonest.min()) if len(soonest) else time


def end_of(candles: Candles) -> datetime:
    return from_ms(candles.time_ms[-1]) + candles.bar


def _lately(config: Config) -> datetime:
    """On a bar's edge, so that a seed gives the same bars whenever it is run."""
    now = datetime.now(UTC)
    unit = timedelta(seconds=1) if config.schedule.deadline else config.strategy.bar
    return now - (now - EPOCH) % unit


def _schedule_within(config: Config, prices: Prices) -> Schedule:
    schedule = schedule_from(config, config.schedule.start or first_start(config, prices))
    end = max(map(end_of, prices.values()))
    if schedule.time_of(schedule.ticks - 1) >= end:
        mend = "start earlier" if config.schedule.start else "shorten strategy.window"
        raise InputError(
            f"paper.prices: the candles end at {iso(end)}, but the run would last from "
            f"{iso(schedule.starts_at)} to {iso(schedule.deadline)}; {mend}, shorten the horizon, "
            "or add candles"
        )
    if (opens := next_candle(prices, schedule.starts_at)) >= schedule.deadline:
        raise InputError(
            f"schedule.start: there is no candle from {iso(schedule.starts_at)} until "
            f"{iso(opens)}; choose another time (`unwinder data show` lists the gaps)"
        )
    return schedule


def _last_close(symbol: str, prices: Prices, start: datetime) -> Decimal:
    candles = prices[symbol]
    if not len(closes := candles.between(int(candles.time_ms[0]), to_ms(start)).close):
        raise InputError(
            f"schedule.start: the candles of {symbol} begin at {iso(from_ms(candles.time_ms[0]))}, "
            "so there is no price before the start; start later"
        )
    return exact(closes[-1])


def _market(config: Config, asset: Asset, price: Decimal) -> Market:
    paper, quote = config.paper, config.quote_currency
    own = paper.markets.get(asset.symbol) or PaperMarket()
    unit = Decimal("1e-4") if quote in QUOTE_COINS and quote != "DAI" else 1
    return Market(
        asset.symbol,
        base_of(asset.symbol),
        quote,
        lot=own.lot or min(_power_of_ten(unit * LOT_VALUE / price), Decimal(1)),
        tick=own.tick or _power_of_ten(price) / 10 ** (PRICE_DIGITS - 1),
        min_value=unit * MIN_VALUE if own.min_value is None else own.min_value,
        taker_fee=paper.taker_fee_bps * BP,
        maker_fee=paper.maker_fee_bps * BP,
        perpetual=asset.perpetual,
    )


def _power_of_ten(number: Decimal) -> Decimal:
    """The largest that does not exceed it."""
    return Decimal(10) ** number.adjusted()
