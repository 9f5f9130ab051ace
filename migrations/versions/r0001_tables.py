"""The tables. What each column means is in `bot.store.schema`."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

EXACT = sa.Numeric().with_variant(sa.Text(), "sqlite")
TIME = sa.DateTime(timezone=True)
TEXT, INTEGER, DOUBLE, BOOLEAN = sa.Text(), sa.Integer(), sa.Double[float](), sa.Boolean()


def required(**kinds: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name, kind in kinds.items()]


def optional(**kinds: Any) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name, kind in kinds.items()]


def unique(table: str, *columns: str) -> sa.UniqueConstraint:
    return sa.UniqueConstraint(*columns, name="_".join(["uq", table, *columns]))


def create_for_run(table: str, key: dict[str, Any], *parts: Any) -> None:
    op.create_table(
        table,
        sa.Column("run_id", INTEGER, nullable=False, autoincrement=False),
        *required(**key),
        *parts,
        sa.PrimaryKeyConstraint("run_id", *key, name=f"pk_{table}"),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name=f"fk_{table}_run_id"),
    )


def upgrade() -> None:
    op.create_table(
        "runs",
        *required(id=INTEGER, name=TEXT, attempt=INTEGER, state=TEXT),
        *optional(reason=TEXT, command=TEXT),
        *required(mode=TEXT, exchange=TEXT, strategy=TEXT, quote_currency=TEXT),
        *required(starts_at=TIME, deadline=TIME, tick_s=DOUBLE, created_at=TIME, updated_at=TIME),
        *optional(ended_at=TIME),
        *required(config=sa.JSON(), terms=sa.JSON()),
        *optional(plan=sa.JSON(), checkpoint=sa.JSON()),
        sa.PrimaryKeyConstraint("id", name="pk_runs"),
        unique("runs", "name", "attempt"),
    )
    create_for_run(
        "leases",
        {},
        *required(token=TEXT, host=TEXT, pid=INTEGER, process_started=DOUBLE, renewed_at=TIME),
    )
    create_for_run(
        "legs",
        {"symbol": TEXT},
        *required(number=INTEGER, base=TEXT, perpetual=BOOLEAN, side=TEXT),
        *required(quantity=EXACT, start_holding=EXACT, arrival_price=EXACT),
        *optional(impact_bps=DOUBLE, impact_source=TEXT),
        *required(filled=EXACT, remaining=EXACT, holding=EXACT),
        *optional(note=TEXT),
    )
    create_for_run(
        "fits",
        {"time": TIME},
        *required(estimator=TEXT, rank=INTEGER, observations=INTEGER, note=TEXT),
        *required(parameters=sa.JSON()),
    )
    create_for_run("ticks", {"number": INTEGER}, *required(time=TIME), *optional(policy=TEXT))
    create_for_run(
        "inventory",
        {"tick": INTEGER, "symbol": TEXT},
        *required(time=TIME),
        *optional(bid=EXACT, ask=EXACT),
        *required(wanted=DOUBLE, holding=EXACT, remaining=EXACT),
        *optional(reason=TEXT),
    )
    create_for_run(
        "orders",
        {"number": INTEGER},
        *required(client_order_id=TEXT),
        *optional(exchange_order_id=TEXT),
        *required(tick=INTEGER, time=TIME, send_by=TIME, symbol=TEXT, side=TEXT),
        *required(quantity=EXACT, price=EXACT, post_only=BOOLEAN, reduce_only=BOOLEAN),
        *required(bid=EXACT, ask=EXACT, state=TEXT, filled=EXACT),
        *optional(reason=TEXT, closed_at=TIME),
        unique("orders", "client_order_id"),
    )
    create_for_run(
        "fills",
        {"number": INTEGER},
        *required(client_order_id=TEXT, trade_id=TEXT, time=TIME, symbol=TEXT, side=TEXT),
        *required(quantity=EXACT, price=EXACT, fee=EXACT, fee_currency=TEXT),
        *optional(fee_value=EXACT),
        *required(maker=BOOLEAN),
        unique("fills", "client_order_id", "trade_id"),
    )
    create_for_run(
        "payments",
        {"symbol": TEXT, "payment_id": TEXT},
        *required(time=TIME, kind=TEXT, amount=EXACT, currency=TEXT),
        *optional(value=EXACT),
    )
    create_for_run(
        "candles",
        {"symbol": TEXT, "time": TIME},
        *required(high=DOUBLE, low=DOUBLE, close=DOUBLE),
        *optional(volume=DOUBLE),
        *required(bar_s=DOUBLE),
    )
    create_for_run(
        "events",
        {"number": INTEGER},
        *required(time=TIME, level=TEXT, kind=TEXT),
        *optional(symbol=TEXT),
        *required(message=TEXT),
    )
