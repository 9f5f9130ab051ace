"""The real command on the wall clock, against the loopback exchange: signals, rivals, standbys."""

import json
import os
import signal
import subprocess
import time
from datetime import timedelta

import pytest
import sqlalchemy as sa

from adapters.sandbox import Sandbox
from bot.config.loading import load_config
from bot.secrecy import KEY_VARIABLES
from bot.store.database import open_existing
from bot.store.schema import leases
from bot.venues.wall_clock import WallClock
from harness import kit

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")


class Bots:
    def __init__(self, folder, sandbox):
        self.path, self.sandbox, self.started = folder / "config.toml", sandbox, []
        self.configure()

    def configure(self, **changes):
        table = kit.paper_table(
            exchange={"mode": "sandbox", "id": "binance", "base_url": self.sandbox.url},
            schedule={"start": None, "horizon": "4s", "tick": "500ms"},
            strategy={"window": "1h"},
            limits={"grace": "60s"},
        )
        self.config = load_config(kit.write_config(self.path, kit.merged(table, changes)))

    def start(self, *flags):
        process = subprocess.Popen(
            [kit.UNWINDER, "run", self.path, "--json", *flags],
            env=os.environ | dict.fromkeys(KEY_VARIABLES, self.sandbox.key),
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )
        self.started.append(process)
        return process

    def signal_at_order(self, count, number, moment="after"):
        def hook(request, now):
            if request.kind == "place" and now == moment and len(self.placed) == count:
                self.started[0].send_signal(number)
                time.sleep(0.3)  # so that the signal lands before the reply does

        self.sandbox.on_request(hook)

    @property
    def placed(self):
        return [request for request in self.sandbox.requests if request.kind == "place"]

    def check_completed(self, process):
        output, log = process.communicate(timeout=90)
        assert (process.returncode, json.loads(output)["state"]) == (0, "completed"), log
        assert self.sandbox.traded("BTC") == -2
        ours = [(fill.client_order_id, fill.quantity) for fill in kit.rows(self.config, "fills")]
        assert sorted(ours) == sorted((t.client_id, t.quantity) for t in self.sandbox.trades)
        return [json.loads(line) for line in log.splitlines()]


@pytest.fixture
def bots(folder):
    with Sandbox("binance", WallClock()) as sandbox:
        bots = Bots(folder, sandbox)
        yield bots
        for process in bots.started:
            process.kill()
            process.communicate()


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize("moment", ["before", "after"])
def test_a_process_killed_in_mid_order_resumes_at_once(bots, moment):
    bots.signal_at_order(3, signal.SIGKILL, moment)
    assert bots.start().wait(60) == -signal.SIGKILL
    assert kit.rows(bots.config, "orders")[-1].state == "unknown"
    bots.check_completed(bots.start())


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_finishes_the_order_in_hand_and_leaves_a_resumable_run(bots, number):
    bots.signal_at_order(2, number, "before")
    assert bots.start().wait(60) == 128 + number
    assert [order.state for order in kit.rows(bots.config, "orders")] == ["filled"] * 2
    assert bots.config.name in kit.unwinder("status", bots.path).stdout


def test_of_two_processes_one_trades_and_the_other_exits_with_4(bots, database_url):
    bots.configure(database=database_url, schedule={"horizon": "1h", "tick": "1s"})
    rivals = [bots.start(), bots.start()]
    wait_until(lambda: any(process.poll() is not None for process in rivals) and bots.placed)
    assert kit.unwinder("cancel", bots.path).returncode == 0
    assert sorted(process.wait(60) for process in rivals) == [3, 4]
    ticks = [order.tick for order in kit.rows(bots.config, "orders")]
    assert len(ticks) == len(set(ticks)) == len(bots.placed)


def test_a_standby_takes_over_from_a_frozen_holder_which_then_sends_nothing(bots, database_url):
    bots.configure(database=database_url)
    bots.signal_at_order(2, signal.SIGSTOP)
    holder = bots.start()
    wait_until(lambda: len(bots.placed) == 2)
    standby = bots.start("--standby")
    assert json.loads(standby.stderr.readline())["kind"] == "standby"
    assert len(bots.placed) == 2
    engine = open_existing(bots.config.database_url, writes=True)
    with engine.begin() as connection:  # instead of waiting for the lease to run out
        aged = connection.scalar(sa.select(leases.c.renewed_at)) - timedelta(seconds=21)
        connection.execute(leases.update().values(renewed_at=aged))
    engine.dispose()
    wait_until(lambda: len(bots.placed) > 2)
    holder.send_signal(signal.SIGCONT)
    assert holder.wait(60) == 4
    bots.check_completed(standby)
    assert len(bots.placed) == len(kit.rows(bots.config, "orders"))


def test_it_follows_the_exchanges_clock_and_waits_for_a_later_start(bots):
    bots.sandbox.set_skew(-10)
    start = WallClock().now() - timedelta(seconds=5)
    bots.configure(schedule={"start": start.isoformat()})
    assert "clock_off" in [line["kind"] for line in bots.check_completed(bots.start())]
    assert min(trade.time for trade in bots.sandbox.trades) >= start - timedelta(seconds=0.5)
