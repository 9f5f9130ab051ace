"""A backtest's windows, and the engine run over one of them."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from adapters import SetupError, Unavailable
from adapters.clock import EPOCH, to_ms
from bot.config.sections import Config, ScheduleSection
from bot.engine.context import Context, Listener
from bot.engine.journal import Event
from bot.engine.trader import Trader
from bot.errors import InputError
from bot.planning.draft import draft_run
from bot.planning.preflight import require_sound
from bot.runner.scheduler import advance
from bot.text import iso
from bot.venues.replays import Prices, end_of, first_start, next_candle, replay_at

LEAST_COVERAGE = 0.25  # of the best-covered asset's candles in a window, for every other


def horizon_of(config: Config) -> timedelta:
    schedule = config.schedule
    if schedule.deadline and schedule.start:
        return schedule.deadline - schedule.start
    if not schedule.horizon:
        raise InputError('schedule.horizon: a backtest needs one, such as "4h", and no deadline')
    return schedule.horizon


def window_starts(config: Config, prices: Prices, wanted: int | None) -> list[datetime]:
    """Back to back while the market is open, and then `wanted` of them, spread evenly."""
    horizon, bar = horizon_of(config), config.strategy.bar
    start, end = first_start(config, prices), min(map(end_of, prices.values()))
    starts = []
    while start + horizon <= end:
        if _is_covered(prices, start, horizon, bar):
            starts.append(start)
            start += horizon + -horizon % bar
        else:
            start = max(next_candle(prices, start), start + bar)
            start += (EPOCH - start) % bar
    if not starts:
        raise InputError(
            f"the candles hold no stretch as long as the horizon between a full window, at "
            f"{iso(first_start(config, prices))}, and their end, at {iso(end)}; shorten "
            "strategy.window or schedule.horizon, or add candles"
        )
    if not wanted or wanted >= len(starts):
        return starts
    return [starts[round(place)] for place in np.linspace(0, len(starts) - 1, wanted)]


def _is_covered(prices: Prices, start: datetime, horizon: timedelta, bar: timedelta) -> bool:
    """The market is open just before the start and just before the deadline."""
    edges_ms = [
        to_ms(time) for time in (start - bar, start, start + horizon - bar, start + horizon)
    ]
    rows = np.array([candles.time_ms.searchsorted(edges_ms) for candles in prices.values()])
    before, _, at_the_end = np.diff(rows).T
    covered = (rows[:, -1] - rows[:, 0]) * [candles.bar_ms for candles in prices.values()]
    return bool(
        before.any() and at_the_end.any() and covered.min() >= LEAST_COVERAGE * covered.max()
    )


def variant(config: Config, strategy: str) -> Config:
    """The config of one strategy's runs, which start whenever they are opened."""
    own = strategy == config.strategy.name
    section = config.strategy.model_copy(update={} if own else {"name": strategy, "options": {}})
    schedule = ScheduleSection.model_construct(
        horizon=horizon_of(config), tick=config.schedule.tick_length
    )
    return config.model_copy(update={"strategy": section, "schedule": schedule})


class _Watch(Listener):
    fell_back: str | None = None

    def event(self, event: Event) -> None:
        if event.kind == "fallback":
            self.fell_back = self.fell_back or event.message


def run_windows(
    configs: Sequence[Config], prices: Prices, starts: Sequence[datetime]
) -> list[dict[str, Any]]:
    return [run_window(config, prices, start) for start in starts for config in configs]


def run_window(config: Config, prices: Prices, start: datetime) -> dict[str, Any]:
    venue, watch = replay_at(config, prices, start), _Watch()
    venue.exchange.batch_size = len(config.assets)  # a tick's orders go together, which is quicker
    context = Context(config, venue.exchange, venue.clock, listener=watch)
    try:
        draft = draft_run(context, venue)
        require_sound(draft)
    except (InputError, SetupError, Unavailable) as error:
        raise InputError(f"in the period from {iso(start)}, {error}") from None
    trader, run = Trader(context, draft.run, draft.history), draft.run
    while not trader.finished:
        trader.step()
        advance(trader)
    return {
        "start": start,
        "strategy": config.strategy.name,
        "shortfall_bps": float(10_000 * run.shortfall / run.value),
        "state": run.state,
        "orders": run.progress.orders_made,
        "fell_back": watch.fell_back,
        "risk_aversion_per_bp": run.terms.risk_aversion * float(run.value) / 10_000,
    }
