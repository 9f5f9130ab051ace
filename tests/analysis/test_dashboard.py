import base64
from datetime import UTC, datetime, timedelta
from http.client import HTTPConnection

import pytest
from prometheus_client.parser import text_string_to_metric_families

from bot.config.database_url import parse_url
from bot.dashboard.access import TOKEN_VARIABLE, Access
from bot.errors import InputError
from bot.store import schema
from bot.store.database import open_for_trading
from tests.analysis.cases import SELL, TOKEN, store_hostile, store_worked_case
from tests.analysis.records import HOSTILE, store_run


def ask(server, path, method="GET", **headers):
    connection = HTTPConnection("127.0.0.1", server.port, timeout=10)
    connection.request(method, path, headers=headers)
    reply = connection.getresponse()
    return reply.status, reply.read().decode()


def gauges(server, run):
    families = text_string_to_metric_families(ask(server, "/metrics")[1])
    samples = [sample for family in families for sample in family.samples]
    return {s.name.removeprefix("unwinder_"): s.value for s in samples if s.labels["run"] == run}


@pytest.fixture
def trader(worked):
    engine = open_for_trading(parse_url(worked))
    yield engine
    engine.dispose()


def test_pages(serve, worked):
    store_run(worked, [SELL], name="other")
    server = serve(worked, "worked")
    assert "164.2 bp" in ask(server, "/")[1]
    assert '<a href="run-2">other</a>' in ask(server, "/runs?any=thing")[1]
    assert "61.0 bp" in ask(server, "/run-2")[1]
    assert ask(server, "/healthz") == (200, "ok\n")
    assert ask(server, "/", "HEAD") == (200, "")
    assert ask(server, "/", "POST")[0] == 501
    for path in ("/run-3", "/run-" + "9" * 30, "/unwinder.db"):
        assert ask(server, path)[0] == 404


def test_a_run_that_has_not_started_shows_the_list(serve, worked):
    assert 'href="run-1"' in ask(serve(worked, "later"), "/")[1]


def test_metrics(serve, database_url):
    written = datetime.now(UTC) - timedelta(seconds=100)
    store_run(database_url, [SELL])
    store_worked_case(database_url, attempt=2, state="running", updated_at=written)
    found = gauges(serve(database_url), "worked")
    assert 100 <= found.pop("tick_age_seconds") < 160
    assert found == pytest.approx(
        {"ended": 0, "trader_alive": 0, "remaining_share": 0.2, "unknown_orders": 0}
        | {"shortfall": 328.5, "shortfall_bps": 164.25}
    )


@pytest.mark.parametrize("run", [{"mode": "live"}, {"config": {"paper": {"prices": "exchange"}}}])
def test_on_the_wall_clock_a_write_without_a_tick_does_not_reset_the_age(serve, database_url, run):
    tick = {"number": 0, "time": datetime.now(UTC) - timedelta(seconds=100)}
    store_run(database_url, [SELL], {"ticks": [tick]}, state="running", **run)
    assert 100 <= gauges(serve(database_url), "worked")["tick_age_seconds"] < 160


def test_metrics_quote_a_name_and_give_an_ended_run_no_age(serve, url):
    found = gauges(serve(store_hostile(url)), HOSTILE)
    assert found["ended"] == 1
    assert "tick_age_seconds" not in found


def test_it_reads_while_the_trader_writes(serve, worked, trader):
    server = serve(worked, "worked")
    with trader.begin() as connection:
        connection.execute(schema.orders.update().values(state="unknown"))
        assert ask(server, "/")[0] == 200
        assert gauges(server, "worked")["unknown_orders"] == 0
    assert gauges(server, "worked")["unknown_orders"] == 8


def test_an_unreadable_database_is_unhealthy(serve, worked, trader):
    server = serve(worked)
    with trader.begin() as connection:
        connection.exec_driver_sql("ALTER TABLE runs RENAME TO gone")
    assert [ask(server, path)[0] for path in ("/healthz", "/metrics", "/")] == [503] * 3


def test_the_host_header_must_name_loopback(serve, worked):
    server = serve(worked)
    for host in ("localhost:8050", "127.0.0.1", "[::1]:80", "LOCALHOST"):
        assert ask(server, "/healthz", Host=host)[0] == 200
    for host in ("example.test", "localhost.example.test", "example.test@localhost", ""):
        assert ask(server, "/healthz", Host=host)[0] == 403


def test_a_token_guards_every_path(serve, worked):
    server = serve(worked, token=TOKEN)
    for path in ("/", "/runs", "/run-1", "/metrics", "/healthz", "/plotly.js"):
        assert ask(server, path)[0] == 401
    for wrong in (TOKEN, f"Bearer {TOKEN}x", "Bearer é", "Basic é", "Basic ="):
        assert ask(server, "/healthz", Authorization=wrong)[0] == 401
    password = base64.b64encode(f"me:{TOKEN}".encode()).decode()
    for right in (f"Bearer {TOKEN}", f"Basic {password}"):
        assert ask(server, "/healthz", Authorization=right, Host="example.test")[0] == 200


@pytest.mark.parametrize(("host", "token"), [("0.0.0.0", None), ("", None), ("::1", "short")])
def test_listening_beyond_loopback_needs_a_good_token(host, token):
    with pytest.raises(InputError, match=TOKEN_VARIABLE):
        Access(host, token)


def test_a_port_in_use_is_explained(command, serve, worked):
    with pytest.raises(InputError, match="another --port"):
        command("dashboard", worked, "--port", serve(worked).port)
