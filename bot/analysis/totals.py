"""What a run brought in and what it cost, for the whole of it and for each leg."""

from datetime import datetime
from typing import Any

import numpy as np
import sqlalchemy as sa

from bot.analysis import attribution, shortfall
from bot.analysis.record import Array, Record, read_record
from bot.store.runs import find_run

Figures = dict[str, Any]

HEADLINES = (
    *("proceeds", "trading_cost", "trading_cost_bps", "market_move", "market_move_bps"),
    *("trading_cost_bps_of_traded", "shortfall", "shortfall_bps"),
)


def totals_of(record: Record) -> tuple[Figures, list[Figures]]:
    """The basket's figures, and each leg's."""
    parts = shortfall.parts_by_leg(record)
    columns = (
        shortfall.proceeds_by_leg(record, parts),
        record.by_leg(record.fills, "value"),
        record.values,
        parts,
        attribution.trading_parts_by_leg(record, parts),
        shortfall.paid_by_leg(record, "funding"),
    )
    basket = _describe(*(np.sum(column, axis=0) for column in columns))
    return basket, [_describe(*leg) for leg in zip(*columns, strict=True)]


def _describe(
    proceeds: float, traded: float, value: float, parts: Array, trading: Array, funding: float
) -> Figures:
    costs = shortfall.describe_costs(parts, value)
    split = attribution.describe_split(trading, costs)
    return {
        "proceeds": shortfall.money(proceeds),
        **costs,
        **split,
        # Over the whole order, a run that has hardly begun would look nearly free.
        "trading_cost_bps_of_traded": shortfall.bps(float(split["trading_cost"]), traded),
        "funding": shortfall.money(funding),
    }


class Totals:
    """A run is summed again only once its trader has written, so an ended one is summed once."""

    def __init__(self) -> None:
        self._summed: dict[int, tuple[datetime, Figures]] = {}

    def added_to(self, connection: sa.Connection, runs: list[Figures]) -> list[Figures]:
        """`runs` are rows of `list_runs`."""
        return [run | self._headlines(connection, run) for run in runs]

    def _headlines(self, connection: sa.Connection, listed: Figures) -> Figures:
        summed_at, figures = self._summed.get(listed["id"], (None, {}))
        if summed_at != listed["updated_at"]:
            run = find_run(connection, listed["name"], listed["attempt"])
            basket, _ = totals_of(read_record(connection, run, with_fits=False))
            figures = {key: basket[key] for key in HEADLINES}
            self._summed[run.id] = run.updated_at, figures
        return figures
