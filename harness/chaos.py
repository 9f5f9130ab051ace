"""One seeded liquidation, with random faults, owner's commands and crashes."""

import random
from collections import Counter
from unittest import mock

from adapters import Unavailable
from adapters.ccxt import CcxtExchange
from adapters.sandbox import DIALECTS
from bot.errors import StoreUnavailable
from bot.store.sql_journal import SqlJournal
from harness.changes_of_mind import FickleOwner, SteadyOwner
from harness.rig import Crash, Rig

#: Each run of this many seeds has every dialect once as taker, and once as maker.
ROUND = 2 * len(DIALECTS)


def liquidate(folder, seed):
    """Asserts the promises, and returns counts of what happened."""
    chance, counts = random.Random(seed), Counter()
    dialect = list(DIALECTS)[seed % len(DIALECTS)]
    style = ("taker", "maker")[seed // len(DIALECTS) % 2]
    # The account holds more than is to be sold, so that the exchange would allow an oversale.
    settings = {"positions": {"BTC": chance.choice((0, 3))}} if DIALECTS[dialect].perpetual else {}
    if dialect == "binance":
        settings["fees_in"] = chance.choice(("received", "BNB"))
    with Rig(folder, dialect, seed=seed, rate_limits=True, band=None, **settings) as rig:
        assets = {"BTC": {"sell": "1"}, "ETH": {chance.choice(("sell", "buy")): "10"}}
        terms = {"name": f"chaos-{seed}", "schedule": {"horizon": "8m"}, "orders": {"style": style}}
        terms["strategy"] = {"name": chance.choice(("twap", "acou"))}
        terms["exchange"] = {"options": {"rate_limit": True}}
        rig.configure(assets, **terms)
        owner = FickleOwner(rig, seed, counts, assets, **terms) if seed % 5 > 2 else SteadyOwner()
        rig.one_request_at_a_time()
        rig.most_steps = 60
        rig.sandbox.random_faults(chance.choice((0.03, 0.1, 0.2)), seed)
        _plan_mishaps(rig, chance, counts)
        try:
            status = _run_to_the_end(rig, owner, chance, counts)
            if status["unsettled_orders"]:  # its last line says to run it again
                counts["ends with an order unknown"] += 1
                rig.sandbox.clear_faults()
                status = _run_to_the_end(rig, owner, chance, counts)
        finally:
            rig.clock.sleep(600)  # whatever was still on its way has arrived by now
            rig.check_books()
        owner.check(status)
        assert not status["unsettled_orders"]
        rig.check_holdings()
        assert status["state"] != "completed" or not any(
            a["remaining"] > 0.1 for a in status["assets"]
        )
        counts.update([status["state"], f"{dialect} {style}"])
        counts["faults"] = sum(bool(request.fault) for request in rig.sandbox.requests)
        counts["orders"], counts["fills"] = len(rig.placed()), len(rig.sandbox.trades)
    return counts


def _run_to_the_end(rig, owner, chance, counts):
    while True:
        try:
            owner.before_a_start()
            if (status := rig.run(**owner.flags))["ended_at"] and not owner.goes_on(status):
                return status
        except Crash:
            counts["crashes"] += 1
            rig.clock.sleep(chance.choice((0.1, 1, 20, 150)))
        except Unavailable:
            counts["starts that found no exchange"] += 1


def _plan_mishaps(rig, chance, counts):
    """The process dies just before or after a commit, an order or a cancel; or a commit fails."""
    calls, dying_at = 0, {chance.randrange(1, 120) for _ in range(chance.randint(1, 3))}
    dying_at.add(chance.randrange(1, 30))

    def perilous(owner, name):
        real = getattr(owner, name)

        def step():
            nonlocal calls
            calls += 1
            if calls in dying_at:
                raise Crash
            if name == "flush" and chance.random() < 0.01:
                counts["failed commits"] += 1
                raise StoreUnavailable("the connection was lost")

        def call(*arguments):
            step()
            result = real(*arguments)
            step()
            return result

        rig.enter_context(mock.patch.object(owner, name, call))

    perilous(SqlJournal, "flush")
    for name in ("place_many", "cancel"):
        perilous(CcxtExchange, name)

    for fault, delay in (
        ("invisible", {"count": chance.randint(2, 8)}),
        ("late", {"seconds": 130}),
    ):
        rig.sandbox.inject("place", fault, skip=chance.randrange(25), **delay)

    def market_and_owner(trader):
        for base in ("BTC", "ETH"):
            rig.sandbox.trade_through(base, chance.choice((0, 0, "0.4", 1)))
        if chance.random() < 0.03:
            rig.stop.set()

    rig.each_step = market_and_owner
