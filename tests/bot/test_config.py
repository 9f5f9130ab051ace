"""Configs as people write them, and the messages for those that are wrong."""

import codecs
from datetime import timedelta
from decimal import Decimal

import pytest

from bot.cli.setting_up import example_config
from bot.config.loading import load_config
from bot.errors import InputError
from harness import kit

EXAMPLE = (kit.ROOT / "config.example.toml").read_text(encoding="utf-8")


def load(folder, content):
    path = folder / "config.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_config(path)


def asset(folder, **keys):
    return kit.paper_config(folder, assets=[{"symbol": "BTC/USDT", "sell": 1} | keys]).assets[0]


def test_init_writes_the_example_at_the_top_of_the_project():
    assert example_config() == EXAMPLE


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + EXAMPLE.replace("\n", "\r\n").encode(),
        EXAMPLE.encode("utf-16"),
        f"```toml\n{EXAMPLE}```\n",
        EXAMPLE.replace('"BTC/USDT"', '"btc/usdt"').replace('"ETH/USDT"', '"ETHUSDT"'),
        EXAMPLE.replace('"4h"', '"4 hours"').replace('refit = "1h"', 'refit = "0h60m"'),
        EXAMPLE.replace('"2.5"', "2.5").replace('"40"', "40").replace("= 10", '= "10"'),
    ],
    ids=["windows", "utf-16", "fence", "symbols", "durations", "quoting"],
)
def test_other_spellings_give_the_same_config(tmp_path, content):
    assert load(tmp_path, content).for_the_record() == load(tmp_path, EXAMPLE).for_the_record()


def test_a_windows_path_is_no_escape_and_starts_at_the_configs_folder(tmp_path):
    (tmp_path / "data/new").mkdir(parents=True)
    config = load(tmp_path, EXAMPLE.replace('prices = "simulated"', r'prices = "data\new"'))
    assert config.paper.prices == "data/new"
    assert config.database_url.database == str(tmp_path / "unwinder.db")


def test_an_unquoted_quantity_stays_exact(tmp_path):
    config = load(tmp_path, EXAMPLE.replace('"2.5"', "123456789.123456789123"))
    assert config.assets[0].sell.number == Decimal("123456789.123456789123")


def test_only_the_name_the_exchange_the_horizon_and_the_assets_are_needed(tmp_path):
    config = kit.paper_config(
        tmp_path, strategy=None, schedule={"start": None, "tick": None, "horizon": "1h30m"}
    )
    assert config.schedule.horizon == timedelta(minutes=90)


@pytest.mark.parametrize("amount", ["1,5", "-1", "0", "150%", "nan", "1e99", "5 EUR", "", True])
def test_a_doubtful_quantity_is_refused(tmp_path, amount):
    with pytest.raises(InputError, match=r"assets\[1\]\.sell"):
        asset(tmp_path, sell=amount)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"schedule": {"horizen": "4h"}}, "schedule.horizen: unknown key; did you mean horizon"),
        ({"tick": "1m"}, r"tick: unknown key; it belongs under \[schedule\]"),
        ({"exchange": {"mode": "sandbox"}}, "exchange.id: missing"),
        ({"exchange": {"mode": "real"}}, "exchange.mode: it must be 'paper', 'sandbox' or 'live'"),
        ({"schedule": {"start": "2024-03-01T12:00:00"}}, "schedule.start: .* time zone"),
        ({"schedule": {"horizon": 240}}, "schedule.horizon: .* not a duration"),
        ({"schedule": {"tick": "1h"}}, "schedule.tick: it is longer than the horizon"),
        ({"schedule": {"horizon": "300d", "tick": "1s"}}, "schedule.tick: .* limit"),
        ({"strategy": {"window": "3000d", "bar": "1s"}}, "strategy.window: .* limit"),
        ({"strategy": {"name": "akou"}}, "strategy.name: .* did you mean acou"),
        ({"strategy": {"impact": [[-1]]}}, "strategy.impact: .* positive definite"),
        ({"strategy": {"estimator": "fixed"}}, "strategy.model: missing"),
        ({"database": "mysql://host/db"}, "database: mysql"),
        ({"assets": [{"symbol": f"A{n}/USDT", "sell": 1} for n in range(501)]}, "at most 500"),
        ({"assets": [{"symbol": "BTC/USD:BTC", "sell": 1}]}, "inverse contract"),
        ({"assets": [{"symbol": "BTC/USDT", "max_short": 1}]}, "spot cannot be shorted"),
        ({"assets": [{"symbol": s, "sell": 1} for s in ("A/USDT", "B/BTC")]}, "quote currencies"),
        ({"assets": [{"symbol": s, "sell": 1} for s in ("a/usdt", "AUSDT")]}, "listed 2 times"),
        ({"assets": [{"symbol": "BTC/USDT"}]}, "nothing is to be traded"),
    ],
)
def test_a_mistake_is_named_with_its_key_and_its_mend(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        kit.paper_config(tmp_path, **changes)


def test_all_mistakes_come_at_once_with_status_2_and_nothing_is_written(tmp_path):
    secret = "kept-out-of-messages"
    table = kit.paper_table(
        exchange={"api_key": secret},
        schedule={"horizon": "soon"},
        strategy={"urgency": 1, "risk_aversion": 1},
        assets=[{"symbol": "BTC/USDT", "sell": "1,5"}],
    )
    result = kit.unwinder("run", kit.write_config(tmp_path / "config.toml", table))
    assert (result.returncode, result.stdout) == (2, "")
    for key in ("exchange.api_key", "schedule.horizon", "strategy.urgency", "assets[1].sell"):
        assert key in result.stderr
    assert "Traceback" not in result.stderr
    assert secret not in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["config.toml"]
