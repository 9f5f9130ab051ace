"""An exchange on the loopback interface, for rehearsals and tests. It speaks real REST APIs.

    clock = VirtualClock(start)
    with Sandbox("binance", clock, balances={"BTC": 2}) as sandbox:
        exchange = CcxtExchange.connect(sandbox.connection(), CcxtExchange.Options())
        sandbox.inject("place", "drop", after=True)   # the order trades; its reply is lost
        ...
        assert sandbox.traded("BTC/USDT") == -2

From a config, use `mode = "sandbox"`, `id = sandbox.exchange_id` and `base_url = sandbox.url`;
the key, the secret and the password are all "sandbox", but Kraken and Coinbase need the longer
`sandbox.secret`.

| Dialect        | ccxt id  | Symbols       | The reply to an order    | Quotes have a time |
|----------------|----------|---------------|--------------------------|--------------------|
| `binance`      | binance  | BTC/USDT      | Its state and its fills  | No                 |
| `binance-usdm` | binance  | BTC/USDT:USDT | Its state, without fills | Yes                |
| `okx`          | okx      | BTC/USDT      | Its id                   | Yes                |
| `okx-swap`     | okx      | BTC/USDT:USDT | Its id                   | Yes                |
| `bybit`        | bybit    | BTC/USDT      | Its id                   | No                 |
| `bybit-linear` | bybit    | BTC/USDT:USDT | Its id                   | No                 |
| `coinbase`     | coinbase | BTC/USDT      | Its id                   | Yes                |
| `kraken`       | kraken   | BTC/USDT      | Its id                   | No                 |
| `kucoin`       | kucoin   | BTC/USDT      | Its id                   | Yes                |

`Sandbox` lists the settings, the ledger and the controls; `faults.Fault` lists the faults.
A sandbox starts and stops in a few milliseconds, so make a new one for each test.
"""

from adapters.sandbox.dialects import DIALECTS as DIALECTS
from adapters.sandbox.sandbox import Sandbox as Sandbox
