"""Stores a database of the current revision, as SQL, for every later release to open."""

import sqlite3
import tempfile
import threading
from contextlib import closing
from pathlib import Path

from bot.config.loading import parse_config
from harness import kit

HERE = Path(__file__).parent
# One run that has ended, and one that was stopped half way.
TABLES = {
    "finished": kit.paper_table(
        name="finished",
        schedule={"horizon": "4m"},
        strategy={"name": "acou"},
        assets=[{"symbol": "BTC/USDT", "sell": "2"}, {"symbol": "ETH/USDT", "buy": "5"}],
    ),
    "stopped": kit.paper_table(
        name="stopped",
        paper={"funding_bps": 1},
        schedule={"horizon": "12h", "tick": "2h"},
        strategy={"name": "acou", "window": "1d", "bar": "1h"},
        assets=[{"symbol": "BTC/USDT:USDT", "sell": "2", "impact_bps": 10}],
        orders={"style": "maker"},
    ),
}


def main():
    with tempfile.TemporaryDirectory() as name:
        folder, stop = Path(name), threading.Event()
        finished, stopped = (parse_config(table, folder) for table in TABLES.values())
        kit.trade(finished)
        kit.trade(stopped, lambda trader: trader.run.progress.last_tick == 3 and stop.set(), stop)
        with closing(sqlite3.connect(folder / "unwinder.db")) as connection:
            (revision,) = connection.execute("SELECT version_num FROM alembic_version").fetchone()
            with (HERE / f"{revision}.sql").open("x", encoding="utf-8") as file:
                file.writelines(f"{line}\n" for line in connection.iterdump())


if __name__ == "__main__":
    main()
