import threading
from contextlib import ExitStack

import pytest
import typer
from typer.testing import CliRunner

from bot.cli.dashboard import dashboard
from bot.cli.export import export, runs
from bot.cli.report import report
from bot.config.database_url import parse_url
from bot.dashboard.access import Access
from bot.dashboard.app import open_app
from bot.dashboard.server import Server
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
    with ExitStack() as stack:

        def start(url, name=None, token=None, controls=False):
            access = Access("127.0.0.1", token, controls)
            app = stack.enter_context(open_app(parse_url(url), name, access))
            server = Server(app, access.host, port=0)
            (thread := threading.Thread(target=server.serve_forever, daemon=True)).start()
            stack.callback(thread.join)
            stack.callback(setattr, server, "should_exit", True)
            return server

        yield start
