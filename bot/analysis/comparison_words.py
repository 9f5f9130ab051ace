"""The comparison of runs in sentences and tables, for the terminal and the page."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from scipy.special import stdtrit

from bot.analysis.formats import Table, fixed, in_bps, in_currency, with_error
from bot.text import counted

Comparison = dict[str, Any]

GROUP_TITLES = {
    "by_asset": "Asset",
    "by_size": "Size",
    "by_volume_share": "Share of daily volume",
    "by_style": "Style",
}
CONFIDENCE = 0.95


def verdict(result: Comparison) -> str:
    if not result["overall"]:
        return "No run here was completed on its plan's terms, so there is nothing to compare yet."
    return " ".join(f"{_average(row)}. {_judgement(row)}." for row in result["overall"])


def caveats(result: Comparison) -> Iterator[str]:
    if reasons := Counter(run["left_out"] for run in result["runs"] if run["left_out"]):
        counts = ", ".join(f"{reason} ({count})" for reason, count in reasons.items())
        yield f"Left out of the averages: {counts}."
    venues = {row["venue"] for row in result["overall"]}
    if "live" in venues:
        yield (
            "A live run's actual cost takes its lasting impact from our own estimate. Only the "
            "shortfall, over many runs, can confirm that."
        )
    if venues - {"live"}:
        yield (
            "Pretend fills cannot confirm the plan: a replay charges our own impact model, and "
            "elsewhere they do not move the market."
        )


def comparison_tables(result: Comparison) -> list[Table]:
    note = (
        "In basis points: the mean over runs, ± one standard error where there are two or more. "
        "Actual is what trading cost; the shortfall adds what the market did."
    )
    tables = [Table("All runs", *_cells("Venue", result["overall"], "venue"), note)]
    for venue in (row["venue"] for row in result["overall"]):
        for key, title in GROUP_TITLES.items():
            rows = [row for row in result[key] if row["venue"] == venue]
            tables.append(Table(f"By {title.lower()}: {venue}", *_cells(title, rows, "group")))
    return [table for table in (*tables, _each_run(result["runs"])) if table.rows]


def _average(row: dict[str, Any]) -> str:
    costs = f"{in_bps(row['actual_bps'])}, against {in_bps(row['planned_bps'])} planned"
    return f"Over {counted(row['runs'], 'run')} ({row['venue']}), trading cost {costs}"


def _judgement(row: dict[str, Any]) -> str:
    difference, error = row["difference_bps"], row["difference_se_bps"]
    if error is None:
        return "One run gives no standard error"
    if fixed(difference) == fixed(0):
        return "That is level with the plan"
    size = f"{with_error(abs(difference), error)} bp"
    if abs(difference) <= stdtrit(row["runs"] - 1, (1 + CONFIDENCE) / 2) * error:  # Student's t
        return f"The difference of {size} is within luck"
    return f"That is {size} {'over' if difference > 0 else 'under'} the plan, beyond chance"


def _cells(
    heading: str, rows: list[dict[str, Any]], name: str
) -> tuple[list[str], list[list[str]]]:
    means = ("actual", "difference", "shortfall")
    return [heading, "Runs", "Planned", *map(str.capitalize, means)], [
        [row[name], str(row["runs"]), fixed(row["planned_bps"], 2)]
        + [with_error(row[f"{key}_bps"], row[f"{key}_se_bps"]) for key in means]
        for row in rows
    ]


def _actual(run: dict[str, Any]) -> str:
    return "trading_cost_bps" if run["state"] == "completed" else "trading_cost_bps_of_traded"


def _each_run(runs: list[dict[str, Any]]) -> Table:
    rows = [
        [run["name"], str(run["attempt"]), in_currency(run["proceeds"], run["quote_currency"])]
        + [fixed(run[key], 2) for key in ("planned_cost_bps", _actual(run), "shortfall_bps")]
        + [run["venue"], run["left_out"] or ""]
        for run in runs
    ]
    headings = ["Run", "Attempt", "Proceeds", "Planned, bp", "Actual, bp", "Shortfall, bp"]
    note = "An unfinished run's actual cost is in basis points of what it traded."
    return Table("Each run", [*headings, "Venue", "Left out as"], rows, note, left=(0, 6, 7))
