"""Who may see the dashboard, and who may steer through it."""

import base64
import hmac
import ipaddress
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from bot.errors import InputError

TOKEN_VARIABLE = "UNWINDER_DASHBOARD_TOKEN"
SHORTEST_TOKEN = 16
# A browser lets another site's page add a header only if we agree to it, which we never do.
CONFIRMATION = "X-Confirm"
HOST_HEADER = re.compile(r"(?:\[(?P<ipv6>[0-9a-f:.]+)\]|(?P<name>[\w.-]+))(?::\d+)?")


@dataclass(frozen=True)
class Access:
    host: str  # where to listen
    token: str | None = field(repr=False)
    controls: bool = False

    def __post_init__(self) -> None:
        mend = f"set {TOKEN_VARIABLE} to a secret of at least {SHORTEST_TOKEN} characters"
        if self.token is None and self.controls:
            raise InputError(f"--controls needs a token, on this machine too: {mend}")
        if self.token is None and not _is_loopback(self.host):
            raise InputError(f"--host {self.host} would show your trades to other machines: {mend}")
        if self.token is not None and len(self.token) < SHORTEST_TOKEN:
            raise InputError(f"the dashboard's token is short enough to guess: {mend}")

    def accepts_host(self, header: str) -> bool:
        """Keeps out a web page whose own name was pointed at this machine (DNS rebinding).

        Such a page has no token, so with a token any name will do, as a proxy needs.
        """
        match = HOST_HEADER.fullmatch(header.lower())
        return bool(match and (self.token or _is_loopback(match["ipv6"] or match["name"])))

    def accepts_authorization(self, header: str) -> bool:
        """As a bearer token, or as the password that a browser asks for."""
        if self.token is None:
            return True
        return hmac.compare_digest(_offered(header), self.token.encode(errors="surrogateescape"))


def is_from_own_page(headers: Mapping[str, str]) -> bool:
    """A browser repeats the password for any site's request, but says which site made it.

    A program that is no browser sends neither header, and has the token itself.
    """
    own = {f"{scheme}://{headers['host'].lower()}" for scheme in ("http", "https")}
    same_origin = "origin" not in headers or headers["origin"].lower() in own
    return same_origin and headers.get("sec-fetch-site", "same-origin") == "same-origin"


def _offered(header: str) -> bytes:
    scheme, _, credentials = header.partition(" ")
    try:
        if scheme.lower() == "basic":
            return base64.b64decode(credentials).partition(b":")[2]
        return credentials.strip().encode("latin-1") if scheme.lower() == "bearer" else b""
    except ValueError:
        return b""


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
