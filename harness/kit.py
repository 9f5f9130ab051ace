"""Configs, candle files and database reads for tests and benchmarks."""

import json
import subprocess
import sys
import threading
import time
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import numpy as np

from bot.config.loading import parse_config
from bot.runner.session import Session
from bot.store import schema
from bot.store.database import open_existing
from bot.store.runs import find_run, rows_of

START = datetime(2024, 3, 1, 12, tzinfo=UTC)
MINUTE = timedelta(minutes=1)
ROOT = Path(__file__).parents[1]
UNWINDER = str(Path(sys.executable).with_name("unwinder"))


def merged(base, changes):
    """Tables merge key by key; None removes a key."""
    result = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(result.get(key), dict)
        result[key] = merged(result[key], value) if both_tables else value
    return {key: value for key, value in result.items() if value is not None}


def paper_table(**changes):
    base = {
        "name": "test",
        "exchange": {"mode": "paper"},
        "schedule": {"start": START.isoformat(), "horizon": "20m", "tick": "1m"},
        "strategy": {"name": "twap", "window": "4h", "bar": "1m"},
        "assets": [{"symbol": "BTC/USDT", "sell": "2", "impact_bps": 10}],
    }
    return merged(base, changes)


def paper_config(folder, **changes):
    return parse_config(paper_table(**changes), folder)


def write_config(path, table):
    path.write_text("".join(f"{key} = {_toml(value)}\n" for key, value in table.items()))
    return path


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}" = {_toml(each)}' for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value)


def write_candles(folder, base, closes, opens=None, *, before=240, volume=1e6, skip=()):
    """Minute candles, `before` of them ahead of START. Each opens at the last close by default."""
    folder.mkdir(exist_ok=True)
    closes = np.asarray(closes, float)
    opens = np.r_[closes[0], closes[:-1]] if opens is None else np.asarray(opens, float)
    lines = ["timestamp,open,high,low,close,volume"]
    for row, (first, last) in enumerate(zip(opens.tolist(), closes.tolist(), strict=True)):
        if row - before not in skip:
            when = (START + (row - before) * MINUTE).isoformat()
            lines.append(f"{when},{first},{max(first, last)},{min(first, last)},{last},{volume}")
    (folder / f"{base}_USDT.csv").write_text("\n".join(lines))


def random_walk(seed, steps=300, start=100.0, volatility=1e-3):
    return start * np.exp(np.random.default_rng(seed).normal(0, volatility, steps).cumsum())


def trade(config, after_step=lambda trader: None, stop=None, **flags):
    return Session(config, stop or threading.Event(), after_step=after_step).run(**flags)


def rows(config, table, every_attempt=False):
    engine = open_existing(config.database_url)
    with engine.connect() as connection:
        last = find_run(connection, config.name).attempt
        attempts = range(1, last + 1) if every_attempt else [last]
        runs = [find_run(connection, config.name, attempt) for attempt in attempts]
        queries = [rows_of(schema.metadata.tables[table], run.id) for run in runs]
        found = [row for query in queries for row in connection.execute(query)]
    engine.dispose()
    return found


def fills_of(config):
    return [(f.time, f.symbol, f.side, f.quantity, f.price, f.fee) for f in rows(config, "fills")]


def kinds(config):
    return [event.kind for event in rows(config, "events")]


def reasons(config, symbol=None):
    return {row.reason for row in rows(config, "inventory") if symbol in (None, row.symbol)}


def filled(status):
    return {
        asset["symbol"].partition("/")[0]: Decimal(asset["filled"]) for asset in status["assets"]
    }


def unwinder(*arguments, **options):
    command = [UNWINDER, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, **options)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)
