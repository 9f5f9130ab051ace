"""The page of a plan."""

from typing import Any

import numpy as np

from bot.analysis.formats import MISSING, Table, amount, fixed, in_bps, moment, significant
from bot.analysis.record import DAY_S
from bot.pages.figures import Chart
from bot.pages.page import Page, Tile
from bot.pages.trading_charts import inventory_views
from bot.text import plain

Plan = dict[str, Any]


def plan_page(plan: Plan) -> Page:
    checks = [[check["level"], check["message"]] for check in plan["checks"]]
    tables = [
        _assets(plan),
        Table("The fit", [], [[text] for text in plan["fit_lines"]]),
        Table("Checks", ["Result", "Check"], checks, left=(0, 1)),
    ]
    return Page(
        kind="Plan",
        title=plan["name"],
        verdict=plan["verdict"],
        facts=[plan["strategy"], f"{moment(plan['starts_at'])} to {moment(plan['deadline'])} UTC"],
        caveats=[message for level, message in checks if level != "ok"],
        tiles=_tiles(plan),
        charts=[_schedule(plan)] if plan["schedule"] and len(plan["schedule"]["times"]) else [],
        tables=[table for table in tables if table.rows],
        closing="A plan sends no orders.",
    )


def _tiles(plan: Plan) -> list[Tile]:
    expected, currency, tiles = plan["expected"] or {}, plan["quote_currency"], []
    for key, label in (("cost", "Expected cost"), ("deviation", "Risk (standard deviation)")):
        if expected.get(f"{key}_bps") is not None:
            money = f"{amount(expected[key])} {currency}"
            tiles.append(Tile(label, in_bps(expected[f"{key}_bps"]), money))
        elif expected.get(key) is not None:
            tiles.append(Tile(label, amount(expected[key]), currency))
    if value := sum(asset["value"] or 0 for asset in plan["assets"]):
        tiles.append(Tile("Value now", amount(value), currency))
    if expected.get("fair_value") is not None:
        detail = f"{currency}, before fees and limits"
        tiles.append(Tile("Fair price less market value", amount(expected["fair_value"]), detail))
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


def _assets(plan: Plan) -> Table:
    rows = [
        [
            *(asset["symbol"], asset["side"], plain(asset["quantity"])),
            *(significant(asset["price"]), amount(asset["value"]), fixed(asset["impact_bps"], 2)),
            asset["impact_source"] or MISSING,
        ]
        for asset in plan["assets"]
    ]
    value = f"Value, {plan['quote_currency']}"
    headings = ["Asset", "Side", "Quantity", "Price", value, "Impact, bp", "Impact from"]
    return Table("The order", headings, rows, left=(0, 1, 6))
