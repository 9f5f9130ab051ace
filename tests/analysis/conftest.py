import threading

import pytest
import typer
from typer.testing import CliRunner

from bot.cli.dashboard import dashboard
from bot.cli.export import export, runs
from bot.cli.report import report
from bot.config.database_url import parse_url
from bot.dashboard.access import Access
from bot.dashboard.server import Server
from bot.dashboard.site import Site
from bot.store.database import open_existing
from tests.analysis.cases import store_worked_case


@pytest.fixture
def url(tmp_path):
    return f"sqlite:///{tmp_path / 'unwinder.db'}"


@pytest.fixture
def worked(url):
    return store_worked_case(url)


@pytest.fixture
def command():
    """Runs a command and gives its standard output. An `InputError` comes through."""
    app = typer.Typer()
    for function in (report, export, runs, dashboard):
        app.command()(function)

    def run(*arguments):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout

    return run


@pytest.fixture
def serve():
    """Starts dashboards on free loopback ports."""
    started = []

    def start(url, name=None, token=None):
        engine = open_existing(parse_url(url))
        server = Server(Site(engine, name), Access("127.0.0.1", token), port=0)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        started.append((server, engine))
        return server

    yield start
    for server, engine in started:
        server.shutdown()
        server.server_close()
        engine.dispose()
