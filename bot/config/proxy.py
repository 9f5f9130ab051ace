"""The proxy that requests to the exchange go through. Its address may hold a password."""

import importlib.util
import os
from urllib.parse import unquote, urlsplit

from bot.config.sections import ExchangeSection
from bot.errors import InputError
from bot.secrecy import keep_secret

VARIABLE = "UNWINDER_PROXY"
#: Other programs obey these. A key tied to one address should not change it by accident.
IGNORED_VARIABLES = ("HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY")
SCHEMES = ("http", "https", "socks5", "socks5h")


def chosen_proxy(section: ExchangeSection) -> str | None:
    """The environment's, or else the config's."""
    if proxy := os.environ.get(VARIABLE, "").strip():
        if flaw := flaw_in_proxy(proxy):
            raise InputError(f"{VARIABLE}: {flaw}")
    elif section.proxy:
        proxy = section.proxy.get_secret_value()
    else:
        return None
    password = urlsplit(proxy).password or ""
    keep_secret(password, unquote(password))
    return proxy


def flaw_in_proxy(proxy: str) -> str | None:
    """Never in the address's own words."""
    try:
        url = urlsplit(proxy)
        is_bare = not (url.path.strip("/") or url.query or url.fragment or " " in proxy)
        is_sound = url.scheme in SCHEMES and url.hostname and url.port != 0 and is_bare
    except ValueError:
        is_sound = False
    if not is_sound:
        return (
            'write an address such as "http://user:password@10.0.0.5:3128", '
            "with any / ? # or space in the password percent-encoded"
        )
    if url.scheme.startswith("socks") and not importlib.util.find_spec("socks"):
        return "a SOCKS proxy needs one more package: pip install PySocks"
    return None


def address_of(proxy: str) -> str:
    """Without the user name and password."""
    return urlsplit(proxy).netloc.rpartition("@")[2]


def ignored_variables() -> list[str]:
    return [
        name for name, value in os.environ.items() if value and name.upper() in IGNORED_VARIABLES
    ]
