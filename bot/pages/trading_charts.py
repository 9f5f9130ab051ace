"""Charts of what a run did: inventory, fills, costs and profit."""

from typing import Any

import numpy as np
import pandas as pd

from bot.analysis.alternatives import twap_inventory
from bot.analysis.attribution import TRADING_PARTS
from bot.analysis.formats import amount, fixed
from bot.analysis.record import DAY_S, Array, Record
from bot.analysis.risk import profit_path
from bot.analysis.shortfall import PARTS
from bot.analysis.verdict import Report
from bot.pages import figures
from bot.pages.figures import BLUE, GREEN, GREY, ORANGE, Chart, Trace, dots, line, view

INVENTORY_STYLES: dict[str, dict[str, Any]] = {
    "TWAP": {"color": GREY, "dash": "dot", "width": 1.5},
    "Plan": {"color": f"{ORANGE}77", "width": 5},
    "Actual": {"color": BLUE},
}
COST_LABELS = {key: key.partition("_")[0].capitalize() for key in TRADING_PARTS}
Paths = dict[str, tuple[Array, Array]]  # Unix times, and q at each


def inventory_chart(record: Record) -> Chart:
    start, ticks = record.run.starts_at.timestamp(), record.ticks
    ends = np.array([0, record.horizon_s])
    paths: Paths = {}
    if not record.is_arbitrage:
        paths["TWAP"] = start + ends, twap_inventory(record, ends / DAY_S)
        if plan := record.run.plan:
            paths["Plan"] = start + np.array(plan["times"]) * DAY_S, np.array(plan["inventory"])
    edges = np.unique([0, *ticks.numbers, *ticks.numbers + 1])  # flat across missed ticks
    actual = np.vstack([record.start_inventory, ticks.inventory])[ticks.numbers.searchsorted(edges)]
    paths["Actual"] = start + edges * record.run.tick_s, actual
    symbols = [leg.symbol for leg in record.legs]
    views = inventory_views(paths, symbols, record.arrival, record.run.quote_currency)
    title = "Positions" if record.is_arbitrage else "Inventory against the plan"
    return Chart(title, views, "Holdings less target, with each trade drawn across its tick.")


def inventory_views(
    paths: Paths, symbols: list[str], prices: Array, currency: str
) -> list[dict[str, Any]]:
    def lines(measure: Any) -> list[Trace]:
        return [
            line(name, times, measure(inventory), **INVENTORY_STYLES[name])
            for name, (times, inventory) in paths.items()
        ]

    sizes = np.abs(np.vstack([inventory for _, inventory in paths.values()])).max(axis=0) * prices
    assets = [
        view(symbols[leg], lines(lambda q, leg=leg: q[:, leg]), symbols[leg].partition("/")[0])
        for leg in figures.largest(sizes)
        if sizes[leg]
    ]
    basket = view("Basket", lines(lambda q: np.abs(q) @ prices), f"Gross value, {currency}")
    return assets if len(assets) == 1 else [basket, *assets]


def price_chart(record: Record) -> Chart:
    rows, views = record.fills.groupby("leg").indices, []
    for number in figures.largest(record.values + record.by_leg(record.fills, "value")):
        ticks, arrival = record.ticks, record.arrival[number]
        traces = [
            line("Arrival", ticks.unix_times[[0, -1]], [arrival] * 2, **INVENTORY_STYLES["TWAP"]),
            line("Mid", ticks.unix_times, ticks.quoted[:, number], color=BLUE, width=1.5),
            *_fill_dots(record.fills.iloc[rows.get(number, [])]),
        ]
        views.append(view(record.legs[number].symbol, traces, record.run.quote_currency))
    note = "A dot's area is its quantity; fills close in time share one."
    return Chart("Prices and fills", views, note + figures.only_the_largest(len(record.legs)))


def cost_chart(record: Record, report: Report) -> Chart:
    traded = [report["assets"][leg] for leg in figures.largest(record.values)]
    traded = [asset for asset in traded if asset["side"] != "watch"]
    owners = [(asset["symbol"], asset) for asset in traded]
    if len(owners) != 1:
        owners.insert(0, ("Basket", report))
    views = [_cost_view(name, owner, report["quote_currency"]) for name, owner in owners]
    note = "Trading sums the bars before it. A cost is positive."
    return Chart("Where the cost came from", views, note)


def profit_chart(record: Record) -> Chart:
    profit = line("Profit", record.ticks.unix_times, profit_path(record), color=BLUE)
    views = [view("Profit", [profit], record.run.quote_currency)]
    return Chart("Profit", views, "After fees and funding, with positions marked at the mid.")


def _cost_view(name: str, owner: dict[str, Any], currency: str) -> dict[str, Any]:
    suffix, unit, spell = ("_bps", "bp", fixed) if owner["value"] else ("", currency, amount)
    parts = owner[f"trading_parts{suffix}"]
    steps = {label: parts[key] for key, label in COST_LABELS.items() if parts[key] or key in PARTS}
    totals = {"Trading": "trading_cost", "Market": "market_move", "Shortfall": "shortfall"}
    costs = [*steps.values(), *(owner[key + suffix] for key in totals.values())]
    waterfall = figures.bars(
        [*steps, *totals],
        costs,
        [spell(cost) for cost in costs],
        type="waterfall",
        measure=["relative"] * len(steps) + ["total", "relative", "total"],
        increasing={"marker": {"color": ORANGE}},
        decreasing={"marker": {"color": GREEN}},
        totals={"marker": {"color": BLUE}},
        connector={"line": {"color": GREY, "width": 1}},
    )
    return view(name, [waterfall], unit, {"type": "category"})


def _fill_dots(fills: pd.DataFrame) -> list[Trace]:
    sides = {("Sold", ORANGE): fills[fills.bought < 0], ("Bought", GREEN): fills[fills.bought > 0]}
    merged = {key: _merged(chosen) for key, chosen in sides.items() if len(chosen)}
    most = max((group.quantity.max() for group in merged.values()), default=1)
    return [
        dots(
            name,
            group.unix_time,
            group.value / group.quantity,
            color=colour,
            size=np.maximum(12 * np.sqrt(group.quantity / most), 3.5).round(1).tolist(),
            opacity=0.75,
            line={"width": 0},
        )
        for (name, colour), group in merged.items()
    ]


def _merged(fills: pd.DataFrame) -> pd.DataFrame:
    """One row for each tick, or for each stretch of ticks, so that no fill is left out."""
    stretch = fills.row // (fills.row.max() // figures.MOST_POINTS + 1)
    return fills.groupby(stretch).agg({"unix_time": "mean", "value": "sum", "quantity": "sum"})
