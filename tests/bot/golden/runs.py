"""Seeded runs whose orders, fills and events are kept beside this file.

`python -m tests.bot.golden.runs NAME...` records them again. `taker` and `limited` never change:
a taker config on recorded candles that states its impact and collar always makes the same fills.
"""

import re
import sys
import tempfile
from decimal import Decimal
from pathlib import Path

from bot.text import plain
from harness import kit
from harness.rig import Rig

HERE = Path(__file__).parent
STATED = {"price_collar_bps": 100}


def on_candles(folder, assets, **changes):
    common = kit.random_walk(0, start=1)
    for seed, (base, price) in enumerate({"BTC": 60_000, "ETH": 3_000, "SOL": 150}.items(), 1):
        closes = (common * kit.random_walk(seed, start=price)).round(2)
        kit.write_candles(folder / "candles", base, closes, volume=2e6 / price)
    table = {"paper": {"prices": "candles"}, "strategy": {"name": "acou"}, "limits": STATED}
    config = kit.paper_config(folder, assets=assets, **kit.merged(table, changes))
    kit.trade(config)
    return config


def basket(suffix="", **more):
    return [
        {"symbol": f"BTC/USDT{suffix}", "sell": "2", "impact_bps": 10},
        {"symbol": f"ETH/USDT{suffix}", "buy": "15", "impact_bps": 8} | more,
        {"symbol": f"SOL/USDT{suffix}", "sell": "30000 USDT", "impact_bps": 15},
    ]


def taker(folder):
    return on_candles(folder, basket(permanent_impact_bps=5))


def limited(folder):
    assets = basket()
    assets[1]["ceiling_price"] = 2_990
    assets[2]["sell"] = "0.2"
    return on_candles(folder, assets, limits={"max_order_value": 7000, "max_volume_share": 0.004})


def maker(folder):
    return on_candles(folder, basket(), orders={"style": "maker"})


def perpetuals(folder):
    paper = {"funding_bps": 1, "leverage": 2, "balances": {"BTC/USDT:USDT": 1}}
    schedule = {"horizon": "9h", "tick": "30m"}
    strategy = {"name": "acou", "window": "1d", "bar": "5m"}
    table = {"paper": paper, "schedule": schedule, "strategy": strategy, "limits": STATED}
    config = kit.paper_config(folder, assets=basket(":USDT"), **table)
    kit.trade(config)
    return config


def two_way(folder):
    assets = [
        {"symbol": f"{base}/USDT:USDT", "impact_bps": 2}
        | dict.fromkeys(("max_long", "max_short"), "50000 USDT")
        for base in ("BTC", "ETH")
    ]
    config = kit.paper_config(
        folder,
        assets=assets,
        paper={"taker_fee_bps": 1},
        schedule={"horizon": "4h", "tick": "10m"},
        strategy={"name": "acou", "estimator": "ols", "window": "4d", "bar": "5m", "two_way": True},
        limits=STATED,
    )
    kit.trade(config)
    return config


def faults(folder):
    with Rig(folder, seed=3) as rig:
        sandbox = rig.configure({"BTC": "1"}, schedule={"horizon": "24m"}, limits=STATED).sandbox
        rig.after(0, sandbox.inject, "place", "drop", after=True)
        rig.after(2, sandbox.inject, "place", "partial")
        rig.after(4, sandbox.inject, "place", "timeout")
        rig.after(10, sandbox.set_quote, "BTC", 0, 0)
        rig.after(11, sandbox.set_quote, "BTC")
        rig.after(13, sandbox.maintenance, 100)
        rig.after(16, sandbox.halt, "BTC")
        rig.after(18, sandbox.halt, "BTC", False)
        rig.after(20, sandbox.manual_trade, "BTC", "sell", 1)
        rig.finish()
        return rig.config


RUNS = {run.__name__: run for run in (taker, limited, maker, perpetuals, two_way, faults)}
COLUMNS = {
    "orders": "number tick symbol side quantity price post_only reduce_only state filled",
    "fills": "time symbol side quantity price fee fee_currency maker",
    "payments": "time symbol kind amount",
    "inventory": "tick symbol reason",
    "events": "time level kind symbol message",
}


def record(name, folder):
    config, lines = RUNS[name](folder), []
    for table, columns in COLUMNS.items():
        rows = [row for row in kit.rows(config, table) if table != "inventory" or row.reason]
        lines += [f"# {table}: {columns}"]
        lines += [" ".join(_cell(getattr(row, c)) for c in columns.split()) for row in rows]
    return re.sub("[0-9a-f]{32}", "ID", "\n".join(lines)) + "\n"


def _cell(value):
    if isinstance(value, Decimal):
        return plain(value)
    return f"{value:%H:%M:%S}" if hasattr(value, "tzinfo") else str(value)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as folder:
            (HERE / f"{name}.txt").write_text(record(name, Path(folder)), encoding="utf-8")
