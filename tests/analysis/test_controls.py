"""Who may steer through the dashboard. `test_browser.py` presses the buttons."""

import base64

import pytest

from bot.dashboard.access import TOKEN_VARIABLE
from bot.errors import InputError
from bot.store.locate import reading
from bot.store.runs import count_unsettled
from tests.analysis.cases import SELL, TOKEN, store_steerable
from tests.analysis.records import START, Leg, Trade, store_run
from tests.analysis.test_dashboard import ask

PASSWORD = {"Authorization": "Basic " + base64.b64encode(f":{TOKEN}".encode()).decode()}


@pytest.fixture
def server(serve, url):
    return serve(store_steerable(url), "worked", TOKEN, controls=True)


def press(server, command, run_id=1, **headers):
    headers = PASSWORD | {"X-Confirm": command} | headers
    sent = {name: value for name, value in headers.items() if value is not None}
    return ask(server, f"/run-{run_id}/{command}", "POST", **sent)


def pending(url):
    with reading(url, None) as (_, run):
        return run.command


def test_a_program_with_the_token_can_steer(server, url):
    assert press(server, "pause", Authorization=f"Bearer {TOKEN}")[0] == 200
    assert pending(url) == "pause"
    assert "Asked to pause" in ask(server, "/", **PASSWORD)[1]


def test_nothing_else_can(server, url):
    attempts = [
        (401, {"Authorization": None}),
        (401, {"Authorization": f"Bearer {TOKEN}x"}),
        (403, {"X-Confirm": None}),
        (403, {"X-Confirm": "resume"}),
        (403, {"Origin": "http://example.test"}),
        (403, {"Origin": "null"}),
        (403, {"Origin": f"http://127.0.0.1:{server.port + 1}"}),
        (403, {"Sec-Fetch-Site": "same-site"}),
    ]
    assert [(press(server, "pause", **sent)[0], sent) for _, sent in attempts] == attempts
    assert ask(server, "/run-1/pause", **PASSWORD, **{"X-Confirm": "pause"})[0] == 405
    assert ask(server, "/run-1/pause", "OPTIONS", **PASSWORD)[0] == 501
    assert (press(server, "sell")[0], press(server, "pause", run_id=2)[0]) == (404, 404)
    assert pending(url) is None


def test_without_the_flag_there_are_no_controls(serve, url):
    server = serve(store_steerable(url), "worked", TOKEN)
    assert press(server, "pause")[0] == 501
    assert "<button" not in ask(server, "/", **PASSWORD)[1]
    assert pending(url) is None


def test_controls_need_a_token_on_loopback_too(command, worked, monkeypatch):
    monkeypatch.delenv(TOKEN_VARIABLE, raising=False)
    with pytest.raises(InputError, match=f"--controls needs a token.*{TOKEN_VARIABLE}"):
        command("dashboard", worked, "--controls")


def test_an_old_page_neither_steers_a_later_attempt_nor_gives_up_on_orders(serve, url):
    unknown = Leg("A/USDT", "sell", 1, [10], trades=[Trade(0, 0, 10, order={"state": "unknown"})])
    store_run(url, [unknown], state="cancelled", ended_at=START)
    store_run(url, [SELL], attempt=2, state="running")
    status, words = press(serve(url, "worked", TOKEN, controls=True), "cancel")
    assert (status, pending(url)) == (409, None)
    assert "already ended" in words
    with reading(url, None, attempt=1) as (connection, run):
        assert count_unsettled(connection, run.id) == 1
