"""The whole bot, through real ccxt, against the loopback exchange on a shared virtual clock."""

import threading
from collections import Counter
from contextlib import ExitStack
from decimal import Decimal
from unittest import mock

from adapters.clock import VirtualClock
from adapters.sandbox import Sandbox
from bot.config.loading import parse_config
from bot.planning.amendment import carry_out, propose
from bot.runner import scheduler
from bot.secrecy import KEY_VARIABLES
from bot.store.commands import leave_command
from bot.store.database import open_existing, transaction
from bot.store.finishing import leave_finish
from bot.store.runs import find_run
from bot.store.status import status_of
from bot.venues import connecting
from harness import kit


class Crash(BaseException):
    """The process dies here: nothing is cleaned up or written."""


class _OneByOne(ExitStack):
    map = staticmethod(map)

    def __init__(self, workers):
        super().__init__()


class Rig(ExitStack):
    most_steps = 2000

    def __init__(self, folder, dialect="binance", **settings):
        super().__init__()
        self.folder, self.clock, self.stop = folder, VirtualClock(kit.START), threading.Event()
        # The bot's pacing is off, and so are the limits. `band=None` is the exchange's own band.
        settings = {"rate_limits": False, "band": "0.8"} | settings
        self.sandbox = self.enter_context(Sandbox(dialect, self.clock, **settings))
        keys = self.sandbox.key, self.sandbox.secret, self.sandbox.password
        self._cues = {}
        self.each_step = lambda trader: None
        for patch in (
            mock.patch.object(connecting, "WallClock", return_value=self.clock),
            mock.patch.object(scheduler, "POLL_S", 0),
            mock.patch.dict("os.environ", dict(zip(KEY_VARIABLES, keys, strict=True))),
        ):
            self.enter_context(patch)
        self.configure()

    def configure(self, assets=None, **changes):
        """`assets` maps a base asset to its keys, or to the quantity to sell."""
        legs = [
            {"symbol": self.sandbox.market(base).symbol, "impact_bps": 10}
            | (keys if isinstance(keys, dict) else {"sell": keys})
            for base, keys in ({"BTC": "1", "ETH": "10"} if assets is None else assets).items()
        ]
        exchange = {"mode": "sandbox", "id": self.sandbox.exchange_id, "base_url": self.sandbox.url}
        table = kit.paper_table(
            exchange=exchange | {"options": {"rate_limit": False}},
            schedule={"start": None, "horizon": "10m"},
            strategy={"window": "1h"},
            assets=legs,
        )
        self.config = parse_config(kit.merged(table, changes), self.folder)
        return self

    def one_request_at_a_time(self):
        """Or else random faults would not repeat for a seed."""
        self.enter_context(mock.patch("adapters.parallel.ThreadPoolExecutor", _OneByOne))

    def after(self, minute, action, *arguments, **options):
        """Do this once, after the first step at or past that minute of the run."""
        self._cues.setdefault(minute, []).append(lambda: action(*arguments, **options))

    def run(self, **flags):
        self.stop.clear()
        self._steps = 0
        return kit.trade(self.config, self._stepped, self.stop, **flags)

    def command(self, word):
        engine = open_existing(self.config.database_url, writes=True)
        with engine.begin() as connection:
            leave_command(connection, find_run(connection, self.config.name), word)
        engine.dispose()

    def amend(self, assets=None, **changes):
        """As `configure`, and then `unwinder amend`. Returns what that would show."""
        proposal = propose(self.configure(assets, **changes).config, now=self.clock.now())
        carry_out(proposal)
        return proposal.amendment.changes

    def ask_to_finish(self, *symbols, within=None):
        with transaction(self.config.database_url, writes=True) as connection:
            row = find_run(connection, self.config.name)
            return leave_finish(connection, row, symbols, within, self.clock.now())

    def status(self):
        with transaction(self.config.database_url) as connection:
            return status_of(connection, find_run(connection, self.config.name))

    def rows(self, table, every_attempt=False):
        return kit.rows(self.config, table, every_attempt)

    def told(self, kind):
        """The minute and the message of each event of this kind."""
        return [(self.minute(e.time), e.message) for e in self.rows("events") if e.kind == kind]

    def minute(self, time):
        return (time - kit.START) / kit.MINUTE

    def placed(self, base=None):
        requests = [each for r in self.sandbox.requests if r.kind == "place" for each in r.each]
        return [r for r in requests if not base or r.symbol == self.sandbox.market(base).symbol]

    def check_books(self):
        """Our fills are the exchange's trades, and no client id was sent twice."""
        ours = Counter(
            (f.client_order_id, f.symbol, f.side, f.quantity, f.price, f.fee, f.fee_currency)
            for f in self.rows("fills", every_attempt=True)
        )
        theirs = Counter(
            (t.client_id, t.symbol, t.side, t.quantity, t.price, t.fee, t.fee_currency)
            for t in self.sandbox.trades
        )
        assert ours == theirs, "the ledgers differ"
        sent = [request.client_id for request in self.placed()]
        assert len(sent) == len(set(sent)), "an order was sent twice"
        assert set(sent) <= {o.client_order_id for o in self.rows("orders", every_attempt=True)}
        assert all(order.manual for order in self.sandbox.open_orders)
        asked, filled = Counter(), Counter()
        for leg in self.rows("legs", every_attempt=True):
            if leg.side in ("sell", "buy") and not self.config.strategy.two_way:
                asked[leg.symbol] = filled[leg.symbol] + leg.quantity
                filled[leg.symbol] += leg.filled
        for symbol, quantity in asked.items():
            assert abs(self.sandbox.traded(symbol)) <= quantity, "oversold"

    def check_holdings(self):
        for leg in self.rows("legs"):
            held = self.sandbox.positions if leg.perpetual else self.sandbox.balances
            assert leg.holding == held.get(leg.symbol if leg.perpetual else leg.base, Decimal(0))

    def finish(self, state="completed", **flags):
        status = self.run(**flags)
        assert status["state"] == state, status
        self.check_books()
        return status

    def _stepped(self, trader):
        self._steps += 1
        assert self._steps < self.most_steps, "the run does not end"
        for minute in sorted(self._cues):
            if minute <= self.minute(self.clock.now()):
                for action in self._cues.pop(minute):
                    action()
        self.each_step(trader)
        if trader.run.state == "paused" or not trader.recorded:
            self.clock.sleep(60)  # a real clock does not stand still


def crash():
    raise Crash
