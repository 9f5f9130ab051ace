"""The commands, in the order that `--help` lists them."""

from typing import Annotated

import typer

from bot.cli import (
    amending,
    check,
    dashboard,
    data,
    export,
    report,
    sandbox,
    setting_up,
    steering,
    studies,
    trading,
)

app = typer.Typer(
    help="Works a basket of orders on an exchange by a deadline, then shows what that cost.",
    epilog="New here? Try: unwinder demo",
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"unwinder {version('unwinder')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


for command in (
    trading.demo,
    setting_up.init,
    studies.plan,
    check.check,
    trading.run,
    steering.status,
    steering.pause,
    steering.resume,
    steering.cancel,
    amending.amend,
    amending.finish,
    report.report,
    dashboard.dashboard,
    export.export,
    export.runs,
    studies.backtest,
    studies.simulate,
    sandbox.sandbox,
    setting_up.plugins,
    setting_up.upgrade,
):
    app.command()(command)
app.add_typer(data.app, name="data")
