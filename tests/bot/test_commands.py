"""What the commands show."""

import json
import re
from pathlib import Path

import pytest

from bot.cli.output import show_table
from bot.errors import InputError
from bot.pages import write_plan
from bot.planning.plan import make_plan
from bot.studies.backtest import backtest
from harness import kit


def test_the_demo_completes_and_says_where_its_report_is(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    result = kit.unwinder("demo", "--json")
    status = json.loads(result.stdout)
    assert (result.returncode, status["state"]) == (0, "completed")
    assert [(a["quantity"], a["remaining"]) for a in status["assets"]][:2] == [
        ("2.5", "0"),
        ("40", "0"),
    ]
    assert Path(status["report"]).read_text("utf-8").lower().startswith("<!doctype html")
    assert [json.loads(line)["kind"] for line in result.stderr.splitlines()] == ["started", "ended"]


def test_a_narrow_terminal_breaks_no_figure_and_reads_no_markup(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("COLUMNS", "50")
    figures = [f"{number},164.52 ± 0.1" for number in range(60, 66)]
    show_table(
        ["Asset", *"ABCDEF", "Why"],
        [["[red]BTC", *figures, "held by max_order_value " * 3]],
        (0, 7),
    )
    shown = re.sub(r"\x1b\[[\d;]*m", "", capsys.readouterr().out)
    assert all(text in shown for text in ("[red]BTC", *figures))
    assert shown.count("max_order_value") == 3
    assert max(map(len, shown.splitlines())) <= 50


def test_a_page_is_never_written_over_another_kind_of_file(tmp_path):
    path, plan = tmp_path / "config.toml", make_plan(kit.paper_config(tmp_path), False)
    path.write_text("name = 1")
    with pytest.raises(InputError, match="not a web page"):
        write_plan(plan, path)
    assert path.read_text() == "name = 1"


def test_a_plan_leads_with_what_will_keep_the_run_from_finishing(tmp_path):
    plan = make_plan(kit.paper_config(tmp_path, limits={"max_order_value": 100}), False)
    assert "not let it finish" in plan["verdict"]


def test_a_plan_says_that_its_run_exists_already(folder):
    kit.trade(kit.paper_config(folder))
    assert "--new" in make_plan(kit.paper_config(folder), False)["checks"][-1]["message"]


def test_a_broken_strategy_is_shown_with_its_line_by_plan_and_backtest(tmp_path):
    source = (kit.ROOT / "examples/plugin/front_loaded.py").read_text("utf-8")
    (tmp_path / "typo.py").write_text(source.replace("tick.length", "tick.lenght"))
    place = f"typo.py:{source[: source.index('tick.length')].count(chr(10)) + 1}"
    config = kit.paper_config(tmp_path, strategy={"name": "typo.py"})
    assert place in make_plan(config, False)["checks"][-1]["message"]
    assert place in backtest(config, windows=2)["verdict"]
