"""Alerts and the heartbeat, received on loopback; and secrets, which must turn up nowhere."""

import json
import socket
import time

import pytest

from adapters import Unavailable
from adapters.ccxt import CcxtExchange
from bot.errors import InputError
from bot.planning.plan import make_plan
from bot.runner import alerts, delivery
from harness import kit


def test_the_owner_hears_of_the_start_a_frozen_leg_an_unknown_order_a_halt_and_the_end(rig, inbox):
    notify = {"urls": f"json://{inbox.address}", "heartbeat_url": f"http://{inbox.address}/beat"}
    rig.configure(notify=notify, limits={"max_loss_bps": 100})
    rig.after(0, rig.sandbox.halt, "ETH")
    rig.after(1, rig.sandbox.inject, "place", "drop")
    rig.after(6, rig.sandbox.set_price, "BTC", 55000)
    rig.finish("incomplete")
    told = {event.kind: event.message for event in rig.rows("events")}
    sent = "\n".join(alert["message"] for alert in inbox.received if alert != "/beat")
    for kind in ("started", "frozen", "order_overdue", "halted", "ended"):
        assert told[kind] in sent
    assert "/beat" in inbox.received


def test_an_alert_that_hangs_delays_no_order(rig, inbox, monkeypatch):
    monkeypatch.setattr(alerts, "WAIT_ON_EXIT_S", 0)
    inbox.answering.clear()
    rig.configure(notify={"urls": f"json://{inbox.address}?rto=30"})
    began = time.monotonic()
    rig.finish()
    assert time.monotonic() - began < 25
    assert len(inbox.received) <= 1


def test_no_secret_reaches_a_log_an_alert_or_the_database(rig, inbox, monkeypatch, capfd):
    password, token = "hunter2-hunter2", "alert-token-12345"
    monkeypatch.setenv("UNWINDER_API_PASSWORD", password)
    monkeypatch.setattr(alerts, "WAIT_ON_EXIT_S", 0.3)
    inbox.status = 500
    notify = {
        "urls": f"json://{inbox.address}/{token}",
        "heartbeat_url": f"http://{inbox.address}/{token}",
    }
    rig.configure(notify=notify)

    def leaky(exchange, symbols):
        raise Unavailable(f"denied: passphrase={password}")

    rig.after(1, monkeypatch.setattr, CcxtExchange, "quotes", leaky)
    rig.finish("incomplete")
    assert any("passphrase=" in event.message for event in rig.rows("events"))
    written = "".join(capfd.readouterr()) + json.dumps([a for a in inbox.received if "title" in a])
    written += "".join(path.read_bytes().decode("latin-1") for path in rig.folder.iterdir())
    assert password not in written
    assert token not in written


@pytest.fixture
def hasty(monkeypatch):
    monkeypatch.setattr(delivery, "RETRY_WAITS_S", (0.01,))
    monkeypatch.setattr(delivery, "BEAT_EVERY_S", 0)
    monkeypatch.setattr(alerts, "WAIT_ON_EXIT_S", 1)


def test_an_alert_that_the_service_refuses_is_tried_until_it_arrives(rig, inbox, hasty):
    rig.configure({"BTC": "1"}, notify={"urls": f"json://{inbox.address}"})
    inbox.statuses = [503] * 2
    rig.finish()
    assert [text.split()[0] for text in inbox.alerts()] == ["Started"] * 3 + ["Completed"]


def test_an_address_that_is_down_neither_delays_nor_repeats_the_others(rig, inbox, hasty):
    with socket.create_server(("127.0.0.1", 0)) as server:
        closed = f"json://127.0.0.1:{server.getsockname()[1]}"
    rig.configure({"BTC": "1"}, notify={"urls": [closed, f"json://{inbox.address}"]}).finish()
    assert [text.split()[0] for text in inbox.alerts()] == ["Started", "Completed"]


def test_another_bot_on_the_same_coin_makes_one_alert_and_then_an_hourly_sum(rig, inbox):
    schedule = {"horizon": "100m", "tick": "5m"}
    rig.configure({"BTC": "1"}, schedule=schedule, notify={"urls": f"json://{inbox.address}"})
    rig.each_step = lambda trader: rig.sandbox.manual_trade("BTC", "sell", "0.01")
    rig.finish()
    first, total = (text for text in inbox.alerts() if "outside" in text)
    assert "fell by 0.01 BTC" in first
    assert "fell by 0.12 BTC" in total


def test_what_befalls_every_leg_at_once_is_one_alert(rig, inbox):
    basket = {"BTC": "1", "ETH": "10", "SOL": "100"}
    rig.configure(basket, notify={"urls": f"json://{inbox.address}"})
    rig.after(1, rig.sandbox.set_key, may_trade=False)
    rig.finish("incomplete")
    for opening in ("BTC/USDT, ETH/USDT, SOL/USDT: An order", "Stalled: BTC/USDT, ETH/USDT, SOL"):
        assert sum(text.startswith(opening) for text in inbox.alerts()) == 1
    assert len(inbox.alerts()) == 4


def test_a_run_that_cannot_start_alerts_before_it_exits(make_rig, inbox):
    rig = make_rig(balances={}).configure(
        {"BTC": "all"}, notify={"urls": f"json://{inbox.address}"}
    )
    rig.sandbox.hold_elsewhere("earn", "BTC", 3)
    with pytest.raises(InputError):
        rig.run()
    (alert,) = inbox.alerts()
    assert alert.startswith("Cannot start")
    assert "Earn" in alert


def test_so_does_one_whose_config_has_a_mistake(folder, inbox):
    table = kit.paper_table(notify={"urls": f"json://{inbox.address}"}, schedule={"tick": "soon"})
    assert kit.unwinder("run", kit.write_config(folder / "c.toml", table)).returncode == 2
    assert "schedule.tick" in inbox.alerts()[0]


def test_an_unusable_url_in_the_environment_is_an_error_at_plan(rig, monkeypatch):
    monkeypatch.setenv("UNWINDER_NOTIFY_URLS", "nosuch://secret-token")
    (error,) = (c for c in make_plan(rig.config, False)["checks"] if c["level"] == "error")
    assert "UNWINDER_NOTIFY_URLS" in error["message"]
    assert "secret-token" not in error["message"]


def test_progress_comes_as_often_as_asked(rig, inbox):
    rig.configure({"BTC": "1"}, notify={"urls": f"json://{inbox.address}", "progress_every": "4m"})
    rig.finish()
    lines = [text for text in inbox.alerts() if text.startswith("Progress")]
    assert [line.split()[1] for line in lines] == ["50%", "90%"]


@pytest.mark.parametrize(("service", "beats"), [(200, True), (503, False), (None, False)])
def test_the_heartbeat_stops_while_a_stall_cannot_be_told(
    rig, inbox, hasty, monkeypatch, service, beats
):
    notify = {"heartbeat_url": "http://127.0.0.1:1/", "urls": []}
    notify["urls"] += [f"json://{inbox.address}"] if service else []
    rig.configure({"BTC": "1"}, notify=notify).after(1, rig.sandbox.refuse_orders, seconds=390)
    inbox.status, minutes = service, []

    def let_alerts_out(trader):
        if service and rig.minute(rig.clock.now()) == 5:
            kit.wait_until(lambda: any("Stalled" in text for text in inbox.alerts()))
            time.sleep(0.1)

    rig.each_step = let_alerts_out
    monkeypatch.setattr(
        delivery.Heartbeat, "beat", lambda _: minutes.append(rig.minute(rig.clock.now()))
    )
    rig.finish()
    assert {0, 4, 8} <= set(minutes)
    assert (7 in minutes) == beats


def test_and_while_a_halt_cannot_be(rig, inbox, hasty, monkeypatch):
    notify = {"heartbeat_url": "http://127.0.0.1:1/", "urls": f"json://{inbox.address}"}
    rig.configure({"BTC": "1"}, notify=notify, limits={"max_loss_bps": 100})
    rig.after(1, rig.sandbox.set_price, "BTC", 57000)
    rig.after(3, rig.stop.set)
    inbox.status, beats = 503, []
    monkeypatch.setattr(alerts, "WAIT_ON_EXIT_S", 0)
    monkeypatch.setattr(delivery.Heartbeat, "beat", lambda _: beats.append(rig.clock.now()))
    assert rig.run()["state"] == "halted"
    assert list(map(rig.minute, beats)) == [0, 1]
