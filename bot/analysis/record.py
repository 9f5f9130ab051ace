"""A run's fills, quotes and holdings, read into arrays."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any, cast

import numpy as np
import pandas as pd
import sqlalchemy as sa
from numpy.typing import NDArray

from bot.analysis.redenomination import in_new_unit, unit_changes
from bot.store import schema
from bot.store.runs import Run, rows_of

Array = NDArray[np.float64]
Leg = sa.Row[Any]

DAY_S = 86_400
DIRECTION = {"sell": 1, "buy": -1}  # the sign of q at the start
MOST_FITS, MOST_FIT_ENTRIES = 200, 1_000_000
MAPPED_BYTES = 2_000_000_000  # fills look their orders up at random, which thrashes a cache

FILLS = """
    SELECT asset_number AS leg, unix_time, tick, price, maker, fees, bid, ask,
        CASE side WHEN 'buy' THEN quantity ELSE -quantity END AS bought
    FROM fill_costs WHERE run_id = :run_id"""
INVENTORY = """
    SELECT asset_number AS leg, tick, bid, ask, holding,
        CASE asset_number WHEN 0 THEN unix_time ELSE 0 END AS unix_time
    FROM inventory_path WHERE run_id = :run_id"""
PAYMENTS = """
    SELECT l.number, p.time, p.kind, p.value FROM payments p
    JOIN legs l ON l.run_id = p.run_id AND l.symbol = p.symbol WHERE p.run_id = :run_id"""


@dataclass(frozen=True)
class Ticks:
    """A row for each recorded tick, and a column for each leg."""

    numbers: NDArray[np.int64]
    unix_times: Array
    quoted: Array  # the mid; NaN without a usable quote
    mid: Array  # the last usable one, or else the arrival price
    half_spread: Array
    inventory: Array  # q after the tick's orders
    new_unit: NDArray[np.bool_]  # from a split or a redenomination on; its quotes are left out


@dataclass(frozen=True)
class Record:
    run: Run
    legs: list[Leg]
    ticks: Ticks
    fills: pd.DataFrame  # the columns of FILLS, and those that `_place` and `_split` add
    payments: pd.DataFrame  # leg, row, kind, value
    fits: list[sa.Row[Any]]  # a sample, if there are many
    unit_changed: Collection[str]  # symbols

    @cached_property
    def arrival(self) -> Array:
        return _arrival(self.legs)

    @cached_property
    def start_inventory(self) -> Array:
        return _start_inventory(self.legs)

    @property
    def values(self) -> Array:
        """What each leg was asked to trade, at its arrival price."""
        return np.abs(self.start_inventory) * self.arrival

    @property
    def last_prices(self) -> Array:
        return self.ticks.mid[-1] if len(self.ticks.mid) else self.arrival

    @property
    def horizon_s(self) -> float:
        return float((self.run.deadline - self.run.starts_at).total_seconds())

    @property
    def is_arbitrage(self) -> bool:
        """With nothing to liquidate, a run is judged by its profit."""
        return not self.values.any() and any(leg.side == "both" for leg in self.legs)

    def by_leg(self, rows: pd.DataFrame, column: str) -> Array:
        """A column of fills or payments, summed for each leg."""
        sums = rows.groupby("leg")[column].sum().reindex(range(len(self.legs)), fill_value=0)
        return sums.to_numpy(dtype=np.float64)


def read_record(connection: sa.Connection, run: Run, *, with_fits: bool = True) -> Record:
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql(f"PRAGMA mmap_size = {MAPPED_BYTES}")
    legs = list(connection.execute(rows_of(schema.legs, run.id)))
    changes = unit_changes(connection, run)
    ticks = _arrange(_read_numbers(connection, INVENTORY, run), legs, changes)
    fills = _split(_place(_read_numbers(connection, FILLS, run), ticks), _arrival(legs))
    payments = _read_payments(connection, run, ticks)
    fits = _read_fits(connection, run, len(legs)) if with_fits else []
    return Record(run, legs, ticks, fills, payments, fits, changes.keys())


def _read_numbers(connection: sa.Connection, query: str, run: Run) -> pd.DataFrame:
    """Straight from the driver's cursor: there may be millions of rows."""
    with connection.execute(sa.text(query), {"run_id": run.id}) as result:
        columns, rows = list(result.keys()), cast(Any, result.cursor)
        cells = np.fromiter(chain.from_iterable(rows), np.float64)
    return pd.DataFrame(cells.reshape(-1, len(columns)), columns=columns).astype({"leg": int})


def _arrival(legs: list[Leg]) -> Array:
    return np.array([leg.arrival_price for leg in legs], dtype=np.float64)


def _start_inventory(legs: list[Leg]) -> Array:
    return np.array([DIRECTION.get(leg.side, 0) * leg.quantity for leg in legs], dtype=np.float64)


def _arrange(rows: pd.DataFrame, legs: list[Leg], changes: dict[str, float]) -> Ticks:
    numbers, row = np.unique(rows.tick.to_numpy(), return_inverse=True)

    def grid(values: "pd.Series[float]") -> Array:
        cells = np.full((len(numbers), len(legs)), np.nan)
        cells[row, rows.leg] = values
        return cells

    quoted, half_spread = grid((rows.bid + rows.ask) / 2), grid((rows.ask - rows.bid) / 2)
    times = grid(rows.unix_time)[:, 0] if legs else np.zeros(0)
    new_unit = np.zeros(quoted.shape, dtype=bool)
    for leg in legs:
        if noticed := changes.get(leg.symbol):
            mids, arrival = quoted[:, leg.number], float(leg.arrival_price)
            new_unit[:, leg.number] = in_new_unit(times, mids, arrival, noticed)
    quoted[new_unit] = half_spread[new_unit] = np.nan
    held = np.array([leg.start_holding for leg in legs], dtype=np.float64)
    return Ticks(
        numbers=numbers.astype(np.int64),
        unix_times=times,
        quoted=quoted,
        mid=_carried_on(quoted, _arrival(legs)),
        half_spread=_carried_on(half_spread, np.zeros(len(legs))),
        inventory=_carried_on(grid(rows.holding), held) - held + _start_inventory(legs),
        new_unit=new_unit,
    )


def _carried_on(cells: Array, before: Array) -> Array:
    return pd.DataFrame(np.vstack([before, cells])).ffill().to_numpy()[1:]


def _place(fills: pd.DataFrame, ticks: Ticks) -> pd.DataFrame:
    """A fill belongs to the tick it came in, and never to one before its order's."""
    ordered = np.maximum(np.searchsorted(ticks.numbers, fills.tick.fillna(0), "right") - 1, 0)
    quantity = fills.bought.abs()
    return fills.assign(
        quantity=quantity,
        value=quantity * fills.price,
        maker=fills.maker > 0,
        ordered=ordered,
        new_unit=ticks.new_unit[ordered, fills.leg] if len(ticks.numbers) else False,
        row=np.maximum(ordered, _rows_at(ticks, fills.unix_time.to_numpy())),
    )


def _split(fills: pd.DataFrame, arrival: Array) -> pd.DataFrame:
    """As in the `fill_costs` view, where SQLite would parse every number many times over."""
    bought, price = fills.bought, fills.price
    mid = ((fills.bid + fills.ask) / 2).fillna(price)
    touch = fills.ask.where(bought > 0, fills.bid).mask(fills.maker).fillna(price)
    return fills.assign(
        mid=mid,
        spread=bought * (touch - mid),
        impact=bought * (price - touch),
        timing=(bought * (mid - arrival[fills.leg])).mask(fills.new_unit, 0),
    )


def _rows_at(ticks: Ticks, unix_times: Array) -> NDArray[np.int64]:
    return np.maximum(np.searchsorted(ticks.unix_times, unix_times, "right") - 1, 0)


def _read_payments(connection: sa.Connection, run: Run, ticks: Ticks) -> pd.DataFrame:
    query = sa.text(PAYMENTS).columns(time=schema.payments.c.time.type)
    rows = connection.execute(query, {"run_id": run.id}).all()
    columns = {
        "leg": np.array([row.number for row in rows], dtype=int),
        "row": _rows_at(ticks, np.array([row.time.timestamp() for row in rows])),
        "kind": np.array([row.kind for row in rows], dtype=object),
        "value": np.array([row.value for row in rows], dtype=np.float64),
    }
    return pd.DataFrame(columns)


def _read_fits(connection: sa.Connection, run: Run, assets: int) -> list[sa.Row[Any]]:
    every = rows_of(schema.fits, run.id)
    times = connection.scalars(every.with_only_columns(schema.fits.c.time)).all()
    most = min(MOST_FITS, max(2, MOST_FIT_ENTRIES // max(assets, 1) ** 2))
    chosen = [times[row] for row in spread_evenly(len(times), most)]
    return list(connection.execute(every.where(schema.fits.c.time.in_(chosen))))


def spread_evenly(count: int, most: int) -> NDArray[np.int64]:
    """At most `most` of `count` rows, with the first and the last."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(np.int64)
