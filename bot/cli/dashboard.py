"""`unwinder dashboard`."""

import os
from typing import Annotated

import typer

from bot.cli.target import RunName, Target


def dashboard(
    target: Target,
    name: RunName = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 8050,
    host: Annotated[
        str, typer.Option(help="Beyond loopback, set UNWINDER_DASHBOARD_TOKEN.")
    ] = "127.0.0.1",
) -> None:
    """Serve the report, kept current.

    It only reads, and also has /healthz and Prometheus /metrics.
    """
    from bot.dashboard.access import TOKEN_VARIABLE, Access
    from bot.dashboard.server import Server
    from bot.dashboard.site import Site
    from bot.store.database import explaining_failures, open_existing
    from bot.store.locate import locate
    from bot.store.runs import find_run

    access = Access(host, os.environ.get(TOKEN_VARIABLE) or None)
    url, shown = locate(target, name)
    engine = open_existing(url)
    try:
        if name:  # a config's own run may not have started yet, but a name given here is checked
            with explaining_failures(url), engine.connect() as connection:
                find_run(connection, name)
        with Server(Site(engine, shown), access, port) as server:
            print(f"The dashboard is at {server.url} (Ctrl-C stops it)", flush=True)
            server.serve_forever()
    finally:
        engine.dispose()
