"""Unwinder beside its peers and baselines: `make bench`. It needs POSIX, for peak memory.

The two sides of a row take turns, and each side's best is kept.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import riccati, wide_tick
from harness import kit

BASES = ("A", "B", "C", "D", "E")
TURNS, WINDOWS = 3, 20
AUTOMATIC = {"strategy": {"urgency": "auto", "window": "auto"}, "orders": {"style": "auto"}}
SHAPES = {
    "random walks": {},
    "cointegrated": {"reverting": True},
    "random walks, automatic": {"automatic": True},
    "cointegrated, automatic": {"reverting": True, "automatic": True},
}


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def measure(*command) -> Cost:
    """A whole process. A small parent starts it, since Linux counts the parent's peak too."""
    meter = (
        "import resource, subprocess, sys, time; began = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True, stderr=subprocess.DEVNULL);"
        "peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss;"
        "print(time.perf_counter() - began, peak, file=sys.stderr)"
    )
    command = [sys.executable, "-c", meter, *map(str, command)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    seconds, peak = map(float, done.stderr.split())
    return Cost(seconds, peak / (2**20 if sys.platform == "darwin" else 2**10), done.stdout)


def take_turns(*sides, turns=TURNS) -> list[Cost]:
    rounds = [[side() for side in sides] for _ in range(turns)]
    return [min(costs) for costs in zip(*rounds, strict=True)]


def row(work: str, ours: float, theirs: float, unit: str, ratio: float, target: str) -> None:
    print(f"{work:52}{ours:10,.2f}{theirs:10,.2f} {unit:9}{ratio:6.2f}  {target}", flush=True)


def config(folder: Path, *, reverting=False, automatic=False, **changes) -> Path:
    """Five assets, sold over 24 hours in ticks of a minute, with the default strategy."""
    walks = {"reversion": np.zeros((5, 5)).tolist(), "mean": [100] * 5}
    walks["covariance"] = (2 + 2 * np.eye(5)).tolist()
    impact = {} if automatic else {"impact_bps": 10}
    table = {
        "name": "bench",
        "exchange": {"mode": "paper"},
        "schedule": {"horizon": "24h", "tick": "1m"},
        "strategy": {} if reverting else {"model": walks},
        "assets": [{"symbol": f"{base}/USDT", "sell": 14400, **impact} for base in BASES],
    }
    table = kit.merged(table, AUTOMATIC) if automatic else table
    path = Path(tempfile.mkdtemp(dir=folder)) / "config.toml"
    return kit.write_config(path, kit.merged(table, changes))


def run(folder: Path, **changes):
    return lambda: measure(kit.UNWINDER, "run", config(folder, **changes))


def backtest(folder: Path, jobs: int, **changes):
    flags = "--strategies", "acou", "--windows", WINDOWS, "--jobs", jobs, "--json"
    return lambda: measure(kit.UNWINDER, "backtest", config(folder, **changes), *flags)


def orders_a_second(cost: Cost) -> float:
    return sum(window["orders"] for window in json.loads(cost.output)["windows"]) / cost.seconds


def against_nautilus(folder: Path, peers: Path) -> None:
    engines = []

    def peer() -> Cost:
        cost = measure(peers / "bin/python", Path(__file__).with_name("nautilus_twap.py"))
        engines.append(json.loads(cost.output))
        return cost

    runs = [run(folder, **shape) for shape in SHAPES.values()]
    backtests = [backtest(folder, 1, **shape) for shape in SHAPES.values()]
    theirs, two_cores, *ours = take_turns(peer, backtest(folder, 2), *runs, *backtests)
    run_rows(ours[: len(runs)], theirs)
    backtest_rows(ours[len(runs) :], **min(engines, key=lambda engine: engine["seconds"]))
    two, one = orders_a_second(two_cores), orders_a_second(ours[len(runs)])
    row("backtest: two cores against one", two, one, "orders/s", two / one, "≥ 1.7")


def run_rows(costs: list[Cost], theirs: Cost) -> None:
    for shape, ours in zip(SHAPES, costs, strict=True):
        times = ours.seconds, theirs.seconds
        row(f"run, {shape}: against Nautilus", *times, "s", times[1] / times[0], "≥ 2.5")
    peaks = max(cost.megabytes for cost in costs), theirs.megabytes
    row("run, the most memory: against Nautilus", *peaks, "MB", peaks[1] / peaks[0], "> 1")


def backtest_rows(costs: list[Cost], orders: int, seconds: float) -> None:
    """By the order and by the day, since a strategy that waits or hurries sends fewer orders."""
    for shape, ours in zip(SHAPES, costs, strict=True):
        rates = orders_a_second(ours), orders / seconds
        row(f"backtest, {shape}: by the order", *rates, "orders/s", rates[0] / rates[1], "≥ 5")
    for shape, ours in zip(SHAPES, costs, strict=True):
        day = ours.seconds / WINDOWS
        row(f"backtest, {shape}: by the day", day, seconds, "s", seconds / day, "≥ 5")


def scaling(folder: Path) -> None:
    def on_files(days: int):
        candles = folder / f"{days}-days"
        for seed, base in enumerate(BASES):
            kit.write_candles(candles, base, kit.random_walk(seed, (days + 1) * 1440 + 60))
        strategy = {"model": None, "window": f"{days}d", "bar": "1m"}
        return run(folder, paper={"prices": str(candles)}, strategy=strategy)

    for work, sides in (
        ("ten times the ticks", (run(folder), run(folder, schedule={"horizon": "10d"}))),
        ("ten times the candle history", (on_files(4), on_files(40))),
    ):
        usual, large = take_turns(*sides, turns=2)
        row(
            f"{work}: time",
            large.seconds,
            usual.seconds,
            "s",
            large.seconds / usual.seconds,
            "≤ 11",
        )
        peaks = large.megabytes, usual.megabytes
        row(f"{work}: memory", *peaks, "MB", peaks[0] / peaks[1], "")


def wide(folder: Path) -> None:
    ours, serial = wide_tick.compare(folder)
    row("a tick of 50 assets: against one after another", ours, serial, "s", serial / ours, "≥ 4")


def start_up(peers: Path) -> None:
    commands = kit.UNWINDER, peers / "bin/freqtrade"
    sides = [lambda command=command: measure(command, "--help") for command in commands]
    ours, theirs = (1000 * cost.seconds for cost in take_turns(*sides, turns=15))
    row("--help: against Freqtrade", ours, theirs, "ms", theirs / ours, "≥ 1")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", type=Path, required=True, help="the peers' environment")
    peers = parser.parse_args().peers.absolute()
    print(f"{time.strftime('%Y-%m-%d')}, Python {sys.version.split()[0]}, {os.cpu_count()} cores\n")
    riccati.main()
    print(f"\n{'Work':52}{'Ours':>10}{'Baseline':>10}{'Ratio':>16}  Target")
    with tempfile.TemporaryDirectory() as folder:
        start_up(peers)
        wide(Path(folder))
        against_nautilus(Path(folder), peers)
        scaling(Path(folder))


if __name__ == "__main__":
    main()
