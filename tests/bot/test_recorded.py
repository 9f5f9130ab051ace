"""What candle files cannot show is said by plan, run and backtest."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

from bot.cli.app import app
from bot.errors import InputError

CONFIG = """
name = "exit"
exchange = {{ mode = "paper" }}
paper = {{ prices = ".", maker_fee_bps = 0, files = {{ {files} }} }}
schedule = {{ horizon = "1h", tick = "5m" }}
strategy = {{ name = "twap", window = "12h", bar = "5m" }}
orders = {{ style = "{style}" }}
assets = [{{ symbol = "FOO/USD", sell = "100" }}]
"""
DAILY_VOLUME = 288 * 1000


@pytest.fixture
def command(folder):
    """On CoinGecko's kind of file: closes alone, with the volume in dollars."""
    closes = 50 * np.exp(np.random.default_rng(1).normal(0, 0.001, 200).cumsum())
    rows = [f"{1710374400 + 300 * n},{close},9,{1000 * close}" for n, close in enumerate(closes)]
    lines = ["snapped_at,price,market_cap,total_volume", *rows, "never,1,1,1"]
    (folder / "foo-usd-max.csv").write_text("\n".join(lines))

    def command(name, *flags, style="auto", files='bad_rows = "skip"'):
        (path := folder / "run.toml").write_text(CONFIG.format(style=style, files=files))
        result = CliRunner().invoke(app, [name, str(path), *flags], catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result

    return command


@pytest.mark.parametrize("arguments", [["plan"], ["run"], ["backtest", "--jobs=1", "--windows=2"]])
def test_the_fallbacks_are_stated(command, arguments):
    said = " ".join(command(*arguments).output.split())
    for caution in ("volume of FOO/USD is unknown", "closes alone", "skipped 1 bad row"):
        assert caution in said


def test_a_plan_has_no_figure_from_an_unknown_volume(command):
    (unknown,) = json.loads(command("plan", "--json").stdout)["assets"]
    assert (unknown["daily_volume_share"], unknown["style"]) == (None, "taker")
    plan = command("plan", "--json", files='bad_rows = "skip", volume = "quote"').stdout
    assert json.loads(plan)["assets"][0]["daily_volume_share"] == pytest.approx(100 / DAILY_VOLUME)
    assert "is unknown" not in plan


def test_closes_are_not_enough_for_resting_orders(command):
    with pytest.raises(InputError, match=r'closes alone.*style = "taker"'):
        command("plan", style="maker")
