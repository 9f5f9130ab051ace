"""Blockers, amendments and bans. It only adds tables, so revision 0002 can be read without it."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

TIME = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.create_table(
        "blockers",
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("symbol", sa.Text, nullable=False),
        sa.Column("code", sa.Text, nullable=False),
        sa.Column("since", TIME, nullable=False),
        sa.Column("detail", sa.Text, nullable=False),
        sa.PrimaryKeyConstraint("run_id", "symbol", name="pk_blockers"),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_blockers_run_id"),
    )
    op.create_table(
        "amendments",
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("number", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("time", TIME, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("details", sa.JSON, nullable=False),
        sa.Column("replaces", sa.JSON, nullable=False),
        sa.PrimaryKeyConstraint("run_id", "number", name="pk_amendments"),
        sa.ForeignKeyConstraint(["run_id"], ["runs.id"], name="fk_amendments_run_id"),
    )
    op.create_table(
        "bans",
        sa.Column("exchange", sa.Text, nullable=False),
        sa.Column("until", TIME, nullable=False),
        sa.PrimaryKeyConstraint("exchange", name="pk_bans"),
    )
