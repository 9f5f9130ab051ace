"""Wide baskets against the loopback exchange, at 50 ms a request, on the wall clock.

`python -m benchmarks.wide_tick [--against CHECKOUT]` times a tick of 50 assets on OKX. The bot is
a process of its own, and is timed by what the exchange hears.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import redirect_stderr
from datetime import timedelta
from decimal import Decimal
from io import StringIO
from itertools import pairwise
from pathlib import Path
from unittest import mock

from adapters import OrderRequest
from adapters.ccxt import CcxtExchange
from adapters.lots import round_down
from adapters.sandbox import Sandbox
from bot.engine.tick import TickRunner
from bot.secrecy import KEY_VARIABLES
from bot.venues.wall_clock import WallClock
from harness import kit

PRICES = {f"COIN{number}": 100 for number in range(50)}
LATENCY_S, TICKS = 0.05, 3
# Binance's published limit on spot orders.
MOST_ORDERS, IN_ANY = 100, timedelta(seconds=10)
# Longer than any wait for OKX's rate limits, and shorter than the rest between two ticks.
BETWEEN_TICKS_S = 3


def compare(folder: Path) -> tuple[float, float]:
    """The seconds that the bot's tick takes, commits included, and those of a plain loop."""
    with Sandbox("binance", WallClock(), prices=PRICES) as sandbox:
        sandbox.set_latency(LATENCY_S)
        return _bot(folder, sandbox), _one_after_another(sandbox)


def _bot(folder: Path, sandbox: Sandbox) -> float:
    config = kit.paper_config(
        folder,
        exchange={"mode": "sandbox", "id": "binance", "base_url": sandbox.url},
        schedule={"start": None, "horizon": f"{10 * TICKS}s", "tick": "10s"},
        strategy={"name": "acou"},
        assets=[{"symbol": symbol, "sell": 30, "impact_bps": 10} for symbol in sandbox.symbols],
    )
    real_tick, durations = TickRunner.run, []

    def timed(runner: TickRunner, number: int) -> None:
        began = time.perf_counter()
        real_tick(runner, number)
        durations.append(time.perf_counter() - began)

    keys = mock.patch.dict(os.environ, dict.fromkeys(KEY_VARIABLES, sandbox.key))
    with keys, mock.patch.object(TickRunner, "run", timed), redirect_stderr(StringIO()):
        assert kit.trade(config, stop=threading.Event())["state"] == "completed"
    sent = sorted(request.time for request in sandbox.requests if request.kind == "place")
    assert len(sent) == len(kit.rows(config, "fills")) == len(sandbox.trades) == 50 * TICKS
    assert all(late - early > IN_ANY for early, late in zip(sent, sent[MOST_ORDERS:], strict=False))
    return statistics.median(durations)


def _one_after_another(sandbox: Sandbox) -> float:
    exchange = CcxtExchange.connect(sandbox.connection(), CcxtExchange.Options(rate_limit=False))
    markets, began = exchange.markets(sandbox.symbols), time.perf_counter()
    for symbol, market in markets.items():
        bid, now = exchange.quotes([symbol])[symbol].bid, sandbox.clock.now()
        price, soon = round_down(bid * Decimal("0.99"), market.tick), now + IN_ANY
        exchange.place(
            OrderRequest(os.urandom(16).hex(), symbol, "sell", Decimal(1), price, now, soon)
        )
    return time.perf_counter() - began


def okx_tick_s(checkout: Path, tick_s: int) -> float:
    """The median of three ticks, from the first request to the last reply."""
    with Sandbox("okx", WallClock(), prices=PRICES) as sandbox:
        _run(
            checkout,
            sandbox,
            schedule={"horizon": f"{(TICKS + 2) * tick_s}s", "tick": f"{tick_s}s"},
            strategy={"name": "twap", "window": "1h"},
            limits={"price_collar_bps": 30},  # inside OKX's band, even for a version blind to it
            assets=[{"symbol": each, "sell": 50, "impact_bps": 10} for each in sandbox.symbols],
        )
        requests = sorted(sandbox.requests, key=lambda request: request.time)
        assert len(sandbox.orders) == len(PRICES) * (TICKS + 2)
    bursts = [[requests[0]]]
    for earlier, request in pairwise(requests):
        if (request.time - earlier.time).total_seconds() > BETWEEN_TICKS_S:
            bursts.append([])
        bursts[-1].append(request)
    ticks = [burst for burst in bursts if any(request.kind == "place" for request in burst)]
    assert len(ticks) == TICKS + 2, "the ticks ran into each other"
    middle = ticks[1:-1]  # the first holds the start, and the last the end
    return LATENCY_S + statistics.median((t[-1].time - t[0].time).total_seconds() for t in middle)


def _run(checkout: Path, sandbox: Sandbox, **sections) -> None:
    sandbox.set_latency(LATENCY_S)
    exchange = {"mode": "sandbox", "id": sandbox.exchange_id, "base_url": sandbox.url}
    settings = dict.fromkeys(KEY_VARIABLES, sandbox.key) | {"PYTHONPATH": str(checkout)}
    with tempfile.TemporaryDirectory() as folder:
        table = {"name": "wide", "exchange": exchange, **sections}
        config = kit.write_config(Path(folder, "wide.toml"), table)
        command = [sys.executable, "-c", "from bot.cli import main; main()", "run", config]
        ended = subprocess.run(
            command, cwd=folder, env=os.environ | settings, capture_output=True, text=True
        )
    assert ended.returncode == 0, ended.stderr[-2000:]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, help="a checkout of another version")
    other = parser.parse_args().against
    print(f"A tick of 50 assets on OKX: {(ours := okx_tick_s(kit.ROOT, tick_s=10)):.2f} s")
    if other:
        theirs = okx_tick_s(other.absolute(), tick_s=25)
        print(f"The other version: {theirs:.2f} s, or {theirs / ours:.1f} times as long")


if __name__ == "__main__":
    main()
