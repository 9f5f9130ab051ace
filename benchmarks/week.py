"""A simulated week of 1-minute ticks, through ccxt and SQLite: `python -m benchmarks.week`.

`--days 1 --assets 5 --markets 3000` gives the peak memory against a listing of Binance's size.
The loopback exchange runs in this process, so its records of the past are dropped as it goes.
"""

import argparse
import gc
import os
import resource
import statistics
import sys
import tempfile
import time
from contextlib import redirect_stderr
from pathlib import Path

import psutil

from harness.rig import Rig

TICKS_A_DAY = 1440
BASKET = {"BTC": (60_000, "50"), "ETH": (3000, "1000")}  # price, quantity to sell
BASKET |= {"SOL": (150, "10000"), "BNB": (600, "1000"), "LTC": (100, "10000")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=7)
    parser.add_argument("--assets", type=int, default=2, choices=range(1, len(BASKET) + 1))
    parser.add_argument("--markets", type=int, default=len(BASKET), help="in the listing")
    arguments = parser.parse_args()
    run(arguments.days, arguments.assets, arguments.markets)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"Peak memory: {peak / (2**20 if sys.platform == 'darwin' else 2**10):.0f} MB")


def run(length_days: int, assets: int, markets: int) -> None:
    durations, last = [], time.process_time()

    def after_step(trader) -> None:
        nonlocal last
        durations.append(time.process_time() - last)
        venue = rig.sandbox._venue
        for past in (
            rig.sandbox.requests,
            venue.ledger.orders,
            venue.ledger.trades,
            venue._by_client_id,
            venue._by_order_id,
        ):
            past.clear()
        if len(durations) == TICKS_A_DAY:
            gc.collect()
            megabytes, objects = psutil.Process().memory_info().rss / 2**20, len(gc.get_objects())
            day, median_ms = len(days) + 1, 1000 * statistics.median(durations)
            days.append(day)
            print(f"Day {day}: {median_ms:5.1f} ms a tick, {megabytes:.1f} MB, {objects:,} objects")
            durations.clear()
        last = time.process_time()

    days = []
    sales = {base: quantity for base, (_, quantity) in list(BASKET.items())[:assets]}
    market = {
        "prices": {base: price for base, (price, _) in BASKET.items()},
        "balances": {base: 2 * int(quantity) for base, quantity in sales.items()},
        "extra_markets": max(markets - len(BASKET), 0),
        "volatility": 0.005,
    }
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder), **market) as rig:
        strategy = {"name": "acou", "window": "4d", "bar": "5m"}
        rig.configure(sales, schedule={"horizon": f"{length_days}d"}, strategy=strategy)
        rig.each_step, rig.most_steps = after_step, (length_days + 1) * TICKS_A_DAY
        with Path(os.devnull).open("w") as nowhere, redirect_stderr(nowhere):
            state = rig.run()["state"]
        print(f"It ended {state}, with {len(rig.rows('fills')):,} fills.")


if __name__ == "__main__":
    main()
