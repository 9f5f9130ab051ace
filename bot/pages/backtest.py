"""The page of a backtest."""

from collections import defaultdict
from datetime import datetime
from typing import Any

import numpy as np

from bot.analysis.formats import Table, fixed, in_bps, moment, with_error
from bot.pages.figures import Chart, dots, label, line, numbers, view
from bot.pages.page import Page, Tile
from bot.text import counted

Costs = dict[str, dict[datetime, float]]  # by strategy and window

STATISTICS = {
    "mean_bps": "Mean",
    "std_bps": "Standard deviation",
    "score_bps": "Score",
    "certainty_equivalent_bps": "Certainty equivalent",
    "tail_bps": "Worst 5%",
}


def backtest_page(result: dict[str, Any]) -> Page:
    costs: Costs = defaultdict(dict)
    for window in sorted(result["windows"], key=lambda window: window["start"]):
        if window["shortfall_bps"] is not None:
            costs[window["strategy"]][window["start"]] = window["shortfall_bps"]
    charts = [_distribution(costs), _by_window(costs)] if costs else []
    if result["baseline"] in costs and len(costs) > 1:
        charts.append(_against_baseline(costs, result["baseline"]))
    return Page(
        kind="Backtest",
        title=result["name"],
        verdict=result["verdict"],
        facts=_facts(sorted({window["start"] for window in result["windows"]})),
        tiles=[
            Tile(row["strategy"], in_bps(row["mean_bps"]), f"mean; sd {in_bps(row['std_bps'])}")
            for row in result["summary"]
        ],
        charts=charts,
        tables=[_summary(result)],
        closing="Fills are simulated on past or simulated prices, with the bot's own impact model.",
    )


def _facts(starts: list[datetime]) -> list[str]:
    period = [f"starting {moment(starts[0])} to {moment(starts[-1])} UTC"] if starts else []
    return [counted(len(starts), "period"), *period]


def _distribution(costs: Costs) -> Chart:
    boxes = [
        {"type": "box", "name": label(name), "y": numbers(list(of.values())), "boxmean": True}
        for name, of in costs.items()
    ]
    views = [view("Shortfall", boxes, "bp", {"type": "category"}, showlegend=False)]
    return Chart(
        "Shortfall by strategy", views, "Quartiles, with the mean dashed. Lower is better."
    )


def _by_window(costs: Costs) -> Chart:
    traces = [
        dots(name, [start.timestamp() for start in of], list(of.values()), size=6, opacity=0.7)
        for name, of in costs.items()
    ]
    return Chart("Shortfall by period", [view("Shortfall", traces, "bp")], "A cost is positive.")


def _against_baseline(costs: Costs, baseline: str) -> Chart:
    traces = []
    for name, of in costs.items():  # the baseline too, so that each keeps its colour
        starts = [start for start in of if start in costs[baseline]]
        extra = np.cumsum([of[start] - costs[baseline][start] for start in starts])
        traces.append(line(name, [start.timestamp() for start in starts], extra))
    views = [view("Extra cost", traces, "bp, summed")]
    return Chart(f"Extra cost over {baseline}", views, "Summed period by period. Lower is better.")


def _summary(result: dict[str, Any]) -> Table:
    rows = [
        [
            *(row["strategy"], f"{row['completed']} of {row['windows']}"),
            *(fixed(row[key], 2) for key in STATISTICS),
            with_error(row["difference_bps"], row["difference_se_bps"]),
        ]
        for row in result["summary"]
    ]
    headings = ["Strategy", "Completed", *STATISTICS.values(), f"Over {result['baseline']}"]
    note = (
        f"The score is the mean plus {result['risk_price']:g} standard deviations. "
        "Differences are paired by period, ± one standard error."
    )
    return Table("Shortfall in basis points", headings, rows, note)
