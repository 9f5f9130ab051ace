"""`plan`, `backtest` and `simulate`: the commands that look ahead, and send no order."""

from collections.abc import Iterator
from typing import Annotated, Any

import typer

from bot.cli.arguments import AsJson, ConfigFile, HtmlFile, Live
from bot.cli.output import answer, say, say_aside, show_check, show_table, show_titled
from bot.text import counted, to_json

BACKTEST_COLUMNS = {
    "mean_bps": "Mean",
    "std_bps": "Deviation",
    "score_bps": "Score",
    "certainty_equivalent_bps": "Certainty eq.",
    "tail_bps": "Worst 5%",
}


def plan(
    config: ConfigFile,
    live: Live = False,
    fit: Annotated[bool, typer.Option("--fit", help="Show the model's fit in detail.")] = False,
    html: HtmlFile = None,
    as_json: AsJson = False,
) -> None:
    """Check a config, and show what it should cost."""
    from bot.config.loading import load_config
    from bot.planning.findings import Finding, refuse_errors
    from bot.planning.plan import make_plan
    from bot.runner.logs import Log

    settings = load_config(config)
    result = make_plan(settings, live, Log(settings.name, every_order=False))
    if html:
        from bot.pages import write_plan

        write_plan(result, html)
        say_aside(f"Wrote {html}")
    answer(result, as_json, lambda _: _show_plan(result, fit))
    refuse_errors([Finding(**check) for check in result["checks"]])


def backtest(
    config: ConfigFile,
    strategies: Annotated[
        str, typer.Option(metavar="A,B", help="By default: the config's, almgren-chriss, twap.")
    ] = "",
    windows: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=100_000, help="So many periods, evenly spaced."),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Processes. By default, one a core.")
    ] = None,
    dask: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's cluster.")
    ] = None,
    html: HtmlFile = None,
    as_json: AsJson = False,
) -> None:
    """Compare strategies over periods of past prices."""
    from bot.cli.progress import progress_bars
    from bot.config.loading import load_config
    from bot.studies import backtest as study

    names = [name.strip() for name in strategies.split(",") if name.strip()]
    with progress_bars() as bars:
        task = bars.add_task("Backtest", total=None, note="reading the candles")

        def show(done: int, total: int) -> None:
            bars.update(task, completed=done, total=total, note=f"{done} of {total} runs")

        result = study.backtest(
            load_config(config), names, windows, jobs=jobs, dask=dask, on_progress=show
        )
    if html:
        from bot.pages import write_backtest

        write_backtest(result, html)
        say_aside(f"Wrote {html}")
    answer(result, as_json, lambda _: _show_backtest(result, windows))


def simulate(
    config: ConfigFile,
    paths: Annotated[int, typer.Option(metavar="N", min=2, max=10_000_000, help="Paths.")] = 10_000,
    live: Live = False,
    as_json: AsJson = False,
) -> None:
    """Run a Monte Carlo of the model.

    It gives the profit to expect if prices really followed it.
    """
    from bot.config.loading import load_config
    from bot.studies import simulation

    result = simulation.simulate(load_config(config), paths, live)
    if as_json:
        print(to_json(result))
        return
    say(f"{result['name']}: {paths:,} paths of the model, with {result['strategy']}", "bold")
    figures = {
        "Mean": result["mean"],
        "Its standard error": result["mean_se"],
        "Standard deviation": result["std"],
        "Mean of the worst 5%": result["tail"],
        "Certainty equivalent": result["certainty_equivalent"],
        "The same if it could trade both ways, free of fees and limits (θ)": result["theta"],
    } | {f"Percentile {rank}": value for rank, value in result["percentiles"].items()}
    rows = [(label, f"{value:,.2f}") for label, value in figures.items()]
    show_table(("Profit against the arrival prices", result["quote_currency"]), rows)


def _show_plan(plan: dict[str, Any], with_fit: bool) -> None:
    from bot.analysis.plan_tables import plan_tables

    say(plan["verdict"], "bold")
    if plan["advice"]:
        say(plan["advice"], "yellow")
    for note in plan["notes"]:
        say(note)
    for table in plan_tables(plan):
        show_titled(table)
    for line in _model_lines(plan, with_fit):
        say(line)
    say()
    for check in plan["checks"]:
        show_check(check["level"], check["message"])


def _model_lines(plan: dict[str, Any], with_fit: bool) -> Iterator[str]:
    value, is_arbitrage = plan["expected"]["fair_value"], plan["expected"]["cost"] is None
    if with_fit:
        yield from plan["fit_lines"]
    elif plan["fit"]:
        rank = plan["fit"]["rank"]
        found = counted(rank, "reverting combination") if rank else "no reversion to bet on"
        yield f"The model has {found}. For the detail, add --fit."
    if value is not None and (with_fit or is_arbitrage):
        yield (
            "After its costs and a charge for its risk, the run is worth "
            f"{value:+z,.2f} {plan['quote_currency']} against today's prices (its fair value)."
        )


def _show_backtest(result: dict[str, Any], asked_for: int | None) -> None:
    say(result["verdict"], "bold")
    rows = map(_backtest_row, result["summary"])
    show_table(("Cost in bp", "Completed", *BACKTEST_COLUMNS.values(), "Difference"), rows)
    baseline = result["baseline"]
    say(f"Differences are from {baseline}, period by period, ± one standard error.", "dim")
    say(f"The score is the mean plus {result['risk_price']:g} times the deviation.", "dim")
    say("A replay charges the bot's own model of impact, so it cannot confirm that model.", "dim")
    if asked_for and (had := result["summary"][0]["windows"]) < asked_for:
        say(f"The candles hold only {had} periods.", "yellow")


def _backtest_row(row: dict[str, Any]) -> list[str]:
    def figure(key: str, form: str = "{:z.1f}") -> str:
        return "" if row[key] is None else form.format(row[key])

    return [
        row["strategy"],
        f"{row['completed']} of {row['windows']}",
        *map(figure, BACKTEST_COLUMNS),
        figure("difference_bps", "{:+z.2f}") + figure("difference_se_bps", " ± {:.2f}"),
    ]
