"""Other people's strategies and adapters, sound and broken, and the fallbacks."""

import json
import os
import shutil
import subprocess
import sys
from decimal import Decimal

import pytest

from bot.engine.observe import estimation
from bot.errors import InputError
from harness import kit
from strategies import Acou

STRATEGY = """
import numpy as np
from strategies import Policy

class Mine(Policy):
    def trade(self, tick):
        {}
"""
ADAPTER = """
from adapters.ccxt import CcxtExchange
from dataclasses import replace

class Mine(CcxtExchange):
    class Options(CcxtExchange.Options):
        speaks: str

    @classmethod
    def connect(cls, connection, options):
        return super().connect(replace(connection, exchange_id=options.speaks), options)
"""


def with_strategy(folder, body, **changes):
    (folder / "mine.py").write_text(STRATEGY.format(body))
    return kit.paper_config(folder, strategy={"name": "mine.py"}, **changes)


@pytest.mark.parametrize(
    "body",
    [
        "raise RuntimeError('boom')",
        "raise SystemExit",
        "return None",
        "return 'sell'",
        "return [np.nan]",
        "return [-np.inf]",
        "return [-1e9]",
        "return [-0.1, -0.1]",
        "tick.lower[0] = -5; return [-0.1]",
    ],
)
def test_a_strategy_that_raises_or_returns_nonsense_sends_no_order_of_its_own(folder, body):
    config = with_strategy(folder, body)
    plain = kit.paper_config(folder, name="plain", strategy={"name": "almgren-chriss"})
    kit.trade(config)
    kit.trade(plain)
    assert kit.fills_of(config) == kit.fills_of(plain)
    assert "fallback" in kit.kinds(config)


def test_a_strategy_is_held_to_the_limits_and_the_direction(folder):
    body = "return [1.0] if tick.time_to_go > 0.01 else -tick.inventory"
    config = with_strategy(folder, body, limits={"max_order_value": 13000})
    assert kit.trade(config)["state"] == "completed"
    assert all(o.side == "sell" and o.quantity * o.bid <= 13000 for o in kit.rows(config, "orders"))


def test_a_failing_estimator_leaves_the_last_good_model(folder, monkeypatch):
    config = kit.paper_config(folder, strategy={"name": "acou", "refit": "5m"})
    kit.trade(config, lambda trader: monkeypatch.setattr(estimation, "estimate", lambda *_: 1 / 0))
    assert len(kit.rows(config, "fits")) == 1
    assert {tick.policy for tick in kit.rows(config, "ticks")} == {"acou"}
    assert "fit_failed" in kit.kinds(config)


def test_a_model_that_cannot_be_solved_gives_way_to_the_last_that_could(folder, monkeypatch):
    real_trade, models = Acou.trade, []

    def trade(policy, tick):
        models.append(tick.model)
        return real_trade(policy, tick) * (1 if tick.model is models[0] else float("nan"))

    monkeypatch.setattr(Acou, "trade", trade)
    config = kit.paper_config(folder, strategy={"name": "acou", "refit": "5m"})
    assert kit.trade(config)["state"] == "completed"
    assert {tick.policy for tick in kit.rows(config, "ticks")} == {"acou"}
    assert "fallback" in kit.kinds(config)


def test_a_strategys_options_are_checked_with_the_config(tmp_path):
    shutil.copy(kit.ROOT / "examples/plugin/front_loaded.py", tmp_path)
    strategy = {"name": "front_loaded.py", "options": {"hast": 2, "haste": 0}}
    with pytest.raises(InputError, match=r"(?s)did you mean haste.*options\.haste: it must"):
        kit.paper_config(tmp_path, strategy=strategy)


def test_the_example_plugin_installs_and_runs(folder):
    source = shutil.copytree(kit.ROOT / "examples/plugin", folder / "source")
    offline = ["--no-index", "--no-build-isolation", "--quiet", "--disable-pip-version-check"]
    install = [
        sys.executable,
        "-m",
        "pip",
        "install",
        *offline,
        "--target",
        folder / "site",
        source,
    ]
    subprocess.run(install, check=True, capture_output=True)
    table = kit.paper_table(strategy={"name": "front-loaded", "options": {"haste": 4}})
    path, env = kit.write_config(folder / "c.toml", table), {"PYTHONPATH": str(folder / "site")}

    def result(*arguments):
        return json.loads(kit.unwinder(*arguments, "--json", env=os.environ | env).stdout)

    assert "front-loaded" in [plugin["name"] for plugin in result("plugins")["strategies"]]
    assert result("run", path)["state"] == "completed"
    assert kit.rows(kit.paper_config(folder), "fills")[0].quantity == Decimal("0.4")
    assert result("backtest", path, "--windows", 2)["summary"][0]["strategy"] == "front-loaded"


def test_an_adapter_from_another_package_is_found_and_traded_through(rig, monkeypatch):
    from bot.config import plugins

    (rig.folder / "my_adapter.py").write_text(ADAPTER)
    info = rig.folder / "my_adapter-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: my-adapter\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[unwinder.adapters]\nmine = my_adapter:Mine\n")
    monkeypatch.syspath_prepend(rig.folder)
    monkeypatch.setattr(plugins, "installed", plugins.installed.__wrapped__)
    with pytest.raises(InputError, match=r"exchange\.options\.speaks"):
        rig.configure(exchange={"id": "mine"})
    rig.configure(exchange={"id": "mine", "options": {"speaks": "binance"}}).finish()
