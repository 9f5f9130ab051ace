import json
import shutil
import threading
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from bot.config.database_url import parse_url
from bot.store.database import open_for_trading
from harness.rig import Rig


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    path = tmp_path_factory.mktemp("empty") / "unwinder.db"
    open_for_trading(parse_url(f"sqlite:///{path}")).dispose()
    return path


@pytest.fixture
def folder(tmp_path, empty_database):
    """With a database in it already, which spares each test the migrations."""
    shutil.copy(empty_database, tmp_path)
    return tmp_path


@pytest.fixture
def make_rig(folder):
    with ExitStack() as rigs:
        yield lambda *dialect, **settings: rigs.enter_context(Rig(folder, *dialect, **settings))


@pytest.fixture
def rig(make_rig):
    return make_rig()


@pytest.fixture(params=["binance", "okx"])
def any_rig(request, make_rig):
    return make_rig(request.param)


@pytest.fixture
def inbox():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            server.received.append(json.loads(body) if body else self.path)
            server.answering.wait(30)
            self.send_response(server.statuses.pop(0) if server.statuses else server.status)
            self.end_headers()

        do_GET = do_POST

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.received, server.status, server.answering = [], 200, threading.Event()
        server.statuses = []  # for the next requests
        server.alerts = lambda: [got["message"] for got in server.received if "title" in got]
        server.address = f"127.0.0.1:{server.server_port}"
        server.answering.set()
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.answering.set()
        server.shutdown()
