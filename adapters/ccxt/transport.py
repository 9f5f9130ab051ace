"""HTTP with one deadline for the whole request.

`requests` limits only each wait for the next byte, so a reply that trickles would never end.
"""

import functools
import http.client
import io
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import requests

#: Several times the largest listing. Without it, an endless reply would fill the memory.
LONGEST_REPLY = 128 * 2**20


class _Flight(threading.local):
    """This thread's request. Connections are pooled, so they cannot hold it themselves."""

    deadline: float
    on_connected: Callable[[], None]

    def time_left(self) -> float:
        if (left := self.deadline - time.monotonic()) <= 0:
            raise TimeoutError("timed out")
        return left


_flight = _Flight()


class Session(requests.Session):
    """`on_connected` may stop a request by raising: by then, nothing of it has been sent."""

    def __init__(
        self, proxy: str | None, time_limit_s: Callable[[], float], on_connected: Callable[[], None]
    ) -> None:
        super().__init__()
        self._time_limit_s, self._on_connected = time_limit_s, on_connected
        self.trust_env = False
        self.max_redirects = 0  # a redirect could resend an order, or leave for another host
        self.proxies = {"http": proxy, "https": proxy} if proxy else {}
        for scheme in ("http://", "https://"):
            self.mount(scheme, _Adapter())

    def send(self, request: requests.PreparedRequest, **settings: Any) -> requests.Response:
        _flight.deadline = time.monotonic() + self._time_limit_s()
        _flight.on_connected = self._on_connected
        return super().send(request, **settings)


class _Adapter(requests.adapters.HTTPAdapter):
    def init_poolmanager(self, *args: Any, **kwargs: Any) -> None:
        super().init_poolmanager(*args, **kwargs)
        _bound_pools(self.poolmanager)

    def proxy_manager_for(self, proxy: str, **kwargs: Any) -> Any:
        return _bound_pools(super().proxy_manager_for(proxy, **kwargs))


def _bound_pools(manager: Any) -> Any:
    pools = manager.pool_classes_by_scheme
    manager.pool_classes_by_scheme = {scheme: _bounded(pool) for scheme, pool in pools.items()}
    return manager


@functools.cache
def _bounded(pool: Any) -> Any:
    if issubclass(pool.ConnectionCls, _Connection):
        return pool
    connection = type(pool.ConnectionCls.__name__, (_Connection, pool.ConnectionCls), {})
    return type(pool.__name__, (pool,), {"ConnectionCls": connection})


class _Reader(io.RawIOBase):
    def __init__(self, raw: Any, sock: Any) -> None:
        self._raw, self._sock, self._length = raw, sock, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if self._length > LONGEST_REPLY:
            raise ConnectionAbortedError("the reply is too long")
        self._sock.settimeout(_flight.time_left())
        count: int = self._raw.readinto(buffer)
        self._length += count
        return count

    def close(self) -> None:
        self._raw.close()
        super().close()


class _Response(http.client.HTTPResponse):
    def __init__(self, sock: Any, *args: Any, **kwargs: Any) -> None:
        super().__init__(sock, *args, **kwargs)
        self.fp = io.BufferedReader(_Reader(self.fp.detach(), sock))


class _Connection:
    """Mixed into one of urllib3's connection classes."""

    response_class = _Response

    def connect(self) -> None:
        super().connect()  # type: ignore[misc]
        _flight.time_left()
        _flight.on_connected()

    def _new_conn(self) -> Any:
        sock = _in_time(super()._new_conn)  # type: ignore[misc]
        sock.settimeout(_flight.time_left())  # for the TLS handshake
        return sock


def _in_time(open_socket: Callable[[], Any]) -> Any:
    """In a thread of its own, because looking up a host's address takes no timeout."""
    opened: Future[Any] = Future()

    def attempt() -> None:
        try:
            opened.set_result(open_socket())
        except Exception as error:
            opened.set_exception(error)

    threading.Thread(target=attempt, name="connect", daemon=True).start()
    try:
        return opened.result(_flight.time_left())
    except TimeoutError:
        opened.add_done_callback(lambda late: late.exception() or late.result().close())
        raise
