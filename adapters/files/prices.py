"""A table's four prices: in their true order and scale, and sound."""

import numpy as np
from numpy.typing import NDArray

from adapters.files.formats.titles import FIXED_POINT
from adapters.files.options import PRICES
from adapters.files.producers import Producer
from adapters.files.table import LARGEST, Floats, Integers, Table

# Yahoo's opens and closes stray a little outside the day's range.
STRAY = 0.01
USUAL_ORDER = (*PRICES, "volume")
OTHER_ORDERS = (
    ("open", "close", "high", "low", "volume"),  # Bitfinex, KuCoin
    ("low", "high", "open", "close", "volume"),  # Coinbase
    ("volume", "close", "high", "low", "open"),  # Gate
)
LEAST_BILLIONTHS = 1e6
NO_PRICE = 2.0**63  # Databento's


def settle_prices(table: Table, times: Integers, producer: Producer) -> None:
    if table.layout.assumed and "volume" in table.columns:
        _find_order(table, times)
    _unscale(table, producer)


def reject_bad_prices(table: Table) -> None:
    for role in table.prices:
        prices = table.columns[role]

        def fault(row: int, role: str = role, prices: Floats = prices) -> str:
            what = "missing" if np.isnan(prices[row]) else f"{prices[row]:g}, which is not a price"
            return f"the {role} is {what}"

        table.reject(~((prices > 0) & (prices < LARGEST)), fault)
    if "open" in table.columns:
        _reject_bad_ranges(table)


def _reject_bad_ranges(table: Table) -> None:
    def fault(row: int) -> str:
        prices = ", ".join(f"{role} {table.columns[role][row]:.15g}" for role in PRICES)
        return f"the high and low do not hold the prices ({prices})"

    # Without a header, this is all that shows that the columns are in another order.
    table.reject(_outside(table.columns, 0 if table.layout.assumed else STRAY), fault)
    table.note("Kept with an open or close just outside the high and low", _outside(table.columns))


def _outside(columns: dict[str, Floats], leeway: float = 0) -> NDArray[np.bool_]:
    opened, high, low, close = (columns[role] for role in PRICES)
    beyond = np.maximum(np.maximum(opened, close) / high, low / np.minimum(opened, close)) - 1
    return (high < low) | (beyond > leeway)


def _find_order(table: Table, times: Integers) -> None:
    """Another exchange's order, if the usual one fails where that one holds."""
    if (misfits := _outside(table.columns).sum()) < 2:
        return
    for order in OTHER_ORDERS:
        renamed = dict(zip(order, USUAL_ORDER, strict=True))
        columns = {role: table.columns[usual] for role, usual in renamed.items()}
        if _outside(columns).sum() * 10 < misfits and _opens_follow_closes(columns, times):
            table.columns |= columns
            positions = table.layout.positions
            positions |= {role: positions[usual] for role, usual in renamed.items()}
            table.source.notes.append(f"The figures show the order to be {', '.join(order)}")
            return


def _opens_follow_closes(columns: dict[str, Floats], times: Integers) -> bool:
    """The range cannot tell an open from a close, but a candle opens near the last one's close."""
    opened, close = (columns[role][times.argsort()] for role in ("open", "close"))
    as_named, swapped = np.abs(opened[1:] - close[:-1]), np.abs(close[1:] - opened[:-1])
    return bool(np.sum(as_named < swapped) > 2 * np.sum(as_named > swapped))


def _unscale(table: Table, producer: Producer) -> None:
    """Prices in fixed point are whole numbers of a small unit."""
    closes = table.columns["close"]
    whole = not (closes % 1 > 0).any() and np.mean(closes >= LEAST_BILLIONTHS) >= 0.5
    digits = dict.fromkeys(producer.billionths if whole else (), 9)
    for role in table.columns:
        if stated := FIXED_POINT.search(table.layout.title(role)):
            digits[role] = int(stated[1])
    for role in digits.keys() & {*PRICES, "volume", "turnover"} & table.columns.keys():
        column = table.columns[role]
        table.columns[role] = np.where(column == NO_PRICE, np.nan, column / 10 ** digits[role])
    if "close" in digits:
        table.source.notes.append(f"Prices: in fixed point, with {digits['close']} decimals")
