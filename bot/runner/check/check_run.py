"""A check's orders are journalled as a small run of its own, beside the config's run."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

import numpy as np
import sqlalchemy as sa

from adapters.records import ZERO
from bot.config.sections import Asset, Config, StrategySection
from bot.config.values import Amount
from bot.engine import lifecycle
from bot.engine.context import Context, Listener
from bot.engine.execute.sending import Sender
from bot.engine.execute.sizing import Slice
from bot.engine.observe.booking import Ledger
from bot.engine.observe.settlement import Settlement
from bot.engine.state import Leg, Order, RunState, Schedule, Terms
from bot.engine.state.blockers import in_words
from bot.engine.state.legs import held
from bot.engine.state.orders import signed
from bot.errors import InputError
from bot.runner.check.offer import Offer
from bot.runner.startup import nap
from bot.store import claims
from bot.store.checkpoint import Checkpoint
from bot.store.database import (
    disposing,
    find_existing,
    open_for_trading,
    transaction_on,
)
from bot.store.lease import Lease
from bot.store.recovery import recover
from bot.store.runs import CHECK, Run, is_unfinished, latest_run
from bot.store.schema import runs
from bot.store.sql_journal import SqlJournal
from bot.text import counted, plain

PATIENCE = timedelta(minutes=2)  # with an order's fate, or with a slow exchange
TICK = timedelta(seconds=5)


class CheckRun(Listener):
    """The engine's own sending and settling, with a journal that commits to the check's run."""

    def __init__(self, outer: Context, engine: sa.Engine, lease: Lease, run: RunState) -> None:
        self.run, self.leg, self._ended = run, run.legs[0], list[Order]()
        config = _own_config(outer.config, self.leg)
        journal = SqlJournal(engine, lease, outer.clock, lambda: None)
        self.context = Context(config, outer.exchange, outer.clock, journal, self, outer.stop)
        self._settlement = Settlement(self.context, run, Ledger(self.context, run))

    def order_ended(self, order: Order) -> None:
        self._ended.append(order)

    def send(self, piece: Slice) -> Order:
        self._ended.clear()
        sender = Sender(self.context, self.run, self._settlement)
        setbacks = list(sender.send([piece], may_retry=False))
        sender.collect_fills()
        if not (orders := self._ended + self.run.unsettled):
            raise InputError(f"--trade cannot go on: {in_words(setbacks[0].code)}")
        return orders[-1]

    def settle(self) -> bool:
        """Cancels what rests, and waits for every order's end. False if one stays unknown."""
        context, give_up_at = self.context, self.context.clock.now() + PATIENCE
        self._settlement.distrust_resting_orders()
        while True:
            self._settlement.settle(everything=True)
            context.journal.commit(self.run)
            if not self.run.unsettled or context.clock.now() >= give_up_at:
                return not self.run.unsettled
            nap(context.clock, 1, context.stop)

    def end(self, reason: str | None) -> None:
        state = "incomplete" if reason else "completed"
        lifecycle.end(self.context, self.run, state, reason, self.context.clock.now())
        self.context.journal.commit(self.run)


def refuse_while_unfinished(config: Config) -> None:
    if engine := find_existing(config.database_url, writes=False, any_revision=True):
        with disposing(engine), transaction_on(engine) as connection:
            _refuse_beside_a_run(connection, config)


@contextmanager
def open_check_run(context: Context, offer: Offer) -> Iterator[CheckRun]:
    run, engine = _run_for(context, offer), open_for_trading(context.config.database_url)
    config = _own_config(context.config, run.legs[0])
    with disposing(engine):
        with transaction_on(engine) as connection:
            _refuse_beside_a_run(connection, context.config)
            last = latest_run(connection, config.name)
            checkpoint = Checkpoint.of(run, context.clock.now(), None)
            attempt = last.attempt + 1 if last else 1
            lease = claims.create_run(connection, config, attempt, run, None, checkpoint)
        with lease.held(engine):
            yield CheckRun(context, engine, lease, run)


def settle_earlier_checks(context: Context) -> Iterator[str]:
    """Finishes those that were killed, and says what became of their orders."""
    config = context.config
    if config.exchange.mode == "paper":
        return
    if not (engine := find_existing(config.database_url, writes=True, any_revision=True)):
        return
    with disposing(engine):
        with transaction_on(engine) as connection:
            query = runs.select().where(runs.c.name == _name(config), runs.c.strategy == CHECK)
            checks = connection.execute(query).all()
            rows = [row for row in checks if is_unfinished(connection, row)]
        for row in rows:
            if _is_same_account(config, row):
                yield _settle(context, engine, row)


def _settle(outer: Context, engine: sa.Engine, row: Run) -> str:
    with transaction_on(engine) as connection:
        lease, (run, _) = Lease(connection, row.id), recover(connection, row)
    with lease.held(engine):
        check_run = CheckRun(outer, engine, lease, run)
        is_settled = check_run.settle()
        check_run.end("it was interrupted")
    if is_settled:
        traded = f"{plain(check_run.leg.filled)} {check_run.leg.market.base}"
        return f"The orders of an interrupted check are settled, and traded {traded}"
    return (
        f"An interrupted check has {counted(len(run.unsettled), 'order')} still unknown in "
        f"{check_run.leg.symbol}; look at the exchange's open orders yourself"
    )


def _refuse_beside_a_run(connection: sa.Connection, config: Config) -> None:
    if (row := latest_run(connection, config.name)) and is_unfinished(connection, row):
        raise InputError(
            f"--trade sent no order: {config.name!r} is unfinished, and would take the check's "
            "orders for someone else's; let it end, or `unwinder cancel` it"
        )


def _is_same_account(config: Config, row: Run) -> bool:
    """Another exchange would say that it has no such order, and be believed."""
    then, now = row.config["exchange"], config.exchange
    is_same_kind = (":" in row.config["assets"][0]["symbol"]) == config.perpetuals
    return is_same_kind and all(
        then[key] == getattr(now, key) for key in ("mode", "id", "base_url")
    )


def _name(config: Config) -> str:
    return f"{config.name} ({CHECK})"


def _own_config(config: Config, leg: Leg) -> Config:
    amount: Any = {leg.side: Amount(leg.size, "")}
    return config.model_copy(
        update={
            "name": _name(config),
            "assets": [Asset.model_construct(symbol=leg.symbol, **amount)],
            "wallet": None,
            "strategy": StrategySection(name=CHECK),
        }
    )


def _run_for(context: Context, offer: Offer) -> RunState:
    market, inventory, now = offer.market, -signed(offer.side, offer.quantity), context.clock.now()
    leg = Leg(
        symbol=market.symbol,
        number=0,
        market=market,
        side=offer.side,
        start_inventory=inventory,
        start_holding=held(market, offer.account),
        arrival_price=offer.quote.mid,
        min_inventory=min(inventory, ZERO),
        max_inventory=max(inventory, ZERO),
        one_way=True,
        price=offer.quote.mid,
    )
    return RunState(Schedule(now, now + PATIENCE, TICK), Terms(np.eye(1), None, None, 0), [leg])
