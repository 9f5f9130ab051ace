"""Stores a run whose process died between an order's commit and the exchange's reply."""

import sqlite3
import tempfile
from contextlib import closing, suppress
from pathlib import Path
from unittest import mock

from adapters.ccxt import CcxtExchange
from harness.rig import Crash, Rig

HERE = Path(__file__).parent / "killed"
DIES_IN_ORDER = 3


def configure(rig):
    return rig.configure({"BTC": "1"}, name="killed", limits={"price_collar_bps": 100})


def main():
    place, placed = CcxtExchange.place, []

    def dying(exchange, order):
        placed.append(place(exchange, order))
        if len(placed) == DIES_IN_ORDER:
            raise Crash
        return placed[-1]

    with tempfile.TemporaryDirectory() as name, Rig(Path(name)) as rig:
        with mock.patch.object(CcxtExchange, "place", dying), suppress(Crash):
            configure(rig).run()
        with closing(sqlite3.connect(rig.folder / "unwinder.db")) as connection:
            (revision,) = connection.execute("SELECT version_num FROM alembic_version").fetchone()
            dump = "".join(f"{line}\n" for line in connection.iterdump())
        with (HERE / f"{revision}.sql").open("x", encoding="utf-8") as file:
            file.write(dump.replace(rig.sandbox.url, "SANDBOX_URL"))


if __name__ == "__main__":
    main()
