"""The manual's commands, configs and links work, and it names every key and command."""

import re
import shlex
import shutil
import signal
import sqlite3
import tomllib
from contextlib import closing
from decimal import Decimal

import pytest
import typer
from pydantic import BaseModel
from typer.testing import CliRunner

from bot.cli.app import app
from bot.cli.setting_up import example_config
from bot.config.loading import load_config, parse_config, read_toml
from bot.config.mistakes import table_in
from bot.config.sections import Config
from bot.planning.amendment import carry_out, propose
from bot.planning.plan import make_plan
from bot.studies.simulation import simulate
from harness import kit

PAGES = [kit.ROOT / "README.md", *sorted((kit.ROOT / "docs").glob("*.md"))]
SAVED = r"[Ss]ave this as `(\S+)`.*?```toml\n(.*?)```"

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def commands(page, language, program="unwinder"):
    lines = (
        line.removeprefix("$ ") for block in blocks(page, language) for line in block.splitlines()
    )
    return [
        shlex.split(line.partition(" > ")[0], comments=True)[1:]
        for line in lines
        if line.startswith(f"{program} ")
    ]


def saved_files(page):
    return dict(re.findall(SAVED, page.read_text(encoding="utf-8"), re.S))


def pages_with(find):
    return pytest.mark.parametrize("page", [*filter(find, PAGES)], ids=lambda page: page.name)


@pytest.fixture
def invoke(folder, monkeypatch):
    """As in a shell, in a folder of its own. Signals stay the test runner's."""
    monkeypatch.chdir(folder)
    monkeypatch.setattr(signal, "signal", lambda number, handler: None)
    monkeypatch.setattr("tempfile.tempdir", str(folder))

    def run(arguments):
        result = CliRunner().invoke(app, arguments, catch_exceptions=False)
        assert result.exit_code == 0, (arguments, result.output)

    return run


def start_with_a_run(folder, invoke):
    (folder / "config.toml").write_text(example_config().replace("my-first-run", "march-exit"))
    invoke(["run", "config.toml"])


@pages_with(lambda page: commands(page, "sh"))
def test_its_commands_run(page, folder, invoke):
    if ["init"] not in commands(page, "sh"):
        start_with_a_run(folder, invoke)
    for name, text in saved_files(page).items():
        (folder / name).write_text(text)
    for arguments in commands(page, "sh"):
        invoke(arguments)
    for *_, database, query in commands(page, "sh", "sqlite3"):
        with closing(sqlite3.connect(database)) as connection:
            assert connection.execute(query).fetchall()


@each_page
def test_the_commands_and_flags_in_its_sentences_exist(page):
    for mention in re.findall(r"`unwinder\s([^`]+)`", page.read_text(encoding="utf-8")):
        command, words = typer.main.get_command(app), mention.split()
        while hasattr(command, "commands") and words and words[0][0].islower():
            command = command.commands[words.pop(0)]
        known = {"--help", *(flag for parameter in command.params for flag in parameter.opts)}
        assert {word for word in words if word.startswith("--")} <= known, mention


def test_the_rehearsal_goes_as_it_is_told(make_rig):
    page = kit.ROOT / "docs/first-run.md"
    text, limit = saved_files(page)["rehearsal.toml"], blocks(page, "toml")[1]
    wallet = dict(word.split("=") for word in commands(page, "console")[0] if "=" in word)
    rig = make_rig(balances=wallet)

    def config(text):
        exchange = {"base_url": rig.sandbox.url, "options": {"rate_limit": False}}
        return parse_config(kit.merged(tomllib.loads(text), {"exchange": exchange}), rig.folder)

    def amend(text):
        carry_out(propose(config(text), now=rig.clock.now()))

    rig.config, longer = config(text), text.replace('"10m"', '"15m"')
    for minute, version in ((0.1, longer), (0.3, longer + limit), (1, longer)):
        rig.after(minute, amend, version)
    rig.after(1.3, rig.ask_to_finish)
    rig.finish()
    [(_, stalled)], [(_, moving)] = rig.told("stalled"), rig.told("moving")
    assert re.match("Stalled.*max_spread_bps", stalled, re.S)
    assert moving.startswith("Moving again")
    assert len(rig.told("amended")) == 3
    left = {coin: rig.sandbox.balances.get(coin, 0) for coin in wallet}
    assert left == {"BTC": 0, "ETH": 0, "BNB": Decimal(wallet["BNB"])}


@pages_with(lambda page: commands(page, "console"))
def test_its_commands_that_serve_or_need_an_account_have_flags_that_exist(page):
    for name, *arguments in commands(page, "console"):
        context = typer.main.get_command(app).commands[name].make_context(name, arguments)
        assert context.args == []


@pages_with(lambda page: blocks(page, "toml"))
def test_its_configs_are_valid(page, tmp_path):
    shutil.copy(kit.ROOT / "examples/plugin/front_loaded.py", tmp_path)
    for block in blocks(page, "toml"):
        table = tomllib.loads(block)
        config = parse_config(table if "name" in table else kit.paper_table(**table), tmp_path)
        assert table.keys() <= config.model_fields_set


@pages_with(lambda page: blocks(page, "python"))
def test_its_python_runs(page, folder, invoke):
    start_with_a_run(folder, invoke)
    for block in blocks(page, "python"):
        names = {"__name__": "snippet"}
        exec(block, names)
        assert len(names) > 2


@each_page
def test_its_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = target.partition("#")
        path = page.parent / name if name else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def keys_of(model: type[BaseModel]):
    for name, field in model.model_fields.items():
        yield name
        if table := table_in(field.annotation):
            yield from keys_of(table)


def test_every_config_key_is_documented_under_its_table():
    sections = re.split(r"^## ", (kit.ROOT / "docs/config.md").read_text("utf-8"), flags=re.M)
    text_of = {section.partition("\n")[0].strip("`[]"): section for section in sections}
    for name, field in Config.model_fields.items():
        table = table_in(field.annotation)
        text, keys = (text_of[name], keys_of(table)) if table else (text_of["Top level"], [name])
        assert [key for key in keys if f"`{key}`" not in text] == []


def test_every_command_is_documented():
    text = (kit.ROOT / "docs/commands.md").read_text(encoding="utf-8")
    assert [name for name in typer.main.get_command(app).commands if f"`{name}" not in text] == []


def test_the_sandbox_example_runs(rig):
    table = read_toml(kit.ROOT / "examples/sandbox.toml")
    exchange = {"base_url": rig.sandbox.url, "options": {"rate_limit": False}}
    rig.config = parse_config(kit.merged(table, {"exchange": exchange}), rig.folder)
    assert kit.filled(rig.finish())["BTC"] == 0.5


@pytest.mark.parametrize(
    ("name", "theta", "mean"),
    [("cdu1-arbitrage", 68_832, 94_877), ("pair-arbitrage", 1_667, 2_264)],
)
def test_the_articles_arbitrages_give_the_known_figures(name, theta, mean):
    result = simulate(load_config(kit.ROOT / f"examples/paper/{name}.toml"), 2000, live=False)
    assert result["theta"] == pytest.approx(theta, rel=1e-3)
    assert result["mean"] == pytest.approx(mean, abs=4 * result["mean_se"])


@pytest.mark.parametrize(
    "path", sorted((kit.ROOT / "examples/paper").glob("*.toml")), ids=lambda path: path.stem
)
def test_the_articles_cases_can_start(path):
    assert {check["level"] for check in make_plan(load_config(path), False)["checks"]} == {"ok"}
