"""An owner who amends, finishes, cancels and continues at random, and keeps their own count."""

import random
from contextlib import suppress
from decimal import Decimal
from types import MappingProxyType
from unittest import mock

from adapters import Unavailable
from bot.errors import InputError
from bot.store.sql_journal import SqlJournal
from harness import kit

MOST_CHANGES, MOST_ATTEMPTS = 6, 3
SHARES = ("0.1", "0.4", "0.7", "1.3", "1.6")  # of the first amount


class SteadyOwner:
    """Leaves the run alone."""

    flags = MappingProxyType({})  # for `run`

    def before_a_start(self):
        """The config stays as it is."""

    def goes_on(self, status):
        return False

    def check(self, status):
        assert status["state"] != "cancelled"


class FickleOwner:
    """Acts just before any of the trader's commits, so also in mid-tick, and while it is down."""

    def __init__(self, rig, seed, counts, assets, **settings):
        self._rig, self._chance, self._counts = rig, random.Random(f"owner {seed}"), counts
        self._sides = {base: next(iter(keys)) for base, keys in assets.items()}
        self._first = {base: Decimal(keys[self._sides[base]]) for base, keys in assets.items()}
        self._versions = [(self._first, settings)]
        self._meant = [(0, self._first)]  # from which of the exchange's order requests on
        self._changes_left, self.flags = MOST_CHANGES, {}
        flush = SqlJournal.flush

        def act_and_flush(journal, run):
            self._act(0.12)
            flush(journal, run)

        rig.enter_context(mock.patch.object(SqlJournal, "flush", act_and_flush))

    def before_a_start(self):
        """The file that the trader is started with may be any version that asked for no less."""
        self._act(0.5)
        meant = self._meant[-1][1]
        stale = [v for v in self._versions if all(v[0].get(b, 0) >= meant[b] for b in meant)]
        amounts, settings = self._chance.choice(stale)
        self._rig.configure(self._assets(amounts), **settings)

    def goes_on(self, status):
        """Whether to continue a run that has ended."""
        is_short = status["state"] != "completed" and not status["unsettled_orders"]
        again = is_short and self._counts["continuations"] < MOST_ATTEMPTS - 1
        self._counts["continuations"] += again
        self.flags = {"continuing": again}
        return again

    def check(self, status):
        """By the exchange's ledger: an order was within what was meant when it was sent."""
        sandbox, placed = self._rig.sandbox, self._rig.placed()
        ends = [first for first, _ in self._meant[1:]] + [len(placed)]
        for base, side in self._sides.items():
            trades = [t for t in sandbox.trades if t.symbol == sandbox.market(base).symbol]
            assert all(trade.side == side for trade in trades), "it traded back"
            for (first, meant), end in zip(self._meant, ends, strict=True):
                sent = [request.client_id for request in placed[:end]]
                total = sum(trade.quantity for trade in trades if trade.client_id in sent)
                if any(trade.client_id in sent[first:] for trade in trades):
                    assert total <= meant.get(base, 0), "more than was meant"
            if status["state"] == "completed":
                assert total >= meant.get(base, 0) - Decimal("0.01"), "less than was meant"

    def _act(self, probability):
        if not self._changes_left or self._chance.random() >= probability:
            return
        act = self._chance.choice((self._amend, self._amend, self._finish, self._cancel))
        with suppress(InputError, Unavailable):  # refused, and so not meant
            act()
            self._changes_left -= 1

    def _amend(self):
        chance, (amounts, settings) = self._chance, self._versions[-1]
        amounts, base = dict(amounts), chance.choice(sorted(amounts))
        amounts[base] = self._first[base] * Decimal(chance.choice(SHARES))
        if len(amounts) > 1 and chance.random() < 0.15:
            del amounts[base]
        orders = {"style": chance.choice(("taker", "maker")), "jitter": chance.choice((0, 0.3))}
        others = ({}, {"orders": orders}, {"schedule": {"horizon": chance.choice(("5m", "12m"))}})
        settings = kit.merged(settings, chance.choice(others))
        self._rig.amend(self._assets(amounts), **settings)
        self._versions.append((amounts, settings))
        self._meant.append((len(self._rig.placed()), amounts))
        self._counts["amendments"] += 1

    def _finish(self):
        symbols = self._chance.choice(([], ["BTC"], ["ETH"]))
        within = self._chance.choice((None, kit.MINUTE / 3, 2 * kit.MINUTE))
        self._rig.ask_to_finish(*symbols, within=within)
        self._counts["finishes"] += 1

    def _cancel(self):
        self._rig.command("cancel")

    def _assets(self, amounts):
        return {base: {self._sides[base]: str(amount)} for base, amount in amounts.items()}
