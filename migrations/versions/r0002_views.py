"""The views that `docs/sql.md` documents.

They give the same values on SQLite and PostgreSQL: floats, ISO 8601 text, and 0 or 1 for a flag.
A later revision that rebuilds a table must drop them first and create them again.
"""

from alembic import op

revision = "0002"
down_revision = "0001"

RUN = "r.id AS run_id, r.name AS run_name, r.attempt"
UNIX_EPOCH_JULIAN_DAY = 2440587.5


def real(column: str) -> str:
    return f"CAST({column} AS DOUBLE PRECISION)"


def flag(condition: str) -> str:
    return f"CASE WHEN {condition} THEN 1 ELSE 0 END"


def times(column: str) -> str:
    if op.get_context().dialect.name == "sqlite":
        text = f"replace({column}, ' ', 'T') || 'Z'"
        milliseconds = f"(julianday({column}) - {UNIX_EPOCH_JULIAN_DAY}) * 86400000"
    else:
        text = f"""to_char({column} AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS.US"Z"')"""
        milliseconds = f"extract(epoch FROM {column}) * 1000"
    return f"{text} AS time, {real(f'round({milliseconds})')} / 1000 AS unix_time"


def mid(table: str) -> str:
    return f"({real(f'{table}.bid')} + {real(f'{table}.ask')}) / 2"


def fill_costs() -> str:
    quantity, price = real("f.quantity"), real("f.price")
    bought = f"CASE f.side WHEN 'buy' THEN {quantity} ELSE -{quantity} END"
    far_side = real("CASE f.side WHEN 'buy' THEN o.ask ELSE o.bid END")
    touch = f"COALESCE(CASE WHEN NOT f.maker THEN {far_side} END, {price})"
    decided = f"COALESCE({mid('o')}, {price})"
    return f"""
        SELECT {RUN}, f.number, {times("f.time")}, o.tick, f.symbol, l.number AS asset_number,
            f.side, {quantity} AS quantity, {price} AS price, {flag("f.maker")} AS maker,
            {real("o.bid")} AS bid, {real("o.ask")} AS ask, {real("f.fee_value")} AS fees,
            {bought} * ({touch} - {decided}) AS spread,
            {bought} * ({price} - {touch}) AS impact,
            {bought} * ({decided} - {real("l.arrival_price")}) AS timing,
            f.trade_id, f.client_order_id
        FROM fills f
        JOIN runs r ON r.id = f.run_id
        JOIN legs l ON l.run_id = f.run_id AND l.symbol = f.symbol
        LEFT JOIN orders o ON o.client_order_id = f.client_order_id"""


def cost_entries() -> str:
    """One row for each leg, fill and payment, to be summed."""
    quantity, remaining, arrival = real("l.quantity"), real("l.remaining"), real("l.arrival_price")
    last = f"""COALESCE((
        SELECT {mid("i")} FROM inventory i
        WHERE i.run_id = l.run_id AND i.symbol = l.symbol AND i.bid IS NOT NULL
        ORDER BY i.tick DESC LIMIT 1), {arrival})"""
    short_of_target = f"CASE WHEN {real('l.filled')} > {quantity} THEN -1 ELSE 1 END * {remaining}"
    to_sell = f"""CASE l.side WHEN 'sell' THEN {short_of_target} WHEN 'buy' THEN -{short_of_target}
        ELSE {real("l.holding")} - {real("l.start_holding")} END"""
    paid = f"COALESCE({real('value')}, 0)"
    return f"""
        SELECT l.run_id, l.symbol, {quantity} * {arrival} AS value,
            {remaining} * {arrival} AS remaining_value, 0 AS fees, 0 AS spread, 0 AS impact,
            0 AS timing, {to_sell} * ({arrival} - {last}) AS opportunity, 0 AS funding,
            0 AS unvalued
        FROM legs l
        UNION ALL
        SELECT run_id, symbol, 0, 0, COALESCE(fees, 0), spread, impact, timing, 0, 0,
            {flag("fees IS NULL")}
        FROM fill_costs
        UNION ALL
        SELECT run_id, symbol, 0, 0, {flag("kind = 'fee'")} * {paid}, 0, 0, 0, 0,
            {flag("kind = 'funding'")} * {paid}, {flag("value IS NULL")}
        FROM payments"""


def summed_costs(keys: str) -> str:
    parts = ["fees", "spread", "impact", "timing", "opportunity"]
    sums = [f"{real(f'SUM({name})')} AS {name}" for name in ["value", "remaining_value", *parts]]
    shortfall = f"SUM({' + '.join(parts)})"
    return f"""
        SELECT e.run_id, r.name AS run_name, r.attempt, {keys}, {", ".join(sums)},
            {shortfall} AS shortfall, 1e4 * {shortfall} / NULLIF(SUM(value), 0) AS shortfall_bps,
            {real("SUM(funding)")} AS funding, SUM(unvalued) AS unvalued
        FROM ({cost_entries()}) e
        JOIN runs r ON r.id = e.run_id
        GROUP BY e.run_id, r.name, r.attempt, {keys}"""


def order_outcomes() -> str:
    return f"""
        SELECT {RUN}, o.number, {times("o.time")}, o.tick, o.symbol, o.side,
            {real("o.quantity")} AS quantity, {real("o.price")} AS limit_price,
            {flag("o.post_only")} AS post_only, o.state, {real("o.filled")} AS filled, o.reason,
            o.client_order_id, o.exchange_order_id
        FROM orders o
        JOIN runs r ON r.id = o.run_id"""


def inventory_path() -> str:
    return f"""
        SELECT {RUN}, i.tick, {times("i.time")}, i.symbol, l.number AS asset_number,
            {real("i.bid")} AS bid, {real("i.ask")} AS ask, {real("i.holding")} AS holding,
            {real("i.remaining")} AS remaining, i.reason
        FROM inventory i
        JOIN runs r ON r.id = i.run_id
        JOIN legs l ON l.run_id = i.run_id AND l.symbol = i.symbol"""


def upgrade() -> None:
    views = {
        "fill_costs": fill_costs(),
        "asset_costs": summed_costs("symbol"),
        "run_costs": summed_costs("state, mode, strategy, quote_currency"),
        "order_outcomes": order_outcomes(),
        "inventory_path": inventory_path(),
    }
    for name, query in views.items():
        op.get_bind().exec_driver_sql(f"CREATE VIEW {name} AS {query}")
