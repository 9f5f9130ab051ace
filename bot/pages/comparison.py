"""The page of `report --all`."""

from typing import Any

from bot.analysis.comparison_words import GROUP_TITLES, Comparison, comparison_tables
from bot.pages.figures import (
    BLUE,
    GREY,
    MOST_ASSETS,
    Chart,
    Trace,
    bars,
    label,
    largest,
    numbers,
    view,
)
from bot.pages.page import Page

CATEGORIES = {"type": "category"}


def comparison_page(result: Comparison) -> Page:
    return Page(
        kind="Report",
        title="Planned against actual cost",
        verdict=result["verdict"],
        caveats=result["caveats"],
        charts=[_chart(title, result[key]) for key, title in GROUP_TITLES.items() if result[key]],
        tables=comparison_tables(result),
    )


def _chart(title: str, rows: list[dict[str, Any]]) -> Chart:
    views = [
        view(venue, _traces([row for row in rows if row["venue"] == venue]), "bp", CATEGORIES)
        for venue in dict.fromkeys(row["venue"] for row in rows)
    ]
    note = "Means, ± one standard error."
    if len(rows) > MOST_ASSETS:
        note += f" At most {MOST_ASSETS} groups, those with most runs."
    return Chart(f"By {title.lower()}", views, note)


def _traces(rows: list[dict[str, Any]]) -> list[Trace]:
    rows = [rows[number] for number in largest([row["runs"] for row in rows])]
    names = [row["group"] for row in rows]
    planned, actual = ([row[key] for row in rows] for key in ("planned_bps", "actual_bps"))
    errors = {"array": numbers([row["actual_se_bps"] for row in rows]), "color": GREY, "width": 0}
    wrapped = [label(name).replace(" to ", " to<br>") for name in names]  # for a phone
    look = {"x": wrapped, "hoverinfo": "y+name", "yhoverformat": ".2f"}
    return [
        bars(names, planned, [], name="Planned", marker={"color": f"{GREY}99"}, **look),
        bars(names, actual, [], name="Actual", marker={"color": BLUE}, error_y=errors, **look),
    ]
