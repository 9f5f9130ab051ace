"""How soon `unwinder run` sends its first order for a wallet of 100 coins, at 50 ms a request."""

import json
import os
import subprocess
import tempfile
import time
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path

from adapters.sandbox import Sandbox
from bot.secrecy import KEY_VARIABLES
from bot.venues.wall_clock import WallClock
from harness import kit

LATENCY_S, TARGET_S = 0.05, 20
COINS = {f"COIN{number}": 1 + number for number in range(100)}
CONFIG = """\
name = "wallet"
[exchange]
mode = "sandbox"
id = "binance"
base_url = "{url}"
[schedule]
horizon = "2m"
[wallet]
sell = "all"
into = "USDT"
"""


def main() -> None:
    prices = COINS | {"DUSTY": 2, "SAVED": 3}
    balances = dict.fromkeys(COINS, 500) | {"DUSTY": "0.5", "ODD": 7}
    with (
        Sandbox("binance", WallClock(), prices=prices, balances=balances) as sandbox,
        tempfile.TemporaryDirectory() as folder,
    ):
        sandbox.hold_elsewhere("earn", "SAVED", 40)
        sandbox.set_latency(LATENCY_S)
        (config := Path(folder) / "wallet.toml").write_text(CONFIG.format(url=sandbox.url))
        began = datetime.now(UTC)
        status, lines_at_s = _run(config, dict.fromkeys(KEY_VARIABLES, sandbox.key))
        first = next(request.time for request in sandbox.requests if request.kind == "place")
        assert status["state"] == "completed", status["reason"]
        assert all(sandbox.traded(coin) == -500 for coin in COINS)
        assert sandbox.over_limit == []
        before = sum(request.time < first for request in sandbox.requests)
    first_s = (first - began).total_seconds()
    shown = [0, *(at for at in lines_at_s if at < first_s), first_s]
    silence_s = max(late - early for early, late in pairwise(shown))
    print(f"First order after {first_s:.1f} s and {before} requests; the target is {TARGET_S} s")
    print(f"Lines of progress before it: {len(shown) - 2}; longest silence {silence_s:.1f} s")
    print(f"Last words: {status['reason']}")


def _run(config: Path, keys: dict[str, str]) -> tuple[dict, list[float]]:
    """The final status, and when each line of the log came."""
    command, began = [kit.UNWINDER, "run", config, "--json"], time.monotonic()
    with tempfile.TemporaryFile() as result:
        with subprocess.Popen(
            command, stdout=result, stderr=subprocess.PIPE, env=os.environ | keys
        ) as bot:
            lines_at_s = [time.monotonic() - began for _ in bot.stderr]
        result.seek(0)
        return json.load(result), lines_at_s


if __name__ == "__main__":
    main()
