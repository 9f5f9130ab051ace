import csv
import io
import json
import subprocess
import sys
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from pathlib import Path

import pytest

import bot
from bot.errors import InputError
from tests.analysis.cases import SELL, store_arbitrage, store_hostile, store_worked_case
from tests.analysis.records import HOSTILE, START, Leg, Trade, event_row, store_run


def rows_in(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_report_finds_its_run_by_config_or_by_database(command, worked, tmp_path):
    store_run(worked, [SELL], name="other")
    (config := tmp_path / "run.toml").write_text('name = "worked"')
    by_config = json.loads(command("report", config, "--json"))
    assert by_config == json.loads(command("report", worked, "--run", "worked", "--json"))
    assert (by_config["shortfall"], by_config["assets"][2]["remaining"]) == ("328.5", "400")
    assert list(by_config["parts_bps"]) == ["fees", "spread", "impact", "timing", "opportunity"]


def test_report_of_an_earlier_attempt(command, worked):
    store_run(worked, [SELL], attempt=2)
    assert json.loads(command("report", worked, "--json"))["shortfall"] == "61"
    assert json.loads(command("report", worked, "--attempt", 1, "--json"))["shortfall"] == "328.5"


def test_the_terminal_shows_outside_text_as_it_is(command, url):
    for name in ("report", "runs"):
        shown = command(name, store_hostile(url) if name == "report" else url)
        assert HOSTILE in shown
        assert "\x1b" not in shown


def test_report_of_arbitrage_on_the_terminal(command, url):
    assert "26.50 USDT" in command("report", store_arbitrage(url))


@pytest.mark.parametrize("mids", [None, [], [10], [10, None, 9]])
def test_a_run_without_fills_says_so(command, url, tmp_path, mids):
    store_run(url, [] if mids is None else [Leg("A/USDT", "sell", 1, mids)], state="waiting")
    assert "no fills" in command("report", url, "--html", tmp_path / "page.html")
    assert "no fills" in (tmp_path / "page.html").read_text()
    assert json.loads(command("report", url, "--json"))["fills"] == 0
    assert json.loads(command("export", url, "fills", "--json")) == []


@pytest.mark.parametrize("arguments", [["report"], ["runs"], ["dashboard"], ["export", "fills"]])
def test_reading_does_not_create_a_database(command, url, tmp_path, arguments):
    with pytest.raises(InputError, match="no Unwinder database"):
        command(arguments[0], url, *arguments[1:])
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["report", "dashboard"])
def test_an_unknown_run_gets_the_nearest_name(command, worked, name):
    with pytest.raises(InputError, match="did you mean 'worked'"):
        command(name, worked, "--run", "wroked")


@pytest.mark.parametrize("path", ["missing/page.html", ".", "unwinder.db"])
def test_a_page_is_not_written_where_it_cannot_or_must_not_be(command, worked, tmp_path, path):
    with pytest.raises(InputError, match="name a"):
        command("report", worked, "--html", tmp_path / path)
    assert "worked" in command("runs", worked)


def test_export_of_fills(command, database_url):
    fills = rows_in(command("export", store_worked_case(database_url), "fills"))
    assert list(fills[4].items())[:-1] == [
        *[("time", "2024-03-01T00:00:00Z"), ("symbol", "B/USDT"), ("side", "buy")],
        *[("quantity", "100"), ("price", "25.15"), ("fee", "0.01"), ("fee_currency", "BNB")],
        ("trade_id", "4"),
    ]
    assert fills == json.loads(command("export", database_url, "fills", "--json"))


def test_export_of_the_other_tables(command, worked):
    counts = {"orders": 8, "inventory": 12, "fits": 1, "events": 3, "payments": 2}
    tables = {name: rows_in(command("export", worked, name)) for name in counts}
    assert {name: len(rows) for name, rows in tables.items()} == counts
    assert json.loads(tables["fits"][0]["parameters"])["covariance"][0][0] == 4
    assert (tables["orders"][0]["post_only"], tables["orders"][0]["reason"]) == ("false", "")


def test_export_keeps_formulas_inert_and_numbers_exact(command, url):
    formulas = ["=1+1", "+A1", "-1+A1", "@SUM(A1)", " =1", "\tx"]
    harmless = ["-12.5", 'a,"b"\nc', "1=1"]
    events = [event_row(n, "info", text) for n, text in enumerate(formulas + harmless)]
    rebate = Trade(0, Decimal("-1E-18"), 10, fee=Decimal("-0.123456789012345678901"))
    store_run(url, [Leg("A/USDT", "sell", 1, [10], trades=[rebate])], {"events": events})
    messages = [row["message"] for row in rows_in(command("export", url, "events"))]
    assert messages == [f"'{text}" for text in formulas] + harmless
    (fill,) = rows_in(command("export", url, "fills"))
    assert (fill["quantity"], fill["fee"]) == ("0.000000000000000001", "-0.123456789012345678901")


def test_runs_tells_a_live_trader_from_one_that_died(command, database_url):
    for name, age_s in (("dead", 60), ("live", 0)):
        lease = {"token": "", "host": "", "pid": 1, "process_started": 0}
        lease["renewed_at"] = datetime.now(UTC) - timedelta(seconds=age_s)
        store_run(database_url, [SELL], {"leases": [lease]}, name=name, state="running")
    listed = json.loads(command("runs", database_url, "--json"))["runs"]
    assert [(run["name"], run["trader_alive"]) for run in listed] == [
        ("live", True),
        ("dead", False),
    ]
    assert command("runs", database_url).count("no trader") == 1


def test_runs_shows_proceeds_and_cost(command, worked):
    store_run(worked, [SELL], name="other", quote_currency="EUR")
    listed = json.loads(command("runs", worked, "--json"))["runs"]
    figures = [(run["proceeds"], run["trading_cost"], run["shortfall"]) for run in listed]
    assert figures == [("9939", "51", "61"), ("5871.5", "18.5", "328.5")]
    assert "9,939.00 EUR" in command("runs", worked)


def test_read_run_gives_frames(database_url):
    frames = bot.read_run(store_worked_case(database_url))
    fills = frames["fills"]
    assert (fills.quantity * fills.price).sum() == pytest.approx(9949 + 5060 + 998)
    assert fills.time[0] == START
    assert frames["inventory"].bid.isna().sum() == 1
    assert list(frames["legs"].side) == ["sell", "buy", "sell"]


def test_read_run_keeps_the_types_of_an_empty_table(url):
    fills = bot.read_run(Path(store_run(url, []).removeprefix("sqlite:///")))["fills"]
    assert (len(fills), fills.price.dtype, str(fills.time.dt.tz)) == (0, float, "UTC")


def test_importing_the_commands_loads_nothing_heavy():
    script = "import sys, bot.cli.report, bot.cli.export, bot.cli.dashboard; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert not {b"numpy", b"sqlalchemy", b"jinja2"} & set(loaded.stdout.split())
