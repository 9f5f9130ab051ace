"""HTTP on 127.0.0.1, with keep-alive, that stops at once."""

import json
import os
import socket
import socketserver
import threading
from collections.abc import Callable
from contextlib import suppress
from enum import Enum, auto
from http.server import BaseHTTPRequestHandler
from typing import Any

from adapters.sandbox.messages import Reply, Request

HOST = "127.0.0.1"


class Silence(Enum):
    DROP = auto()  # close the connection
    HANG = auto()  # keep it open until the client gives up


class Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = os.name == "posix"  # on Windows it would share a port that is in use
    daemon_threads = True
    request_queue_size = 64

    def __init__(self, port: int, respond: Callable[[Request], Reply | Silence]) -> None:
        super().__init__((HOST, port), _Handler)
        self.respond = respond
        self.port: int = self.server_address[1]
        self.url = f"http://{HOST}:{self.port}"
        self.connections: set[socket.socket] = set()
        self.stopping = threading.Event()
        self._thread = threading.Thread(target=self._accept, name="sandbox", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        if self.stopping.is_set():
            return
        self.stopping.set()
        socket.create_connection((HOST, self.port)).close()  # wakes the thread that accepts
        self._thread.join()
        self.server_close()
        for connection in self.connections.copy():
            with suppress(OSError):
                connection.shutdown(socket.SHUT_RDWR)

    def _accept(self) -> None:
        while not self.stopping.is_set():
            self.handle_request()


class _Handler(BaseHTTPRequestHandler):
    server: Server
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def handle(self) -> None:
        self.server.connections.add(self.connection)
        try:
            with suppress(ConnectionError):  # a client may die at any moment
                super().handle()
        finally:
            self.server.connections.discard(self.connection)

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        headers = {name.lower(): value for name, value in self.headers.items()}
        length = headers.get("content-length", "")
        body = self.rfile.read(int(length) if length.isdecimal() else 0).decode(errors="replace")
        reply = self.server.respond(Request(self.command, path, query, body, headers))
        if isinstance(reply, Reply):
            self._send(reply)
            return
        if reply is Silence.HANG:
            self.rfile.read(1)
        self.close_connection = True

    do_POST = do_PUT = do_DELETE = do_GET

    def _send(self, reply: Reply) -> None:
        data = encode(reply)
        if reply.trickle is None:
            self.wfile.write(data)
            return
        at_once = data.index(b"\r\n\r\n") + 4 if reply.trickle.after else 1
        self.wfile.write(data[:at_once])
        for byte in data[at_once:]:
            if self.server.stopping.wait(reply.trickle.seconds):
                return
            self.wfile.write(bytes([byte]))

    def log_message(self, format: str, *args: Any) -> None:
        """Requests are kept in the gateway's log instead."""


def encode(reply: Reply) -> bytes:
    is_page = isinstance(reply.body, str)
    body = reply.body if is_page else json.dumps(reply.body, separators=(",", ":"), default=_plain)
    lines = [
        f"HTTP/1.1 {reply.status} {'OK' if reply.status == 200 else 'Error'}",
        f"Content-Type: {'text/html' if is_page else 'application/json'}",
        f"Content-Length: {len(body.encode())}",
        *(f"{name}: {value}" for name, value in reply.headers.items()),
    ]
    return "\r\n".join([*lines, "", body]).encode()


def _plain(decimal: object) -> str:
    return f"{decimal:f}"
