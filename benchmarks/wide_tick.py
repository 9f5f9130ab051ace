"""One tick of 50 assets against the loopback exchange, at 50 ms a request, on the wall clock."""

import os
import statistics
import threading
import time
from contextlib import redirect_stderr
from datetime import timedelta
from decimal import Decimal
from io import StringIO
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
