"""The schema, its revisions and the lease, on SQLite and on PostgreSQL."""

import re
import sqlite3
import threading
from contextlib import closing
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from bot.config.database_url import parse_url
from bot.errors import InputError, RunHeld
from bot.store import lease as leasing
from bot.store import schema, upserts
from bot.store.database import open_existing, open_for_trading, transaction
from bot.store.lease import Lease, live_holder
from harness import kit


@pytest.fixture
def config(tmp_path, database_url):
    return kit.paper_config(tmp_path, database=database_url)


@pytest.fixture
def engine(config):
    """Of a database whose first run was stopped after one tick."""
    stop = threading.Event()
    kit.trade(config, lambda trader: stop.set(), stop)
    engine = open_for_trading(config.database_url)
    yield engine
    engine.dispose()


def test_the_revisions_build_the_schema_that_the_code_uses(engine):
    with engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), schema.metadata) == []


def test_decimals_come_back_exact_and_times_in_utc(engine):
    tiny, huge = Decimal("0.000000000000000000012"), Decimal("123456789012345678.123456789")
    time = datetime(2024, 3, 1, 14, 0, 0, 1, timezone(timedelta(hours=2)))
    with engine.begin() as connection:
        connection.execute(schema.fills.update().values(price=tiny, quantity=huge, time=time))
        fill = connection.execute(schema.fills.select()).one()
    assert (fill.price, fill.quantity, fill.time, fill.time.tzinfo) == (tiny, huge, time, UTC)


def test_a_database_from_a_newer_release_is_refused_untouched(config, engine):
    def everything():
        with engine.connect() as connection:
            return [connection.execute(t.select()).all() for t in schema.metadata.sorted_tables]

    with engine.begin() as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    before = everything()
    for attempt in (lambda: kit.trade(config), lambda: open_existing(config.database_url)):
        with pytest.raises(InputError, match="newer release"):
            attempt()
    assert everything() == before


def test_reading_creates_nothing(database_url, tmp_path):
    with pytest.raises(InputError, match="no Unwinder database"):
        open_existing(parse_url(database_url))
    assert list(tmp_path.iterdir()) == []


def test_runs_share_a_database_and_trade_side_by_side(tmp_path, database_url):
    open_for_trading(parse_url(database_url)).dispose()
    configs = [kit.paper_config(tmp_path, name=name, database=database_url) for name in "ab"]
    threads = [threading.Thread(target=kit.trade, args=(config,)) for config in configs]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert kit.fills_of(configs[0]) == kit.fills_of(configs[1])
    assert sum(fill.quantity for fill in kit.rows(configs[0], "fills")) == 2


def change_lease(engine, **values):
    with engine.begin() as connection:
        connection.execute(schema.leases.update().values(**values))


def take(engine):
    with engine.begin() as connection:
        return Lease(connection, 1)


def test_a_live_holder_keeps_the_lease_on_this_machine_and_on_another(engine):
    take(engine)
    for host in (leasing.socket.gethostname(), "elsewhere"):
        change_lease(engine, host=host)
        with pytest.raises(RunHeld):
            take(engine)


@pytest.mark.parametrize(
    "death",
    [
        {"host": "elsewhere", "renewed_at": datetime(2020, 1, 1, tzinfo=UTC)},
        {"pid": 2**22 + 1},
        {"process_started": 0},
    ],
    ids=["silent", "no such process", "its pid was reused"],
)
def test_a_dead_holder_loses_the_lease_and_can_write_no_more(engine, death):
    old = take(engine)
    change_lease(engine, **death)
    new = take(engine)
    with engine.begin() as connection:
        new.renew(connection)
        with pytest.raises(RunHeld):
            old.renew(connection)


def test_the_lease_is_renewed_between_ticks_and_given_back(engine, monkeypatch):
    monkeypatch.setattr(leasing, "RENEW_EVERY_S", 0.01)
    lease = take(engine)
    change_lease(engine, renewed_at=datetime(2020, 1, 1, tzinfo=UTC))

    def holder():
        with engine.begin() as connection:
            return live_holder(connection, 1)

    with lease.held(engine):
        assert any(threading.Event().wait(0.01) or holder() for _ in range(2000))
    assert holder() is None


@pytest.mark.parametrize(("token", "is_held"), [("elsewhere:1", True), ("1", False), (None, False)])
def test_a_dead_process_id_frees_a_lease_only_where_it_means_that_process(rig, token, is_held):
    rig.after(0, rig.stop.set)
    rig.run()
    with transaction(rig.config.database_url, writes=True) as connection:
        Lease(connection, 1)
        changes = {"process_started": 1.0} | ({"token": token} if token else {})
        connection.execute(schema.leases.update().values(changes))
        assert (live_holder(connection, 1) is not None) == is_held


def test_rows_are_stored_alike_whether_few_or_many_are_written_at_once(tmp_path, monkeypatch):
    def stored(many_rows):
        monkeypatch.setattr(upserts, "MANY_ROWS", many_rows)
        (folder := tmp_path / str(many_rows)).mkdir()
        kit.trade(config := kit.paper_config(folder))
        with closing(sqlite3.connect(config.database_url.database)) as database:
            tables = "legs", "orders", "fills", "inventory", "ticks", "candles", "fits"
            rows = [database.execute(f"SELECT * FROM {table}").fetchall() for table in tables]
        return [re.sub("[0-9a-f]{32}", "an id", repr(table)) for table in rows]

    assert stored(many_rows=1) == stored(many_rows=10**9)
