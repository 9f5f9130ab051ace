"""One seeded liquidation under faults that pass or last: is the owner told, and does it finish?

A stall is judged by the exchange's ledger alone, and an alert by what left for the owner's phone.
"""

import random
from collections import Counter
from unittest import mock

from adapters import Unavailable
from adapters.sandbox import DIALECTS
from bot.runner import alerts
from harness import kit
from harness.rig import Crash, Rig, crash

TICKS, STALLED_AFTER = 12, 3  # of a minute
FAULTS_END = TICKS * 2 // 3
AMOUNTS = {"BTC": 1, "ETH": 10}
KINDS = ("passing", "lasting", "passing", "lasting", "calm")
FOR_EVER = 10**6


def _troubles(sandbox, base):
    """By name: how each begins, and what ends it besides `clear_faults`."""

    def spoil(kind, fault="error"):
        return lambda: sandbox.inject(kind, fault, times=FOR_EVER), None

    def fall_unseen():
        sandbox.freeze_ticker(base)
        sandbox.set_price(base, sandbox.price(base) * 96 / 100)
        sandbox.inject("book", "error", times=FOR_EVER)

    troubles = {
        "orders refused": (sandbox.refuse_orders, None),
        "key refused": (sandbox.refuse_key, None),
        "HTTP 451": (lambda: sandbox.block(451), None),
        "HTTP 503": (lambda: sandbox.block(503), None),
        "holding vanishes": (lambda: sandbox.blank(base), None),
        "market halted": (lambda: sandbox.halt(base), lambda: sandbox.halt(base, False)),
        "empty quote": (lambda: sandbox.set_quote(base, 0, 0), lambda: sandbox.set_quote(base)),
        "frozen ticker": (fall_unseen, lambda: sandbox.freeze_ticker(base, False)),
        "no balances": spoil("account"),
        "orders lost": spoil("place", "timeout"),
        "no look-ups": spoil("look_up"),
    }
    if not sandbox.market(base).perpetual:
        locked = lambda: sandbox.lock(base, sandbox.balances[base]), lambda: sandbox.lock(base, 0)
        troubles["coins locked"] = locked
    return troubles


class Phone:
    """Stands in for the couriers, and keeps each alert with the minute that it left in."""

    def __init__(self, rig):
        self._rig, self.received = rig, []
        rig.enter_context(mock.patch.object(alerts, "alert_urls", return_value=(["phone"], [])))
        rig.enter_context(mock.patch.object(alerts, "Courier", return_value=self))

    def add(self, alert):
        self.received.append((self._rig.minute(self._rig.clock.now()), alert))

    def close(self, give_up_at):
        pass

    def was_told(self, symbol, first, last):
        """Of a stall or a halt that stood at some time between these minutes."""
        stands = False
        for minute, alert in self.received:
            if minute > last or (stands and minute > first):
                break
            if alert.body.startswith("Halted") or (
                symbol in alert.body and "Stalled" in alert.body
            ):
                stands = True
            elif alert.body.startswith(("Moving again", "Resumed")):
                stands &= alert.body.startswith("Moving") and symbol not in alert.body
        return stands


def endure(folder, seed):
    """Asserts promises 9 and 10 and the books, and returns counts of what happened."""
    chance, kind = random.Random(f"liveness {seed}"), KINDS[seed % len(KINDS)]
    dialect, style = chance.choice(list(DIALECTS)), chance.choice(("taker", "maker"))
    held = {"positions" if DIALECTS[dialect].perpetual else "balances": {"BTC": 3, "ETH": 30}}
    with Rig(folder, dialect, seed=seed, band=None, **held) as rig:
        rig.configure(
            {base: str(amount) for base, amount in AMOUNTS.items()},
            name=f"liveness-{seed}",
            schedule={"horizon": f"{TICKS}m"},
            strategy={"name": chance.choice(("twap", "almgren-chriss"))},
            orders={"style": style},
        ).one_request_at_a_time()
        rig.most_steps, phone, counts = 500, Phone(rig), Counter([f"{kind} runs"])
        resting = _play_the_market(rig, chance)
        if kind != "calm":
            _plan_faults(rig, chance, counts, lasting=kind == "lasting")
        status = _run_to_the_end(rig, counts)
        rig.check_books()
        counts["stalls"] = _check_stalls(rig, phone, resting, status)
        assert "watchdog_failed" not in kit.kinds(rig.config)
        if kind != "lasting":
            assert status["state"] == "completed", (
                f"a fault that passed ended it: {status['reason']}"
            )
        if kind == "calm":
            alarms = [alert.body for _, alert in phone.received if alert.level != "info"]
            assert phone.received
            assert not alarms, f"a false alarm: {alarms}"
        counts.update([status["state"]])
    return counts


def _play_the_market(rig, chance):
    """Returns, by symbol, the minutes in which one of our orders rested on the book."""
    resting = {symbol: [] for symbol in rig.config.symbols}

    def step(trader):
        for order in rig.sandbox.open_orders:
            resting[order.symbol].append(rig.minute(rig.clock.now()))
        for base in AMOUNTS:
            rig.sandbox.trade_through(base, chance.choice((0, 0, "0.4", 1)))

    rig.each_step = step
    return resting


def _plan_faults(rig, chance, counts, lasting):
    sandbox, endings = rig.sandbox, [rig.sandbox.clear_faults]
    for _ in range(chance.randint(1, 2)):
        troubles = _troubles(sandbox, chance.choice(list(AMOUNTS)))
        begin, end = troubles[name := chance.choice(sorted(troubles))]
        rig.after(chance.randrange(FAULTS_END - 2), begin)
        endings += [end] if end else []
        counts[f"fault: {name}"] += 1
    rig.after(
        0, sandbox.random_faults, chance.choice((0, 0, 0.03, 0.1)), chance.randrange(FOR_EVER)
    )
    rig.after(TICKS if lasting else FAULTS_END - 1, lambda: [end() for end in endings])
    if chance.random() < 0.3:
        rig.after(chance.randrange(FAULTS_END - 2), crash)


def _run_to_the_end(rig, counts):
    while True:
        try:
            return rig.run()
        except (Crash, Unavailable):
            counts["crashes"] += 1
            rig.clock.sleep(5)


def _check_stalls(rig, phone, resting, status):
    """Returns how many there were: spells with something left, no fill and no order resting."""
    stalls, end = 0, min(rig.minute(status["ended_at"]), TICKS)
    for base, amount in AMOUNTS.items():
        symbol = rig.sandbox.market(base).symbol
        trades = [trade for trade in rig.sandbox.trades if trade.symbol == symbol]
        well = sorted({-1, *resting[symbol], *(rig.minute(trade.time) for trade in trades)})
        is_finished = sum(trade.quantity for trade in trades) > 0.99 * amount
        for last_well, next_well in zip(well, well[1:] + [end] * (not is_finished), strict=False):
            due = int(last_well) + 1
            if min(next_well, end) > (limit := due + STALLED_AFTER + 2):
                stalls += 1
                assert phone.was_told(symbol, last_well, limit), f"a silent stall from minute {due}"
    return stalls
