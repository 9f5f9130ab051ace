"""What the tests of the adapter and of the sandbox are built from."""

import json
import uuid
from base64 import b64encode
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from urllib.parse import parse_qsl

from adapters import Connection, Credentials, OrderRefused, OrderRequest, Unavailable
from adapters.ccxt import CcxtExchange
from adapters.clock import VirtualClock, to_ms
from adapters.sandbox.http_server import Server
from adapters.sandbox.messages import Reply

START = datetime(2024, 3, 1, 12, tzinfo=UTC)
START_MS = to_ms(START)
MINUTE = timedelta(minutes=1)
KEYS = Credentials(
    "the-api-key", b64encode(b"the secret of thirty-two bytes..").decode(), "the-password"
)


def connect(sandbox, paced=False, timeout_s=10, **changes):
    options = CcxtExchange.Options(rate_limit=paced, timeout_s=timeout_s)
    return CcxtExchange.connect(replace(sandbox.connection(), **changes), options)


def sell(sandbox, quantity="1", price="59000", **changes):
    return order_in(sandbox.symbols[0], sandbox.clock.now(), quantity, price, **changes)


def order_in(symbol, now=START, quantity="0.5", price="59000", **changes):
    terms = symbol, "sell", Decimal(quantity), Decimal(price)
    return replace(OrderRequest(uuid.uuid4().hex, *terms, now, now + MINUTE), **changes)


class Canned:
    """A loopback server with set replies, by path. A reply may be a function of the parameters."""

    def __init__(self, exchange_id, symbol, replies, mode="sandbox"):
        self.replies, self.requests, self.symbol = dict(replies), [], symbol
        self.clock, self._server = VirtualClock(START), Server(0, self._respond)
        self.connection = Connection(
            exchange_id, mode, (symbol,), self.clock, self._server.url, KEYS
        )

    def __enter__(self):
        self.exchange = CcxtExchange.connect(self.connection, CcxtExchange.Options())
        return self

    def __exit__(self, *exception):
        self._server.stop()
        assert [request.path for request in self.requests if request.path not in self.replies] == []

    def sent(self, path):
        return [request.params for request in self.requests if request.path == path]

    def _respond(self, request):
        is_json = request.body.startswith("{")
        request.params = dict(parse_qsl(request.query))
        request.params |= json.loads(request.body) if is_json else dict(parse_qsl(request.body))
        if request.body.startswith("["):
            rows = json.loads(request.body)
            request.params = rows[0] | {"rows": rows}
        self.requests.append(request)
        reply = self.replies.get(request.path, Reply(404, {}))
        reply = reply(request.params) if callable(reply) else reply
        return reply if isinstance(reply, Reply) else Reply(200, reply)


def outcome_of(exchange, order):
    """The reason for a refusal, or "unknown" if the order may have been placed."""
    try:
        exchange.place(order)
    except OrderRefused as refused:
        return refused.reason
    except Unavailable:
        return "unknown"
    return "placed"


def problems(review):
    """The level and message of each check that is a warning or an error."""
    return [(c.level, c.message) for c in review.checks if c.level in ("warning", "error")]
