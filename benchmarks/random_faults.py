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

from harness.chaos import liquidate
from harness.liveness import endure
from harness.shortcuts import shortcuts

IN_A_DATABASE = 25


def run_seeds(seeds: range) -> Counter[str]:
    counts = Counter[str]()
    with (
        tempfile.TemporaryDirectory() as folder,
        Path(os.devnull).open("w") as nowhere,
        shortcuts(),
    ):
        for seed in seeds:
            try:
                with redirect_stderr(nowhere):
                    counts += (liquidate, endure)[seed % 2](Path(folder), seed // 2)
            except Exception as error:
                print(f"seed {seed} FAILED: {error!r:.300}", flush=True)
                counts["FAILED"] += 1
    return counts


def main(count: int) -> None:
    batches = [range(count)[at : at + IN_A_DATABASE] for at in range(0, count, IN_A_DATABASE)]
    totals = sum(joblib.Parallel(-1)(map(joblib.delayed(run_seeds), batches)), Counter[str]())
    for name, number in sorted(totals.items()):
        print(f"{number:8,} {name}")
    sys.exit(totals["FAILED"] > 0)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 5000)
