"""The page of a plan."""

from typing import Any

import numpy as np

from bot.analysis.formats import Table, amount, in_bps, moment, percent
from bot.analysis.plan_tables import Plan, pace_name, plan_tables, within
from bot.analysis.record import DAY_S
from bot.pages.figures import BLUE, GREEN, ORANGE, Chart, Trace, label, numbers, view
from bot.pages.page import Page, Tile
from bot.pages.trading_charts import inventory_views


def plan_page(plan: Plan) -> Page:
    checks = [[check["level"], check["message"]] for check in plan["checks"]]
    tables = [
        *plan_tables(plan),
        Table("Checks", ["Result", "Check"], checks, left=(0, 1)),
        Table("The fit", [], [[text] for text in plan["fit_lines"]]),
    ]
    doubts = [message for level, message in checks if level != "ok"]
    charts = [(_schedule, plan["schedule"]["times"]), (_frontier, plan["frontier"])]
    return Page(
        kind="Plan",
        title=plan["name"],
        verdict=plan["verdict"],
        facts=[plan["strategy"], f"{moment(plan['starts_at'])} to {moment(plan['deadline'])} UTC"],
        caveats=[*filter(None, [plan["advice"], *doubts, " ".join(plan["notes"])])],
        tiles=_tiles(plan),
        charts=[draw(plan) for draw, content in charts if len(content)],
        tables=[table for table in tables if table.rows],
        closing="A plan sends no orders.",
    )


def _tiles(plan: Plan) -> list[Tile]:
    expected, currency = plan["expected"], plan["quote_currency"]
    tiles = [Tile("Value now", amount(sum(asset["value"] for asset in plan["assets"])), currency)]
    for key, name in (("cost", "Expected cost"), ("deviation", "Risk (standard deviation)")):
        if expected[key] is not None:
            tiles.append(
                Tile(name, in_bps(expected[f"{key}_bps"]), f"{amount(expected[key])} {currency}")
            )
    if expected["finishes_at"]:
        detail = f"90% within {within(plan, expected['mostly_done_at'])}"
        tiles.append(Tile("Done within", within(plan, expected["finishes_at"]), detail))
    elif expected["left_share"]:
        tiles.append(Tile("Left at the end", percent(expected["left_share"]), "as things stand"))
    elif expected["fair_value"] is not None:
        tiles.append(Tile("Fair value", amount(expected["fair_value"]), f"{currency}, net of risk"))
    return tiles


def _schedule(plan: Plan) -> Chart:
    start, end = plan["starts_at"].timestamp(), plan["deadline"].timestamp()
    inventory = np.array(plan["schedule"]["inventory"], dtype=np.float64)
    paths = {
        "TWAP": (np.array([start, end]), np.outer([1, 0], inventory[0])),
        "Plan": (start + np.array(plan["schedule"]["times"]) * DAY_S, inventory),
    }
    symbols = [asset["symbol"] for asset in plan["assets"]]
    prices = np.array([asset["price"] or 0 for asset in plan["assets"]], dtype=np.float64)
    views = inventory_views(paths, symbols, prices, plan["quote_currency"])
    return Chart("Schedule", views, "Holdings less target, if prices do what the model expects.")


def _frontier(plan: Plan) -> Chart:
    def points(name: str, rows: list[dict[str, Any]], **style: Any) -> Trace:
        return {
            "type": "scatter",
            "name": label(name),
            "x": numbers([row["deviation_bps"] for row in rows]),
            "y": numbers([row["cost_bps"] for row in rows]),
            "hovertext": [label(pace_name(plan, row)) for row in rows],
            "text": _labels(plan, rows),
            "hovertemplate": "%{hovertext}: %{y:.1f} ± %{x:.1f} bp<extra></extra>",
            "mode": "markers",
            "textposition": "top right",
            "cliponaxis": False,
        } | style

    rows = plan["frontier"]
    paces = [row for row in rows if row["urgency"] is not None]
    traces = [points("By urgency", paces, mode="lines+markers+text", line={"color": BLUE})]
    if best := [row for row in rows if row["best"] and not row["chosen"]]:
        traces.append(points("Best score", best, marker={"color": GREEN, "size": 13}))
    chosen = [row for row in rows if row["chosen"]]
    traces.append(points("Chosen", chosen, marker={"color": ORANGE, "size": 13}))
    across = {"title": {"text": "Standard deviation, bp"}, "rangemode": "tozero"}
    views = [view("Frontier", traces, "Expected cost, bp", across, hovermode="closest")]
    return Chart("Cost against risk", views, "Each point is an urgency. Trading sooner risks less.")


def _labels(plan: Plan, rows: list[dict[str, Any]]) -> list[str]:
    """Not on a point that crowds the one before it."""
    risks = [row["deviation_bps"] for row in rows]
    apart = np.abs(np.diff(risks, prepend=np.inf)) > 0.04 * max(risks)
    names = (label(pace_name(plan, row)) for row in rows)
    return [name if has_room else "" for name, has_room in zip(names, apart, strict=True)]
