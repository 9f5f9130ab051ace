"""What lets thousands of liquidations run in minutes. ccxt and the adapter still do their work."""

import gc
from contextlib import ExitStack, contextmanager
from functools import cache
from unittest import mock
from urllib.parse import urlsplit

import requests

from adapters.ccxt.transport import Session
from adapters.sandbox import http_server
from adapters.sandbox.messages import Reply, Request
from bot.store import database


@contextmanager
def shortcuts():
    """Requests reach the sandbox without a socket, and SQL is compiled once."""
    servers, start = {}, http_server.Server.__init__

    def register(server, port, respond):
        start(server, port, respond)
        servers.clear()
        servers[server.port] = respond

    def request(session, method, url, data=None, headers=None, **_):
        url, named = urlsplit(url), {name.lower(): str(value) for name, value in headers.items()}
        asked = Request(method, url.path, url.query, (data or b"").decode(), named)
        return _response(servers[url.port](asked))

    with ExitStack() as patches:
        patches.enter_context(mock.patch.object(http_server.Server, "__init__", register))
        patches.enter_context(mock.patch.object(Session, "request", request))
        patches.enter_context(mock.patch.object(database, "_connect", cache(database._connect)))
        gc.freeze()
        yield


def _response(reply):
    if not isinstance(reply, Reply):
        raise requests.ConnectionError("Connection aborted.")
    head, _, body = http_server.encode(reply).partition(b"\r\n\r\n")
    response = requests.Response()
    response.status_code, response.reason, response._content = reply.status, "", body
    response.headers.update(line.split(": ", 1) for line in head.decode().splitlines()[1:])
    return response
