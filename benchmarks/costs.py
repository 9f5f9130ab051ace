"""Cost and pace, for docs/evidence.md: `python -m benchmarks.costs FOLDER [STUDY ...]`.

FOLDER is that of `benchmarks.evidence`. Each study takes a few minutes on one core.
"""

import os
import sys
import tempfile
import time
from contextlib import closing
from datetime import timedelta
from functools import cache
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from adapters.clock import to_ms
from benchmarks import evidence
from benchmarks.evidence import line, mean
from bot.config.loading import parse_config
from bot.config.sections import Asset
from bot.engine.context import Context
from bot.planning.draft import draft_run
from bot.planning.expectation import expected_course
from bot.planning.plan import make_plan
from bot.studies.windows import run_window, window_starts
from bot.venues.connecting import open_venue
from bot.venues.recorded import read_recorded
from bot.venues.replays import replay_at
from harness import kit
from harness.rig import Rig

BASKETS = {  # each leg's share of its daily volume, and the coins
    "majors_2024_5m": (0.002, ("BTC", "ETH", "SOL", "XRP", "LINK")),
    "small_2025_5m": (0.02, ("AXL", "EGLD", "GRT", "IMX", "QNT")),
}
PUBLISHED_BPS = {"BTC": 4.4, "SOL": 11.7}
RISK_PRICE, WINDOWS, DAY = 0.25, 150, timedelta(days=1)
FREE = {"taker_fee_bps": 0, "half_spread_bps": 0}


def configured(basket: Path, amounts: dict, **changes):
    table = {
        "name": basket.name,
        "exchange": {"mode": "paper"},
        "paper": {"prices": str(basket)},
        "schedule": {"horizon": "24h", "tick": "5m"},
        "assets": [{"symbol": f"{base}/USDT"} | keys for base, keys in amounts.items()],
    }
    return parse_config(kit.merged(table, changes), Path.cwd())


@cache
def candles(basket: Path, bases: tuple[str, ...]):
    return read_recorded(configured(basket, {base: {"sell": 1} for base in bases})).prices


def last_days(prices, start):
    return prices.between(to_ms(start - 4 * DAY), to_ms(start))


def windows(basket: Path, count=WINDOWS, **changes):
    """Each with legs that are the basket's share of the volume of the four days before it."""
    share, bases = BASKETS[basket.name]
    prices = candles(basket, bases)
    one_each = configured(basket, {base: {"sell": 1} for base in bases}, **changes)
    for start in window_starts(one_each, prices, count):
        sizes = [share * last_days(each, start).volume.sum() / 4 for each in prices.values()]
        legs = {base: {"sell": f"{size:.2f}"} for base, size in zip(bases, sizes, strict=True)}
        yield configured(basket, legs, **changes), prices, start


def planned(config, prices, start):
    """The cost and its deviation in basis points, and the whole plan."""
    venue = replay_at(config, prices, start)
    draft = draft_run(Context(config, venue.exchange, venue.clock), venue)
    plan, bp = expected_course(config, draft), float(draft.run.value) / 1e4
    return (plan["impact_cost"] + plan["crossing_cost"]) / bp, plan["deviation"] / bp, plan


@cache
def realised(basket: Path, count=WINDOWS, **settings):
    """`strategy_urgency=2` stands for that key of that table."""
    return np.array(
        [run_window(*case)["shortfall_bps"] for case in windows(basket, count, **tables(settings))]
    )


def tables(settings):
    changes = {}
    for name, value in settings.items():
        table, _, key = name.partition("_")
        changes.setdefault(table, {})[key] = value
    return changes


def score(costs):
    return costs.mean(axis=0) + RISK_PRICE * costs.std(ddof=1, axis=0)


def published(folder):
    line("Coin", "Published", "Median planned", "5% to 95%", "Within a factor of two")
    basket, hour = folder / "coint_wrapped_2025_5m", {"horizon": "1h"}
    for base, figure in PUBLISHED_BPS.items():
        config = configured(basket, {base: {"buy": "1000000 USDT"}}, schedule=hour, paper=FREE)
        prices = candles(basket, (base,))
        starts = window_starts(config, prices, WINDOWS)
        costs = np.array([planned(config, prices, start)[0] for start in starts])
        low, middle, high = np.percentile(costs, [5, 50, 95])
        within = np.mean(np.abs(np.log2(costs / figure)) < 1)
        line(base, str(figure), f"{middle:.1f}", f"{low:.1f} to {high:.1f}", f"{within:.0%}")


def book(folder):
    """Through ccxt, on the loopback Binance. The law is worked out from its candles here."""
    line("Horizon", "Urgency", "The law", "Planned impact", "Ratio")
    with tempfile.TemporaryDirectory() as place, Rig(Path(place)) as rig:
        for horizon, urgency in (("1h", 2), ("4h", 2), ("24h", 2), ("24h", "auto")):
            settings = {"name": "acou", "window": "4d", "bar": "5m", "urgency": urgency}
            law, size = law_for_a_hundredth(rig)
            leg = Asset(symbol="BTC/USDT", buy=f"{size:.4f}")
            config = rig.configure(schedule={"horizon": horizon}, strategy=settings).config
            (asset,) = make_plan(config.with_assets([leg]), live=False)["assets"]
            assert asset["impact_source"] == "order_book"
            ours = asset["expected_impact_bps"]
            line(horizon, str(urgency), f"{law:.1f}", f"{ours:.1f}", f"{ours / law:.2f}")


def law_for_a_hundredth(rig):
    venue = open_venue(rig.configure().config, live=False)
    with closing(venue):
        bars = venue.exchange.candles("BTC/USDT", DAY / 288, kit.START - 4 * DAY, kit.START)
    volatility = np.diff(np.log(bars.close)).std() * 288**0.5
    return 1e4 * 0.6 * volatility * 0.01**0.5, bars.volume.sum() / 4 / 100


def pace(folder):
    urgencies = (2, 10, 30, 100, 300, "auto")
    line("Basket", "TWAP", "VWAP", "POV", *map(str, urgencies))
    for name in BASKETS:
        costs = [realised(folder / name, strategy_name=kind) for kind in ("twap", "vwap", "pov")]
        costs += [realised(folder / name, strategy_urgency=urgency) for urgency in urgencies]
        line(f"`{name}`", *(f"{score(each):.1f}" for each in costs))


def risk(folder):
    line("Basket", "Urgency", "Planned cost", "Realised", "Planned deviation", "Realised", "Ratio")
    for name in BASKETS:
        for urgency in (2, 30, "auto"):
            cases = windows(folder / name, strategy={"urgency": urgency})
            cost, deviation = np.array([planned(*case)[:2] for case in cases]).T
            costs = realised(folder / name, strategy_urgency=urgency)
            ours, theirs = np.sqrt(np.mean(deviation**2)), (costs - cost).std(ddof=1)
            figures = f"{cost.mean():.1f}", mean(costs, ".1f"), f"{ours:.1f}", f"{theirs:.1f}"
            line(f"`{name}`", str(urgency), *figures, f"{ours / theirs:.2f}")


def style(folder):
    line("Fees", "Urgency", "Taker", "Maker", "Auto", "Maker's extra cost", "Planned")
    basket = folder / "majors_2024_5m"
    for fees, urgency in (((10, 10), "auto"), ((2, 5), "auto"), ((2, 5), 2)):
        common = {"paper_maker_fee_bps": fees[0], "paper_taker_fee_bps": fees[1]}
        common |= {"strategy_urgency": urgency, "schedule_horizon": "4h" if urgency == 2 else "24h"}
        each = [common | {"orders_style": kind} for kind in ("taker", "maker", "auto")]
        costs = [realised(basket, 60, **settings) for settings in each]
        plans = [
            np.mean([planned(*case)[0] for case in windows(basket, 60, **tables(settings))])
            for settings in each[:2]
        ]
        scores = (f"{score(one):.1f}" for one in costs)
        extra = mean(costs[1] - costs[0]), f"{plans[1] - plans[0]:+.1f}"
        line("{}/{}".format(*fees), str(urgency), *scores, *extra)


def window(folder):
    """The reference study of `benchmarks.evidence`, with all the history that there is."""
    line("Basket", "Windows", "Extra cost over Almgren-Chriss")
    for basket in sorted(path for path in folder.iterdir() if path.is_dir()):
        pair = "acou", "almgren-chriss"
        ours, plain = evidence.study(basket, pair, WINDOWS, jobs=1, strategy={"window": "auto"})
        line(f"`{basket.name}`", str(len(ours)), mean(evidence.costs(ours) - evidence.costs(plain)))


def wide_plan(folder):
    """The process's own time, for a simulated market that reverts, and for one that does not."""
    size, automatic = 100, {"name": "acou", "urgency": "auto", "window": "auto", "bar": "5m"}
    walks = {"reversion": np.zeros((size, size)).tolist(), "mean": [100] * size}
    walks["covariance"] = (6 + 3 * np.eye(size)).tolist()
    assets = [{"symbol": f"C{n}/USDT", "sell": 100 * (n + 1)} for n in range(size)]
    line("Prices", "Horizon and tick", "Spreads", "Paces", "Seconds")
    for prices, model in (("Cointegrated", None), ("Random walks", walks)):
        for horizon, tick in (("4h", "5m"), ("24h", "1m")):
            config = kit.paper_config(
                Path.cwd(),
                assets=assets,
                schedule={"horizon": horizon, "tick": tick},
                strategy=automatic | {"model": model},
                orders={"style": "auto"},
            )
            began, plan = time.process_time(), make_plan(config, live=False)
            figures = (
                plan["fit"]["rank"],
                len(plan["frontier"]),
                f"{time.process_time() - began:.1f}",
            )
            line(prices, f"{horizon}, {tick}", *map(str, figures))


if __name__ == "__main__":
    studies = {
        work.__name__: work for work in (published, book, pace, risk, style, window, wide_plan)
    }
    for name in sys.argv[2:] or studies:
        studies[name](Path(sys.argv[1]).absolute())
        print()
