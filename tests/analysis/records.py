"""Writes made-up runs into a database, as the engine would have."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import numpy as np

from bot.analysis.record import read_record
from bot.analysis.report import analyse
from bot.config.database_url import parse_url
from bot.store import schema
from bot.store.database import open_for_trading
from bot.store.locate import reading
from strategies import Fit, OUModel

START = datetime(2024, 3, 1, tzinfo=UTC)
TICK = timedelta(hours=6)
HOSTILE = "</script><img src=x onerror=window.hacked=1><a href='x'>[/red]{{7*7}}%{y}&amp;"


def exact(number):
    return None if number is None else Decimal(str(number))


@dataclass
class Trade:
    """An order with one fill, or with none if `bought` is 0."""

    tick: int
    bought: float
    price: float
    fee: float = 0
    maker: bool = False
    order: dict = field(default_factory=dict)
    fill: dict = field(default_factory=dict)


@dataclass
class Leg:
    symbol: str
    side: str
    quantity: float
    mids: list  # one for each tick; None where there was no usable quote
    half_spread: float = 0
    trades: list = field(default_factory=list)
    eta: float = 0
    volume: float | None = None  # of each bar

    def bought(self, until):
        return sum((exact(t.bought) for t in self.trades if t.tick <= until), Decimal(0))

    def filled(self, until):
        return self.bought(until) * {"sell": -1, "buy": 1}.get(self.side, 0)

    def holdings(self, until):
        remaining = abs(exact(self.quantity) - self.filled(until))
        return {"holding": 1000 + self.bought(until), "remaining": remaining}

    def quote(self, tick):
        mid, half = exact(self.mids[tick]), exact(self.half_spread)
        return {"bid": mid and mid - half, "ask": mid and mid + half}


def store_run(url, legs, rows=None, terms=None, **run):
    """`rows` are added to the tables they are listed under. The deadline is four ticks away."""
    tables = defaultdict(list, {name: list(added) for name, added in (rows or {}).items()})
    for number, leg in enumerate(legs):
        tables["legs"].append(_leg(number, leg))
        tables["inventory"] += _inventory(leg)
        tables["candles"] += _candles(leg)
        for trade in leg.trades:
            _add_trade(tables, leg, trade, f"{run.get('name')}-{run.get('attempt')}")
    impact = np.diag([leg.eta for leg in legs]).tolist()
    terms = {"impact": impact, "risk_aversion": 0, "terminal_penalty": None} | (terms or {})
    engine = open_for_trading(parse_url(url))
    with engine.begin() as connection:
        added = connection.execute(schema.runs.insert(), run_row(terms=terms, **run))
        for name, table_rows in tables.items():
            for row in table_rows:
                owned = row | {"run_id": added.inserted_primary_key.id}
                connection.execute(schema.metadata.tables[name].insert(), owned)
    engine.dispose()
    return url


def report_of(url, name=None):
    with reading(url, name) as (connection, run):
        return analyse(connection, read_record(connection, run))


def run_row(**changes):
    return {
        "name": "worked",
        "attempt": 1,
        "state": "completed",
        "mode": "paper",
        "exchange": "paper",
        "strategy": "acou",
        "quote_currency": "USDT",
        "starts_at": START,
        "deadline": START + 4 * TICK,
        "tick_s": TICK.total_seconds(),
        "created_at": START,
        "updated_at": datetime.now(UTC),
        "config": {},
    } | changes


def fit_row(variances, spreads=(), tick=0):
    model = OUModel(np.zeros((len(variances),) * 2), np.ones(len(variances)), np.diag(variances))
    parameters = Fit(model, "ols", len(spreads), 100, "", tuple(spreads)).to_dict()
    described = {"estimator": "ols", "rank": len(spreads), "observations": 100, "note": ""}
    return described | {"time": START + tick * TICK, "parameters": parameters}


def payment_row(symbol, kind, amount, value, currency="USDT"):
    paid = {"amount": exact(amount), "currency": currency, "value": exact(value)}
    return paid | {"symbol": symbol, "kind": kind, "payment_id": kind, "time": START + TICK}


def blocker_rows(symbol, code, detail, tick=1):
    """The leg's, and the same for the run."""
    held = {"code": code, "detail": detail, "since": START + tick * TICK}
    return [held | {"symbol": owner} for owner in ("", symbol)]


def event_row(number, level, message):
    return {"number": number, "time": START, "level": level, "kind": "outage", "message": message}


def _leg(number, leg):
    return leg.holdings(len(leg.mids)) | {
        "symbol": leg.symbol,
        "number": number,
        "base": leg.symbol.partition("/")[0],
        "perpetual": ":" in leg.symbol,
        "side": leg.side,
        "quantity": exact(leg.quantity),
        "start_holding": Decimal(1000),
        "arrival_price": exact(leg.mids[0] if leg.mids else 1),
        "impact_bps": 10,
        "impact_source": "config",
        "filled": leg.filled(len(leg.mids)),
    }


def _inventory(leg):
    return [
        {"tick": tick, "symbol": leg.symbol, "time": START + tick * TICK, "wanted": 0}
        | {"reason": None if mid else "stale_quote"}
        | leg.quote(tick)
        | leg.holdings(tick)
        for tick, mid in enumerate(leg.mids)
    ]


def _candles(leg):
    """Each bar's typical price is the tick's mid, and each has more volume than the last."""
    return [
        {"symbol": leg.symbol, "time": START + tick * TICK, "bar_s": TICK.total_seconds()}
        | {"high": mid + 2, "low": mid - 1, "close": mid - 1}
        | {"volume": leg.volume and leg.volume * (tick + 1)}
        for tick, mid in enumerate(leg.mids)
        if mid
    ]


def _add_trade(tables, leg, trade, prefix):
    number, time = len(tables["orders"]), START + trade.tick * TICK
    quantity = abs(exact(trade.bought))
    common = {"number": number, "client_order_id": f"{prefix}-{number}", "symbol": leg.symbol}
    common |= {"time": time, "quantity": quantity, "price": exact(trade.price)}
    common |= {"side": "buy" if trade.bought > 0 else "sell"}
    order = {"tick": trade.tick, "send_by": time, "post_only": trade.maker, "reduce_only": False}
    order |= {"state": "filled", "filled": quantity} | leg.quote(trade.tick)
    tables["orders"].append(common | order | trade.order)
    if trade.bought:
        fee = {"fee": exact(trade.fee), "fee_currency": "USDT", "fee_value": exact(trade.fee)}
        fill = {"trade_id": str(number), "maker": trade.maker}
        tables["fills"].append(common | fee | fill | trade.fill)
