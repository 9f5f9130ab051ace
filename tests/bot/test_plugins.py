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
from bot.planning.plan import make_plan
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
# It has only the first release's methods, and builds its records from that release's fields.
FIRST_ADAPTER = """
from adapters import Account, Connection, Exchange, Market
from adapters.ccxt import CcxtExchange

FIELDS = (
    "symbol base quote lot tick min_quantity min_value max_quantity taker_fee maker_fee "
    "perpetual active"
).split()

class Mine(Exchange):
    concurrency = 2

    def __init__(self, api):
        self.api = api

    @classmethod
    def connect(cls, to, options):
        own = Connection("binance", to.mode, to.symbols, to.clock, to.base_url, to.credentials)
        return cls(CcxtExchange.connect(own, CcxtExchange.Options(rate_limit=False)))

    def markets(self, symbols):
        found = self.api.markets(symbols).values()
        return {m.symbol: Market(*(getattr(m, field) for field in FIELDS)) for m in found}

    def time(self): return self.api.time()
    def quotes(self, symbols): return self.api.quotes(symbols)
    def candles(self, symbol, bar, since, until): return self.api.candles(symbol, bar, since, until)
    def account(self): return Account(self.api.account().balances)
    def place(self, order): return self.api.place(order)
    def look_up(self, order): return self.api.look_up(order)
    def cancel(self, order): self.api.cancel(order)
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


def install(rig, monkeypatch, module, source):
    from bot.config import plugins

    (rig.folder / f"{module}.py").write_text(source)
    info = rig.folder / "my_adapter-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: my-adapter\nVersion: 1\n")
    (info / "entry_points.txt").write_text(f"[unwinder.adapters]\nmine = {module}:Mine\n")
    monkeypatch.syspath_prepend(rig.folder)
    monkeypatch.setattr(plugins, "installed", plugins.installed.__wrapped__)


def test_an_adapter_from_another_package_is_found_and_traded_through(rig, monkeypatch):
    install(rig, monkeypatch, "my_adapter", ADAPTER)
    with pytest.raises(InputError, match=r"exchange\.options\.speaks"):
        rig.configure(exchange={"id": "mine"})
    rig.configure(exchange={"id": "mine", "options": {"speaks": "binance"}}).finish()


@pytest.mark.parametrize("style", ["taker", "maker"])
def test_an_adapter_written_for_the_first_release_still_runs(rig, monkeypatch, style):
    install(rig, monkeypatch, "first_adapter", FIRST_ADAPTER)
    rig.configure(exchange={"id": "mine", "options": None}, orders={"style": style})
    assert "error" not in {check["level"] for check in make_plan(rig.config, live=False)["checks"]}
    rig.sandbox.inject("place", "timeout", after=True, skip=3)
    rig.finish()
    assert (rig.sandbox.traded("BTC"), rig.sandbox.traded("ETH")) == (-1, -10)
