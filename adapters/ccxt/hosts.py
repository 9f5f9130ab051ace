"""Where requests go. A sandbox never falls through to production."""

from collections.abc import Iterator
from typing import Any
from urllib.parse import urlsplit

from adapters.ccxt.quirks.generic import Quirks
from adapters.errors import SetupError
from adapters.exchange import Connection


def route(client: Any, connection: Connection, quirks: type[Quirks]) -> tuple[str, ...]:
    """Points the client at its hosts. Returns how every URL must then begin, if that is fixed."""
    if connection.base_url is not None:
        base_url = connection.base_url.rstrip("/")
        _check_base_url(client, base_url, connection.mode, quirks)
        client.urls["api"] = _rebased(client.urls["api"], base_url)
        return (f"{base_url}/",)
    if connection.mode == "sandbox":
        _enter_sandbox(client, quirks)
        return tuple(f"https://{host}/" for host in quirks.sandbox_hosts)
    return ()


def _enter_sandbox(client: Any, quirks: type[Quirks]) -> None:
    advice = 'rehearse with mode = "paper", or with `unwinder sandbox` and exchange.base_url'
    try:
        entered = quirks.enter_sandbox(client)
    except Exception:  # ccxt raises all sorts here, and stays on production
        entered = False
    if not entered:
        raise SetupError(f"exchange.mode: {client.id} has no sandbox known to be safe; {advice}")


def _check_base_url(client: Any, base_url: str, mode: str, quirks: type[Quirks]) -> None:
    try:
        parts = urlsplit(base_url)
        sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        sound = False
    if not sound or parts.username or parts.query or parts.fragment:
        raise SetupError('exchange.base_url must look like "http://127.0.0.1:8700"')
    host = _host(base_url)
    if mode == "sandbox" and host not in quirks.sandbox_hosts and _is_own(client, host, quirks):
        raise SetupError(
            f"exchange.base_url: {host} belongs to {client.id} and may trade real money; "
            'remove base_url to use its sandbox, or set mode = "live"'
        )


def _is_own(client: Any, host: str, quirks: type[Quirks]) -> bool:
    """By domain, since an exchange has more production hosts than ccxt lists."""
    hosts = (_host(client.implode_hostname(url)) for url in _leaves(client.urls["api"]))
    domains = {".".join(each.split(".")[-2:]) for each in hosts} | set(quirks.other_domains)
    return any(f".{host}".endswith(f".{domain}") for domain in domains)


def _host(url: str) -> str:
    return (urlsplit(url).hostname or "").rstrip(".")


def _leaves(urls: Any) -> Iterator[str]:
    if isinstance(urls, str):
        yield urls
    elif isinstance(urls, dict):
        for branch in urls.values():
            yield from _leaves(branch)


def _rebased(urls: Any, base_url: str) -> Any:
    if isinstance(urls, dict):
        return {name: _rebased(branch, base_url) for name, branch in urls.items()}
    return base_url + urlsplit(urls).path if isinstance(urls, str) else urls
