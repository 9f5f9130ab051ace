"""`unwinder dashboard`."""

import os
from typing import Annotated

import typer

from bot.cli.arguments import RunName, Target


def dashboard(
    target: Target,
    name: RunName = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 8050,
    host: Annotated[
        str, typer.Option(help="Beyond loopback, set UNWINDER_DASHBOARD_TOKEN.")
    ] = "127.0.0.1",
    controls: Annotated[
        bool,
        typer.Option(
            "--controls", help="Add pause, resume, finish and cancel. They always need the token."
        ),
    ] = False,
) -> None:
    """Serve the report, kept current.

    It also has /healthz and Prometheus /metrics. Without --controls it only reads.
    """
    from bot.dashboard.access import TOKEN_VARIABLE, Access
    from bot.dashboard.app import open_app
    from bot.dashboard.server import Server
    from bot.store.locate import locate, reading

    access = Access(host, os.environ.get(TOKEN_VARIABLE) or None, controls)
    if name:  # a config's own run may not have started yet, but a name given here is checked
        with reading(target, name):
            pass
    with open_app(*locate(target, name), access) as app:
        server = Server(app, host, port)
        print(f"The dashboard is at {server.url} (Ctrl-C stops it)", flush=True)
        server.serve_forever()
