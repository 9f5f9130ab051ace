"""Times `unwinder report --html` on a run of a million fills: python benchmarks/big_report.py

It is the worst case for its size: every fill has its own order, inventory row and candle.
"""

import argparse
import os
import secrets
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import sqlalchemy as sa

from bot.config.database_url import parse_url
from bot.store import schema
from bot.store.database import open_for_trading
from strategies import Fit, OUModel

START, TICK = datetime(2024, 3, 1, tzinfo=UTC), timedelta(minutes=1)
ONE, CENT = Decimal(1), Decimal("0.01")
TICK_TABLES = (schema.inventory, schema.orders, schema.fills, schema.candles)
Row = dict[str, Any]


def insert(connection: sa.Connection, table: sa.Table, rows: list[Row]) -> None:
    names = rows[0].keys() & table.c.keys()
    connection.execute(table.insert(), [{name: row[name] for name in names} for row in rows])


def run_row(ticks: int, assets: int) -> Row:
    terms = {"impact": (1e-6 * np.eye(assets)).tolist(), "risk_aversion": 1e-6}
    return (
        {"id": 1, "name": "big", "attempt": 1, "state": "completed", "strategy": "acou"}
        | {"mode": "paper", "exchange": "paper", "quote_currency": "USDT", "config": {}}
        | dict.fromkeys(["starts_at", "created_at", "updated_at"], START)
        | {"deadline": START + ticks * TICK, "tick_s": TICK.total_seconds()}
        | {"terms": terms | {"permanent_impact": None, "terminal_penalty": None}}
    )


def leg_row(number: int, ticks: int) -> Row:
    return (
        {"run_id": 1, "symbol": f"A{number}/USDT", "number": number, "base": f"A{number}"}
        | {"perpetual": False, "side": "sell", "arrival_price": Decimal(100)}
        | dict.fromkeys(["quantity", "start_holding", "filled"], Decimal(ticks))
        | dict.fromkeys(["remaining", "holding"], Decimal(0))
    )


def fit_rows(ticks: int, assets: int) -> Iterator[Row]:
    noise = np.random.default_rng(1).normal(0, 0.01, (assets, assets))
    model = OUModel(0 * noise, np.full(assets, 100), np.eye(assets) + noise @ noise.T)
    parameters = Fit.fixed(model).to_dict()
    fit = {"run_id": 1, "estimator": "fixed", "rank": 0, "observations": 1000, "note": ""}
    for tick in range(0, ticks, 60):
        yield fit | {"time": START + tick * TICK, "parameters": parameters}


def tick_rows(tick: int, left: Decimal, mids: list[float]) -> Iterator[Row]:
    """One row for each asset, with the columns of all of TICK_TABLES."""
    now = START + tick * TICK
    for asset, mid in enumerate(mids):
        bid = Decimal(f"{mid:.4f}")
        yield (
            {"run_id": 1, "number": tick * len(mids) + asset, "symbol": f"A{asset}/USDT"}
            | {"tick": tick, "time": now, "send_by": now, "holding": left, "remaining": left}
            | {"bid": bid, "ask": bid + CENT, "price": bid - CENT, "wanted": -1}
            | {"client_order_id": secrets.token_hex(16), "trade_id": "1", "state": "filled"}
            | {"side": "sell", "quantity": ONE, "filled": ONE}
            | {"fee": bid / 1000, "fee_value": bid / 1000, "fee_currency": "USDT"}
            | dict.fromkeys(["post_only", "reduce_only", "maker"], False)
            | {"high": mid, "low": mid, "close": mid, "volume": 100, "bar_s": 60}
        )


def build(url: str, ticks: int, assets: int) -> None:
    mids = 100 * np.exp(np.random.default_rng(0).normal(0, 3e-4, (ticks, assets)).cumsum(axis=0))
    engine = open_for_trading(parse_url(url))
    with engine.begin() as connection:
        connection.exec_driver_sql("PRAGMA cache_size = -1000000")
        insert(connection, schema.runs, [run_row(ticks, assets)])
        insert(connection, schema.legs, [leg_row(number, ticks) for number in range(assets)])
        insert(connection, schema.fits, list(fit_rows(ticks, assets)))
        for tick in range(ticks):
            rows = list(tick_rows(tick, Decimal(ticks - tick - 1), mids[tick].tolist()))
            for table in TICK_TABLES:
                insert(connection, table, rows)
    engine.dispose()


def measure(database: Path, page: Path) -> str:
    command = [Path(sys.executable).with_name("unwinder"), "report", database, "--html", page]
    started = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    seconds, used = time.perf_counter() - started, os.times()
    cpu_s, megabytes = used.children_user + used.children_system, page.stat().st_size / 1e6
    return f"{seconds:.1f} s ({cpu_s:.1f} s of CPU), and a page of {megabytes:.1f} MB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fills", type=int, default=1_000_000)
    parser.add_argument("--assets", type=int, default=50)
    parser.add_argument("--keep", type=Path, help="a .db file to build once and use again")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        database = options.keep or Path(folder) / "big.db"
        if not database.exists():
            build(f"sqlite:///{database}", options.fills // options.assets, options.assets)
        print(measure(database, Path(folder) / "report.html"))


if __name__ == "__main__":
    main()
