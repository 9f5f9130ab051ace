"""Making the ccxt object: the right class, safe settings, and the right hosts."""

import difflib
import functools
import logging
from typing import Any
from urllib.parse import urlsplit

from adapters.ccxt.hosts import route
from adapters.ccxt.options import Options
from adapters.ccxt.pacing import Pacer
from adapters.ccxt.quirks.generic import Quirks
from adapters.ccxt.wire import Wire, Wired
from adapters.errors import SetupError
from adapters.exchange import Connection

#: ccxt's name for each credential, ours, and the environment variable.
CREDENTIALS = (
    ("apiKey", "key", "UNWINDER_API_KEY"),
    ("secret", "secret", "UNWINDER_API_SECRET"),
    ("password", "password", "UNWINDER_API_PASSWORD"),
)
#: Outside the logging tree, because ccxt's debug lines hold keys and signatures.
_MUTED = logging.Logger("ccxt", logging.CRITICAL + 1)


def make_client(connection: Connection, kind: type[Quirks], options: Options) -> Quirks:
    """The client is the result's `client`. Its traffic passes through its `wire` attribute."""
    from adapters.ccxt.transport import Session

    client = _wired_class(connection.exchange_id)(
        {
            "number": kind.number_type,
            "timeout": options.timeout_s * 1000,
            "enableRateLimit": True,  # so that it calls `throttle`, which is ours
            "enableLastHttpResponse": False,  # it would keep a whole listing in memory
            "logger": _MUTED,
            "options": {"maxRetriesOnFailure": 0, **kind.options},
        }
    )
    if lacks := kind.lacks(client, trading=connection.mode != "public"):
        raise SetupError(f"{client.id} cannot be used: through ccxt it lacks {', '.join(lacks)}")
    quirks, clock = kind(client), connection.clock
    pacer = Pacer(clock, quirks.limits(options), options.rate_limit)
    wire = Wire(clock, pacer, quirks, route(client, connection, quirks), options.timeout_s)
    client.wire = wire
    client.session = Session(connection.proxy, wire.time_limit_s, wire.check_send_by)
    if connection.mode != "public":
        _give_keys(client, connection)
        client.secret = quirks.signing_secret(client.secret)
    if recording := connection.recording:
        proxy = urlsplit(connection.proxy or "")
        recording.keep_out([client.apiKey, client.secret, client.password, proxy.password])
        recording.tap(client.session, clock)
    return quirks


def key_variables(client: Any) -> str:
    return ", ".join(name for field, _, name in CREDENTIALS if client.requiredCredentials[field])


@functools.cache
def _wired_class(exchange_id: str) -> Any:
    import ccxt

    if exchange_id not in ccxt.exchanges:
        nearest = difflib.get_close_matches(exchange_id.lower(), ccxt.exchanges, n=1)
        hint = f'did you mean "{nearest[0]}"?' if nearest else 'try "binance", "okx" or "kraken"'
        raise SetupError(f"exchange.id: ccxt knows no exchange {exchange_id!r}; {hint}")
    return type(exchange_id, (Wired, getattr(ccxt, exchange_id)), {})


def _give_keys(client: Any, connection: Connection) -> None:
    required = {field for field, needed in client.requiredCredentials.items() if needed}
    if others := required - {field for field, _, _ in CREDENTIALS}:
        raise SetupError(
            f"{client.id} cannot be traded: it needs a {' and a '.join(sorted(others))}, "
            "and only a key, a secret and a password can be given"
        )
    missing = []
    for field, ours, variable in CREDENTIALS:
        value = getattr(connection.credentials, ours).strip()
        # A PEM key often reaches the environment with its line ends spelled out.
        setattr(client, field, value.replace("\\n", "\n") if value.startswith("-----") else value)
        if field in required and not getattr(client, field):
            missing.append(variable)
    if missing:
        raise SetupError(f"{client.id} needs API keys: set {', '.join(missing)} in the environment")
