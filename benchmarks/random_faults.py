"""Seeded liquidations with random faults and crashes: `python -m benchmarks.random_faults [COUNT]`.

After each, the exchange's ledger must equal ours, and nothing may be oversold. Half are storms of
faults and crashes; the other half check liveness, under faults that pass, last or never come.
"""

import os
import sys
import tempfile
from collections import Counter
from contextlib import redirect_stderr
from pathlib import Path

import joblib

from bot.config.database_url import parse_url
from bot.store.database import open_for_trading
from harness.chaos import liquidate
from harness.liveness import endure
from harness.shortcuts import shortcuts

IN_A_BATCH = 25


def run_seeds(seeds: range) -> Counter[str]:
    counts = Counter[str]()
    with (
        tempfile.TemporaryDirectory() as folder,
        Path(os.devnull).open("w") as nowhere,
        shortcuts(),
    ):
        database = Path(folder, "unwinder.db")
        open_for_trading(parse_url(f"sqlite:///{database}")).dispose()
        unused = database.read_bytes()
        for seed in seeds:
            # A later sandbox may get an earlier one's port, and must not inherit its ban.
            for file in Path(folder).iterdir():
                file.unlink()
            database.write_bytes(unused)
            try:
                with redirect_stderr(nowhere):
                    counts += (liquidate, endure)[seed % 2](Path(folder), seed // 2)
            except Exception as error:
                print(f"seed {seed} FAILED: {error!r:.300}", flush=True)
                counts["FAILED"] += 1
    return counts


def main(count: int) -> None:
    batches = [range(count)[at : at + IN_A_BATCH] for at in range(0, count, IN_A_BATCH)]
    totals = sum(joblib.Parallel(-1)(map(joblib.delayed(run_seeds), batches)), Counter[str]())
    for name, number in sorted(totals.items()):
        print(f"{number:8,} {name}")
    sys.exit(totals["FAILED"] > 0)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 5000)
