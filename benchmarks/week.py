"""A simulated week of 1-minute ticks, through ccxt and SQLite: `python -m benchmarks.week`.

The loopback exchange runs in this process, so its records of the past are dropped as it goes.
"""

import gc
import os
import statistics
import tempfile
import time
from contextlib import redirect_stderr
from pathlib import Path

import psutil

from harness.rig import Rig

TICKS_A_DAY = 1440


def main() -> None:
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
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder), volatility=0.005) as rig:
        strategy = {"name": "acou", "window": "4d", "bar": "5m"}
        rig.configure({"BTC": "50", "ETH": "1000"}, schedule={"horizon": "7d"}, strategy=strategy)
        rig.each_step, rig.most_steps = after_step, 8 * TICKS_A_DAY
        with Path(os.devnull).open("w") as nowhere, redirect_stderr(nowhere):
            state = rig.run()["state"]
        print(f"It ended {state}, with {len(rig.rows('fills')):,} fills.")


if __name__ == "__main__":
    main()
