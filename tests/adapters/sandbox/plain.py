"""Plain ccxt against a sandbox, so that a dialect is judged by a client that is not ours."""

from contextlib import contextmanager
from datetime import UTC, datetime
from urllib.parse import urlsplit

import ccxt

from adapters.clock import VirtualClock, to_ms
from adapters.sandbox import Sandbox

START = datetime(2026, 3, 2, 12, tzinfo=UTC)
NOW_MS = to_ms(START)
MINUTE_MS = 60_000


def client(sandbox, **settings):
    keys = {"apiKey": sandbox.key, "secret": sandbox.secret}
    api = getattr(ccxt, sandbox.exchange_id)({**keys, "enableRateLimit": False, **settings})
    api.enableLastJsonResponse = True
    urls = api.urls["api"]
    api.urls["api"] = {name: sandbox.url + urlsplit(url).path for name, url in urls.items()}
    api.milliseconds = lambda: to_ms(sandbox.clock.now())
    api.seconds = lambda: api.milliseconds() // 1000
    return api


@contextmanager
def trading(dialect, **settings):
    """A sandbox whose prices stand still, and a client that has read its markets."""
    settings = {"volatility": 0, "rate_limits": False} | settings
    with Sandbox(dialect, VirtualClock(START), **settings) as sandbox:
        api = client(sandbox)
        api.load_markets()
        yield sandbox, api


def times_before_refusal(call, refusal=ccxt.NetworkError):
    for count in range(1000):
        try:
            call()
        except refusal:
            return count
    raise AssertionError("it was never refused")
