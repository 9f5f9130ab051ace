"""HTTP for the dashboard: checks each request, then asks the site."""

import socket
import sys
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any

from bot.dashboard.access import Access
from bot.dashboard.site import Reply, Site
from bot.errors import InputError

HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


class Server(ThreadingTCPServer):
    allow_reuse_address = sys.platform != "win32"  # there it would share a port that is in use
    daemon_threads = True

    def __init__(self, site: Site, access: Access, port: int) -> None:
        self.site, self.access = site, access
        self.address_family = socket.AF_INET6 if ":" in access.host else socket.AF_INET
        try:
            super().__init__((access.host, port), Handler)
        except (OSError, TypeError) as error:
            cause = getattr(error, "strerror", error)
            raise InputError(
                f"cannot listen on {access.host}, port {port}: {cause}; "
                "choose another --port or --host"
            ) from None

    @property
    def url(self) -> str:
        host = self.access.host
        return f"http://{f'[{host}]' if ':' in host else host}:{self.server_address[1]}/"

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError):  # a closed tab is no news
            super().handle_error(request, client_address)


class Handler(BaseHTTPRequestHandler):
    """Any method but GET and HEAD is refused by the base class."""

    server: Server
    timeout = 30

    def do_GET(self) -> None:
        reply = self._reply()
        self._send_headers(reply)
        self.wfile.write(reply.body)

    def do_HEAD(self) -> None:
        self._send_headers(self._reply())

    def _reply(self) -> Reply:
        access = self.server.access
        if not access.accepts_host(self.headers.get("Host", "")):
            return Reply(b"Open the dashboard as localhost or 127.0.0.1.\n", HTTPStatus.FORBIDDEN)
        if not access.accepts_authorization(self.headers.get("Authorization", "")):
            message = b"Give the token as the password, with any user name, or as a bearer token.\n"
            return Reply(message, HTTPStatus.UNAUTHORIZED)
        return self.server.site.get(self.path.partition("?")[0])

    def _send_headers(self, reply: Reply) -> None:
        self.send_response(reply.status)
        headers = HEADERS | {"Content-Type": reply.kind, "Content-Length": str(len(reply.body))}
        if reply.status == HTTPStatus.UNAUTHORIZED:
            headers["WWW-Authenticate"] = 'Basic realm="Unwinder", charset="UTF-8"'
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()

    def log_message(self, format: str, *args: Any) -> None:
        """A line for every refresh would bury the terminal."""
