"""Serving the dashboard with uvicorn."""

import socket

import uvicorn
from starlette.types import ASGIApp

from bot.errors import InputError

SHUTDOWN_PATIENCE_S = 2


class Server(uvicorn.Server):
    """It listens from the moment it is made, so that its address can be shown at once."""

    def __init__(self, app: ASGIApp, host: str, port: int) -> None:
        self._listener = _listen(host, port)
        self.port: int = self._listener.getsockname()[1]
        self.url = f"http://{f'[{host}]' if ':' in host else host}:{self.port}/"
        config = uvicorn.Config(
            app,
            ws="none",
            lifespan="off",
            log_config=None,
            log_level="error",  # a line for every refresh would bury the terminal
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=SHUTDOWN_PATIENCE_S,
        )
        super().__init__(config)

    def serve_forever(self) -> None:
        with self._listener:
            self.run([self._listener])


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise InputError(
            f"cannot listen on {host}, port {port}: {cause}; choose another --port or --host"
        ) from None
