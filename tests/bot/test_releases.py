"""A database from each release opens whole, and its unfinished run goes on."""

import sqlite3
from contextlib import closing
from decimal import Decimal
from pathlib import Path

import pytest

from adapters import OrderRequest
from adapters.ccxt import CcxtExchange
from bot import read_run
from bot.config.loading import parse_config
from bot.pages import write_report
from bot.store.database import open_for_trading
from bot.store.runs import find_run
from harness import kit
from harness.rig import Rig
from migrations import versions
from tests.bot.releases import make_killed
from tests.bot.releases.make import HERE, TABLES

STORED = sorted(HERE.glob("*.sql"))


def contents(path, columns=None):
    with closing(sqlite3.connect(path)) as connection:
        names = connection.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        columns = columns or {
            name: ", ".join(f'"{c[1]}"' for c in connection.execute(f"PRAGMA table_info({name})"))
            for (name,) in names
            if name != "alembic_version"
        }
        queries = {name: f"SELECT {listed} FROM {name}" for name, listed in columns.items()}
        return columns, {name: set(connection.execute(query)) for name, query in queries.items()}


def test_the_current_revision_is_among_them():
    newest = max(path.name for path in Path(versions.__path__[0]).glob("r*.py"))
    assert STORED[-1].stem == newest[1:5]


@pytest.mark.parametrize("stored", STORED, ids=lambda path: path.stem)
def test_it_opens_whole_reports_and_resumes(tmp_path, stored):
    path = tmp_path / "unwinder.db"
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(stored.read_text(encoding="utf-8"))
    columns, before = contents(path)
    finished, stopped = (parse_config(table, tmp_path) for table in TABLES.values())

    engine = open_for_trading(finished.database_url)
    assert contents(path, columns)[1] == before
    with engine.connect() as connection:
        verdict = write_report(connection, find_run(connection, "finished"), tmp_path / "page.html")
    engine.dispose()
    assert verdict.startswith("Completed")
    assert kit.filled(kit.trade(finished)) == {"BTC": 2, "ETH": 5}

    assert 0 < read_run(str(path), "stopped")["fills"].quantity.sum() < 2
    assert kit.trade(stopped)["state"] == "completed"
    assert sum(fill.quantity for fill in kit.rows(stopped, "fills")) == Decimal(2)


@pytest.mark.parametrize("stored", sorted(make_killed.HERE.glob("*.sql")), ids=lambda p: p.stem)
def test_a_run_killed_in_mid_order_resumes_and_finishes(tmp_path, stored):
    with Rig(tmp_path) as rig, closing(sqlite3.connect(tmp_path / "unwinder.db")) as connection:
        script = stored.read_text(encoding="utf-8")
        connection.executescript(script.replace("SANDBOX_URL", rig.sandbox.url))
        query = "SELECT client_order_id, quantity, price, state FROM orders ORDER BY number"
        sent = connection.execute(query).fetchall()
        assert sent[-1][-1] == "unknown"

        # The exchange is brought to where it was: it has filled the order that we know nothing of.
        with closing(CcxtExchange.connect(rig.sandbox.connection())) as exchange:
            for client_id, quantity, price, _ in sent:
                now, terms = rig.clock.now(), ("sell", Decimal(quantity), Decimal(price))
                exchange.place(OrderRequest(client_id, "BTC/USDT", *terms, now, now + kit.MINUTE))
                rig.clock.sleep(60)

        assert kit.filled(make_killed.configure(rig).finish()) == {"BTC": 1}
        rig.check_holdings()
