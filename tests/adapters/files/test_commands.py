import json
from datetime import timedelta
from pathlib import Path

import pytest

from adapters.sandbox import Sandbox
from bot.errors import InputError
from bot.venues.wall_clock import WallClock
from tests.adapters.files.tables import HEADER, LINES, PLAIN, fill, run, save, timed
from tests.adapters.files.venue import Venue

CONFIG = """
name = "exit"
exchange = {{ mode = "paper"{id} }}
paper = {{ prices = "{prices}" }}
schedule = {{ horizon = "1h" }}
strategy = {{ bar = "1m" }}
assets = [{{ symbol = "BTC/USDT", sell = "1" }}, {{ symbol = "ETH/USDT" }}]
"""
PERIOD = ("--since", "2024-01-01", "--until", "2024-01-01T02:00:00Z")


def config(
    folder, prices="simulated", exchange=', id = "binance", base_url = "http://127.0.0.1:9"'
):
    """On loopback, so that no test can reach the real exchange."""
    return save(folder, CONFIG.format(id=exchange, prices=prices), "run.toml")


@pytest.fixture
def venue(monkeypatch):
    monkeypatch.setattr("bot.venues.connecting.adapter_named", lambda _: Venue)


def test_show_sums_up_and_lists_gaps(tmp_path):
    path = save(tmp_path, PLAIN + LINES[0].replace("12:00", "12:30"))
    summary = json.loads(run("show", path, "--json"))
    assert [summary[key] for key in ("rows", "first", "last", "last_close", "volume")] == [
        4, "2024-03-13T12:00:00Z", "2024-03-13T12:30:00Z", 102, 1273.25,
    ]  # fmt: skip
    gap = {"start": "2024-03-13T12:15:00Z", "end": "2024-03-13T12:30:00Z", "missing": 3}
    assert summary["gaps"] == [gap]
    assert gap["start"] in run("show", path)


def test_show_gives_null_for_an_unknown_volume(tmp_path):
    path = save(tmp_path, HEADER + fill("{s},{o},{h},{l},{c},"))
    assert json.loads(run("show", path, "--json"))["volume"] is None


def test_show_takes_the_settings_as_flags(tmp_path):
    path = save(tmp_path, timed("01/02/2024 09:00", "01/02/2024 09:05"))
    summary = run("show", path, "--json", "--date-order", "day-first", "--timezone", "+02:00")
    assert json.loads(summary)["first"] == "2024-02-01T07:00:00Z"
    with pytest.raises(InputError, match=r"--date-order.*day-first"):
        run("show", path, "--date-order", "dmy")


def test_show_passes_no_escape_codes_to_the_terminal(tmp_path):
    shown = run("show", save(tmp_path, PLAIN.replace("close", "close (\x1b[2J)"), "[red]a.csv"))
    assert "[red]a.csv" in shown
    assert "\x1b" not in shown


@pytest.mark.usefixtures("venue")
@pytest.mark.parametrize(("prices", "folder"), [("simulated", "candles"), ("a/b", "a/b")])
def test_download_fetches_every_asset(tmp_path, prices, folder):
    files = json.loads(run("download", config(tmp_path, prices), *PERIOD, "--json"))["files"]
    assert [(file["path"], file["rows"]) for file in files] == [
        (str(tmp_path / folder / f"{coin}_USDT-1m.csv"), 120) for coin in ("BTC", "ETH")
    ]


@pytest.mark.usefixtures("venue")
@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--days", "2", "--since", "2024-01-01"), "--days"),
        (("--since", "01/02/2024"), "--since"),
        (("--since", "2024-01-02", "--until", "2024-01-01"), "--since"),
        (("--bar", "often"), "--bar"),
    ],
)
def test_download_refuses_bad_flags(tmp_path, flags, cause):
    with pytest.raises(InputError, match=cause):
        run("download", config(tmp_path), *flags)


def test_download_through_ccxt_adds_only_what_is_new(tmp_path):
    with Sandbox("binance", WallClock()) as sandbox:
        path = config(tmp_path, exchange=f', id = "binance", base_url = "{sandbox.url}"')
        end = (sandbox.clock.now() - timedelta(hours=1)).replace(second=0, microsecond=0)
        flags = "--until", end.isoformat(), "--to", tmp_path / "out", "--bar", "5m", "--json"
        run("download", path, "--days", 1, *flags)
        files = json.loads(run("download", path, "--days", 5, *flags))["files"]
    for file, price in zip(files, (60_000, 3000), strict=True):
        assert file["rows"] in (1439, 1440)
        assert len(Path(file["path"]).read_text().splitlines()) == file["rows"] + 1
        assert not file["gaps"]
        summary = json.loads(run("show", file["path"], "--json"))
        assert summary["last_close"] == pytest.approx(price, rel=0.1)


def test_download_needs_an_exchange(tmp_path):
    with pytest.raises(InputError, match=r"exchange\.id"):
        run("download", config(tmp_path, exchange=""))
