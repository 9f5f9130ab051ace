"""`unwinder backtest`: the live engine over many windows, on every core or on a cluster."""

from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from typing import Any

from adapters.clock import to_ms
from bot.config.plugins import policy_named
from bot.config.sections import Config
from bot.engine.state.schedule import Schedule, cutoff
from bot.errors import InputError
from bot.studies.summary import Row, fallbacks, summarise, verdict
from bot.studies.windows import horizon_of, run_windows, variant, window_starts
from bot.studies.workers import Task, in_parallel, on_cluster
from bot.venues.recorded import read_recorded
from bot.venues.replays import Prices, with_paper_wallet
from bot.venues.simulated import simulate_candles

BASELINES = ("almgren-chriss", "twap")
SIMULATED_WINDOWS = 50
SIMULATED_START = datetime(2024, 1, 1, tzinfo=UTC)
TICKS_IN_A_TASK = 10_000  # of one asset: about a second's work


def backtest(
    config: Config,
    strategies: Sequence[str] = (),
    windows: int | None = None,
    *,
    jobs: int | None = None,
    dask: str | None = None,
    on_progress: Callable[[int, int], None] = lambda done, total: None,
) -> dict[str, Any]:
    names = list(dict.fromkeys(strategies or [config.strategy.name, *BASELINES]))
    for name in names:
        policy_named(name, config.folder)
    config = with_paper_wallet(config)
    prices, starts, cautions = _prices_and_starts(config, windows)
    tasks = list(_tasks([variant(config, name) for name in names], prices, starts))
    rows: list[Row] = []
    on_progress(0, total := len(starts) * len(names))
    results = (
        on_cluster(run_windows, tasks, dask) if dask else in_parallel(run_windows, tasks, jobs)
    )
    for done in results:
        rows += done
        on_progress(len(rows), total)
    rows.sort(key=lambda row: (row["start"], names.index(row["strategy"])))
    baseline = next((name for name in BASELINES if name in names[1:]), names[-1])
    summary = summarise(rows, names, baseline, config.strategy.risk_price)
    notes = "".join(f" Note: {text}." for text in cautions)
    shown = ("start", "strategy", "shortfall_bps", "state", "orders")
    return {
        "name": config.name,
        "quote_currency": config.quote_currency,
        "verdict": verdict(summary[0], baseline) + fallbacks(rows) + notes,
        "baseline": baseline,
        "risk_price": config.strategy.risk_price,
        "summary": summary,
        "windows": [{key: row[key] for key in shown} for row in rows],
    }


def _prices_and_starts(
    config: Config, windows: int | None
) -> tuple[Prices, list[datetime], list[str]]:
    names_files = config.paper.prices != "simulated"
    if config.paper.prices == "exchange" or not (config.is_replay or names_files):
        raise InputError(
            "paper.prices: a backtest needs recorded prices; name a folder of candle files, "
            "which `unwinder data download` can fill"
        )
    if names_files:
        prices, cautions = read_recorded(config)
        return prices, window_starts(config, prices, windows), cautions
    horizon, first = horizon_of(config), config.schedule.start or SIMULATED_START
    stride = horizon + -horizon % config.strategy.bar
    starts = [first + number * stride for number in range(windows or SIMULATED_WINDOWS)]
    return simulate_candles(config, first, starts[-1] + _reach(config), horizon), starts, []


def _reach(config: Config) -> timedelta:
    """How long after its start a run can last."""
    start = SIMULATED_START
    schedule = Schedule(start, start + horizon_of(config), config.schedule.tick_length)
    return cutoff(schedule, config.limits) + schedule.tick + config.strategy.bar - start


def _tasks(configs: list[Config], prices: Prices, starts: list[datetime]) -> Iterator[Task]:
    """Each takes only the candles that its windows can see."""
    config = configs[0]
    work = len(configs) * len(prices) * (horizon_of(config) / config.schedule.tick_length)
    size = max(int(TICKS_IN_A_TASK / work), 1)
    for first in range(0, len(starts), size):
        some = starts[first : first + size]
        since_ms = to_ms(some[0] - config.strategy.longest_window - config.strategy.bar)
        until_ms = to_ms(some[-1] + _reach(config))
        yield configs, {s: c.between(since_ms, until_ms) for s, c in prices.items()}, some
