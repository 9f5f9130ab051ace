"""Alerts and the heartbeat, received on loopback; and secrets, which must turn up nowhere."""

import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from adapters import Unavailable
from adapters.ccxt import CcxtExchange
from bot.runner import alerts


@pytest.fixture
def inbox():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            server.received.append(json.loads(body) if body else self.path)
            server.answering.wait(30)
            self.send_response(server.status)
            self.end_headers()

        do_GET = do_POST

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.received, server.status, server.answering = [], 200, threading.Event()
        server.address = f"127.0.0.1:{server.server_port}"
        server.answering.set()
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.answering.set()
        server.shutdown()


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
