"""The pages in headless Chromium."""

import os
import shutil
import threading

import pytest

from bot.pages import write_backtest, write_plan, write_report
from bot.planning.plan import make_plan
from bot.store.locate import reading
from harness import kit
from tests.analysis.cases import (
    BUY,
    SELL,
    TOKEN,
    steerable_config,
    store_arbitrage,
    store_costed,
    store_hostile,
    store_steerable,
)
from tests.analysis.records import HOSTILE, START, TICK, store_run

playwright = pytest.importorskip("playwright.sync_api")
CHROMIUM = shutil.which("chromium")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-gpu"]
PHONE = {"width": 375, "height": 800}
CROSS_SITE = """action => {
    const form = Object.assign(document.createElement("form"), { action, method: "post" });
    document.body.appendChild(form).submit();
}"""


@pytest.fixture(scope="module")
def tab():
    """At phone width and far from UTC. One for all the tests, as each new one compiles Plotly."""
    with playwright.sync_playwright() as driver:
        sandbox = os.geteuid() != 0  # it cannot start as root
        browser = driver.chromium.launch(
            executable_path=CHROMIUM, args=QUIET, chromium_sandbox=sandbox
        )
        password = {"username": "me", "password": TOKEN}
        page = browser.new_page(viewport=PHONE, timezone_id="Asia/Tokyo", http_credentials=password)
        faults = []
        own = ("file:", "http://127.0.0.1:")
        page.on("pageerror", lambda error: faults.append(error))
        page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda sent: sent.url.startswith(own) or faults.append(sent.url))
        yield page, faults


@pytest.fixture
def page(tab):
    """Fails on a script error, or a request to anywhere else."""
    page, faults = tab
    faults.clear()
    yield page
    assert not faults


def open_report(page, url, path):
    with reading(url, None) as (connection, run):
        write_report(connection, run, path)
    page.goto(path.as_uri())


def traces(page, title):
    plot = page.locator(f'.chart[data-title="{title}"] .plot')
    return plot.evaluate("plot => Object.fromEntries(plot.data.map(t => [t.name ?? '', t]))")


def assert_sound(page, charts):
    assert page.locator(".plot .cartesianlayer").count() == charts
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    assert page.evaluate("window.hacked") is None
    assert page.locator("main img, svg a").count() == 0


def test_report(page, worked, tmp_path):
    open_report(page, worked, tmp_path / "page.html")
    assert_sound(page, charts=4)
    assert "164.2 bp" in page.locator(".verdict").inner_text()
    inventory = traces(page, "Inventory against the plan")
    assert inventory["Actual"]["y"] == [20_000, 12_500, 7_000, 5_000, 4_000]
    assert (inventory["Plan"]["y"], inventory["TWAP"]["y"]) == ([20_000, 6_000, 0], [20_000, 0])
    assert inventory["TWAP"]["x"] == ["2024-03-01T00:00:00", "2024-03-02T00:00:00"]
    costs = [7.75, 5.5, 21, -25, 9.25, 155, 164.25]
    assert traces(page, "Where the cost came from")[""]["y"] == costs
    page.get_by_label("Prices and fills").select_option(label="B/USDT")
    assert traces(page, "Prices and fills")["Bought"]["y"] == [25.15, 25.45]
    assert page.locator("h2").all_inner_texts()[-2:] == ["Refusals", "Incidents"]


def test_arbitrage_report(page, url, tmp_path):
    open_report(page, store_arbitrage(url), tmp_path / "page.html")
    assert_sound(page, charts=6)
    assert traces(page, "Profit")["Profit"]["y"] == [-2, 27.5, -3.5, 26.5]
    assert traces(page, "Traded combinations")["Combination 1"]["y"] == [-0.5, 1, -0.5, 2.5]
    assert set(traces(page, "Fitted parameters")["Combination 1"]["y"]) == {6}


def test_outside_text_stays_text(page, url, tmp_path):
    open_report(page, store_hostile(url), tmp_path / "page.html")
    assert_sound(page, charts=4)
    assert page.locator("h1").inner_text() == HOSTILE
    assert HOSTILE in page.locator(".legendtext").all_text_contents()
    assert HOSTILE in page.locator(".ytitle").all_text_contents()
    assert HOSTILE in page.locator("option").all_text_contents()


def test_plan(page, tmp_path):
    plan = make_plan(
        kit.paper_config(tmp_path, strategy={"name": "acou", "urgency": "auto"}), False
    )
    plan |= dict.fromkeys(["name", "strategy", "quote_currency", "verdict", "advice"], HOSTILE)
    plan |= {"fit_lines": [HOSTILE], "checks": [{"level": "error", "message": HOSTILE}]}
    plan["assets"][0]["symbol"] = HOSTILE
    write_plan(plan, path := tmp_path / "page.html")
    page.goto(path.as_uri())
    assert_sound(page, charts=2)
    left = traces(page, "Schedule")["Plan"]["y"]
    assert (left[0], left[-1]) == (2, 0)
    chosen = traces(page, "Cost against risk")["Chosen"]
    expected = [plan["expected"][key] for key in ("deviation_bps", "cost_bps")]
    assert chosen["x"] + chosen["y"] == pytest.approx(expected)
    assert page.locator(".caveat").all_inner_texts()[:2] == [HOSTILE] * 2


def test_backtest(page, tmp_path):
    windows = [
        {"start": START + n * TICK, "strategy": name, "shortfall_bps": cost, "state": "completed"}
        for name, costs in (("twap", [10, 20, 30]), (HOSTILE, [12, None, 25]))
        for n, cost in enumerate(costs)
    ]
    unknown = ["std", "score", "certainty_equivalent", "tail", "difference", "difference_se"]
    summary = {"strategy": HOSTILE, "windows": 3, "completed": 2, "mean_bps": 18.5}
    summary |= {f"{name}_bps": None for name in unknown}
    result = {"name": "study", "quote_currency": "USDT", "verdict": "Even.", "baseline": "twap"}
    result |= {"windows": windows, "summary": [summary], "risk_price": 0.25}
    write_backtest(result, path := tmp_path / "p.html")
    page.goto(path.as_uri())
    assert_sound(page, charts=3)
    assert [t["y"] for t in traces(page, "Extra cost over twap").values()] == [[0, 0, 0], [2, -3]]
    assert HOSTILE in page.locator(".xtick").all_text_contents()


def test_dashboard_keeps_current_and_says_when_it_cannot(page, serve, worked):
    server = serve(worked, "worked")
    page.goto(server.url)
    page.get_by_label("Prices and fills").select_option(label="B/USDT")
    store_run(worked, [SELL, BUY], attempt=2)
    playwright.expect(page.locator(".facts")).to_contain_text("attempt 2", timeout=30_000)
    assert_sound(page, charts=3)
    assert "Bought" in traces(page, "Prices and fills")
    server.should_exit = True
    playwright.expect(page.get_by_role("status")).to_contain_text("Not connected", timeout=30_000)


def test_comparison(page, command, url, tmp_path):
    store_costed(url, "one", **{HOSTILE: (1000, 10, 12)})
    store_costed(url, "two", **{HOSTILE: (1000, 10, 18)})
    command("report", url, "--all", "--html", path := tmp_path / "page.html")
    page.goto(path.as_uri())
    assert_sound(page, charts=4)
    planned, actual = traces(page, "By asset").values()
    assert (planned["y"], actual["y"], actual["error_y"]["array"]) == ([10], [15], [3])


def press(page, name, answer=None):
    page.get_by_role("button", name=name, exact=True).click()
    page.get_by_role("button", name=answer or f"Yes, {name.lower()}").click()


def run_of(url):
    with reading(url, None) as (_, run):
        return run


def one_step(url):
    stop = threading.Event()
    return kit.trade(steerable_config(url), lambda trader: stop.set(), stop)["state"]


def test_controls_steer_a_run_from_a_phone(page, serve, url):
    page.goto(serve(store_steerable(url), "worked", TOKEN, controls=True).url)
    answer = playwright.expect(page.get_by_role("alert"))
    for button in page.locator(".controls button").all():
        box = button.bounding_box()
        assert min(box["width"], box["height"]) >= 44
        assert box["x"] + box["width"] <= PHONE["width"]
        assert box["y"] + box["height"] <= PHONE["height"]

    press(page, "Cancel", "Go back")
    press(page, "Pause")
    answer.to_contain_text("will pause")
    assert one_step(url) == "paused"
    press(page, "Resume")
    answer.to_contain_text("will resume")
    assert one_step(url) == "running"

    press(page, "Finish")
    answer.to_contain_text("Asked to finish")
    assert kit.trade(steerable_config(url))["state"] == "completed"
    assert run_of(url).ended_at <= kit.START + 10 * kit.MINUTE  # of twenty
    playwright.expect(page.locator(".controls")).to_have_count(0, timeout=30_000)


def test_another_sites_page_cannot_cancel_but_our_own_can(page, serve, url):
    server = serve(store_steerable(url), "worked", TOKEN, controls=True)
    page.goto(f"{server.url}healthz")  # the browser now keeps the password
    page.goto(f"{serve(url).url}healthz")  # on another port, and with no policy of its own
    with page.expect_navigation() as sent:
        page.evaluate(CROSS_SITE, f"{server.url}run-1/cancel")
    assert sent.value.status == 403
    assert run_of(url).state == "running"

    page.goto(server.url)
    press(page, "Cancel")
    playwright.expect(page.locator(".verdict")).to_contain_text("Cancelled", timeout=30_000)
