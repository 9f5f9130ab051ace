"""The tables as the code sees them. A change here needs a revision in `migrations`."""

from typing import Any

from sqlalchemy import (
    JSON,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Integer,
    MetaData,
    Table,
    Text,
    UniqueConstraint,
)

from bot.store.types import Exact, FreeText, UtcTime

UNSETTLED = ("unknown", "open")  # the states of an order that may still fill

# Named constraints, so that a later migration can alter them on SQLite.
metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
    }
)


def _key(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, primary_key=True, autoincrement=False)


def _required(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


def _of_run(name: str, *parts: Any) -> Table:
    return Table(name, metadata, _key("run_id", ForeignKey("runs.id")), *parts)


runs = Table(
    "runs",
    metadata,
    Column("id", Integer, primary_key=True),
    _required("name", Text),
    _required("attempt", Integer),  # 1, then one more for each `run --new` or `--continue`
    # waiting, running, paused, halted; at the end completed, incomplete or cancelled
    _required("state", Text),
    Column("reason", FreeText),
    Column("command", Text),  # pause, resume or cancel, until the trader has obeyed it
    _required("mode", Text),
    _required("exchange", Text),
    _required("strategy", Text),
    _required("quote_currency", Text),
    _required("starts_at", UtcTime),
    _required("deadline", UtcTime),
    _required("tick_s", Double),
    _required("created_at", UtcTime),  # this and updated_at are real time, even in a replay
    _required("updated_at", UtcTime),
    Column("ended_at", UtcTime),
    _required("config", JSON),  # without the keys that can hold secrets
    _required("terms", JSON),  # what was fixed at the start: see `bot.engine.state.terms`
    # The expected path and cost: see `bot.planning.expectation`.
    Column("plan", JSON(none_as_null=True)),
    Column("checkpoint", JSON(none_as_null=True)),  # the trader's own memory; not for reading
    UniqueConstraint("name", "attempt"),
)

leases = _of_run(
    "leases",
    _required("token", Text),
    _required("host", Text),
    _required("pid", Integer),
    _required("process_started", Double),  # tells the holder from a later process with its pid
    _required("renewed_at", UtcTime),  # by the database's clock
)

legs = _of_run(
    "legs",
    _key("symbol", Text),
    _required("number", Integer),  # its row in every vector and matrix of the run
    _required("base", Text),
    _required("perpetual", Boolean),
    _required("side", Text),  # sell, buy, watch, or both for statistical arbitrage
    _required("quantity", Exact),  # asked for; 0 for watch and both
    _required("start_holding", Exact),  # the wallet's total, or the signed position
    _required("arrival_price", Exact),
    Column("impact_bps", Double),
    Column("impact_source", Text),  # config, order_book, volume or assumed
    _required("filled", Exact),
    _required("remaining", Exact),
    _required("holding", Exact),  # start_holding plus what the run's fills and fees add up to
    Column("note", FreeText),
)

fits = _of_run(
    "fits",
    _key("time", UtcTime),
    _required("estimator", Text),
    _required("rank", Integer),
    _required("observations", Integer),
    _required("note", FreeText),
    _required("parameters", JSON),  # `strategies.Fit.to_dict`
)

ticks = _of_run(
    "ticks",
    _key("number", Integer),  # from 0 at the start; a tick that was missed has no row
    _required("time", UtcTime),
    Column("policy", Text),  # the one that decided, which after a failure is a fallback
)

inventory = _of_run(
    "inventory",
    _key("tick", Integer),
    _key("symbol", Text),
    _required("time", UtcTime),
    Column("bid", Exact),  # before the tick's orders; null without a usable quote
    Column("ask", Exact),
    _required("wanted", Double),  # the policy's trade before lot rules; a sale is negative
    _required("holding", Exact),  # after the tick's orders, as in legs
    _required("remaining", Exact),
    Column("reason", Text),  # the code of whatever held this leg back in this tick
)

orders = _of_run(
    "orders",
    _key("number", Integer),
    _required("client_order_id", Text),
    Column("exchange_order_id", FreeText),
    _required("tick", Integer),
    _required("time", UtcTime),
    _required("send_by", UtcTime),
    _required("symbol", Text),
    _required("side", Text),
    _required("quantity", Exact),
    _required("price", Exact),  # the limit
    _required("post_only", Boolean),
    _required("reduce_only", Boolean),
    _required("bid", Exact),  # the quote it was decided on
    _required("ask", Exact),
    # unknown or open; then filled, cancelled (maybe part filled), refused, not_found or abandoned
    _required("state", Text),
    _required("filled", Exact),
    Column("reason", FreeText),
    Column("closed_at", UtcTime),
    UniqueConstraint("client_order_id"),
)

fills = _of_run(
    "fills",
    _key("number", Integer),
    _required("client_order_id", Text),
    _required("trade_id", FreeText),
    _required("time", UtcTime),
    _required("symbol", Text),
    _required("side", Text),
    _required("quantity", Exact),
    _required("price", Exact),
    _required("fee", Exact),
    _required("fee_currency", FreeText),
    Column("fee_value", Exact),  # in the quote currency, when booked; null if there was no price
    _required("maker", Boolean),
    UniqueConstraint("client_order_id", "trade_id"),
)

# Money that moved beside the fills: funding, and a fill's fees beyond its first currency.
payments = _of_run(
    "payments",
    _key("symbol", Text),
    _key("payment_id", FreeText),
    _required("time", UtcTime),
    _required("kind", Text),  # funding or fee
    _required("amount", Exact),  # positive when paid, like a fee
    _required("currency", FreeText),
    Column("value", Exact),  # as fee_value
)

# The market's own bars while the run lasted.
candles = _of_run(
    "candles",
    _key("symbol", Text),
    _key("time", UtcTime),
    _required("high", Double),
    _required("low", Double),
    _required("close", Double),
    Column("volume", Double),
    _required("bar_s", Double),
)

events = _of_run(
    "events",
    _key("number", Integer),
    _required("time", UtcTime),
    _required("level", Text),  # info, warning or error
    _required("kind", Text),
    Column("symbol", Text),
    _required("message", FreeText),
)

# The tables below came with revision 0003. A reader of an older database takes them as empty.

# What holds the run or a leg back now. The watchdog writes it, also while the trader is stuck.
blockers = _of_run(
    "blockers",
    _key("symbol", Text),  # empty for the run as a whole
    _required("code", Text),
    _required("since", UtcTime),
    _required("detail", FreeText),
)

# The owner's changes of mind. The checkpoint counts those that a trader has taken up.
amendments = _of_run(
    "amendments",
    _key("number", Integer),
    _required("time", UtcTime),
    _required("kind", Text),  # amend, finish, edit or continue
    _required("details", JSON),  # see `bot.engine.state.amendment`
    _required("replaces", JSON),  # the versions of the config that are earlier ones from here on
)

# A pause that an exchange demanded, which a restart must not cut short.
bans = Table("bans", metadata, _key("exchange", Text), _required("until", UtcTime))
