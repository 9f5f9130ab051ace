"""The real command on the wall clock, against the loopback exchange: signals, rivals, standbys."""

import json
import os
import signal
import subprocess
import time
from contextlib import suppress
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

    def start(self, *flags, stderr=subprocess.PIPE):
        process = subprocess.Popen(
            [kit.UNWINDER, "run", self.path, "--json", *flags],
            env=os.environ | dict.fromkeys(KEY_VARIABLES, self.sandbox.key),
            stdout=subprocess.PIPE,
            stderr=stderr,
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
    kit.wait_until(lambda: any(process.poll() is not None for process in rivals) and bots.placed)
    assert kit.unwinder("cancel", bots.path).returncode == 0
    assert sorted(process.wait(60) for process in rivals) == [3, 4]
    ticks = [order.tick for order in kit.rows(bots.config, "orders")]
    assert len(ticks) == len(set(ticks)) == len(bots.placed)


def test_a_standby_takes_over_from_a_frozen_holder_which_then_sends_nothing(bots, database_url):
    bots.configure(database=database_url)
    bots.signal_at_order(2, signal.SIGSTOP)
    holder = bots.start()
    kit.wait_until(lambda: len(bots.placed) == 2)
    standby = bots.start("--standby")
    assert json.loads(standby.stderr.readline())["kind"] == "standby"
    assert len(bots.placed) == 2
    engine = open_existing(bots.config.database_url, writes=True)
    with engine.begin() as connection:  # instead of waiting for the lease to run out
        aged = connection.scalar(sa.select(leases.c.renewed_at)) - timedelta(seconds=21)
        connection.execute(leases.update().values(renewed_at=aged))
    engine.dispose()
    kit.wait_until(lambda: len(bots.placed) > 2)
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


STUCK = """
import threading, time
from bot.runner import supervisor
from strategies import Twap
supervisor.STUCK_AFTER_S, supervisor.TICK_MAY_END_S = {limits}
live_ticks = []
class Stuck(Twap):
    def trade(self, tick):
        if threading.current_thread() is not threading.main_thread():
            live_ticks.append(tick)
        if len(live_ticks) == 3:
            time.sleep(3600)
        return super().trade(tick)
"""


def get_stuck_after_two_orders(bots, limits, **changes):
    (bots.path.parent / "stuck.py").write_text(STUCK.format(limits=limits))
    bots.configure(strategy={"name": "stuck.py"}, **changes)
    return bots.start()


def test_a_stuck_trader_is_told_of_and_exits_with_1_leaving_the_lease(bots, inbox):
    notify = {"urls": f"json://{inbox.address}", "stalled_after": "1500ms"}
    assert get_stuck_after_two_orders(bots, (3, 60), notify=notify).wait(60) == 1
    assert [text.partition(":")[0] for text in inbox.alerts()[1:]] == ["Stalled", "Stuck"]
    status = json.loads(kit.unwinder("status", bots.path, "--json").stdout)
    assert status["blocker"]["code"] == "stuck"
    assert status["blocker"]["detail"] in inbox.alerts()[1]
    assert kit.rows(bots.config, "leases") == []


def test_sigterm_ends_a_stuck_trader_too(bots):
    process = get_stuck_after_two_orders(bots, (600, 0.5))
    kit.wait_until(lambda: len(bots.placed) == 2)
    time.sleep(1)
    process.terminate()
    assert process.wait(20) == 143


def test_a_pipe_that_nobody_reads_holds_up_neither_the_trading_nor_the_exit(bots):
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    with suppress(BlockingIOError):
        while os.write(writer, b"x" * 4096):
            pass
    os.set_blocking(writer, True)
    bots.configure(schedule={"horizon": "1500ms"})
    assert bots.start(stderr=writer).wait(60) == 0
    assert bots.sandbox.traded("BTC") == -2
    os.close(reader), os.close(writer)


def test_a_reader_that_has_gone_is_no_error():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([kit.UNWINDER, "plugins"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, b"")
