"""Where requests go. A sandbox never falls through to production."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from adapters.errors import SetupError
from adapters.exchange import Connection

if TYPE_CHECKING:
    from adapters.ccxt.quirks.generic import Quirks

#: Exchanges open new domains all the time, for regions and as mirrors, so they are known by name.
_BRANDED = re.compile(
    r"(^|\.)[^.]*(binance|okx|okex|bybit|bytick|byhkbit|manepa|kraken|coinbase|kucoin)[^.]*"
    r"(\.(com?|net|org))?\.(?!(localhost|local|test|internal|example|invalid|lan|svc)$)[^.]+$"
)
#: Nothing that two parsers could read as different hosts.
_PLAIN_ADDRESS = re.compile(r"([\w.-]+|\[[0-9a-f:.]+\])(:\d+)?", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Route:
    origins: tuple[str, ...] = ()  # how every URL must begin, if that is fixed
    headers: Mapping[str, str] = field(default_factory=dict)  # what every request must carry

    def check(self, url: str, headers: Mapping[str, str]) -> None:
        unsent = f"a request for {_host(url)} was not sent, because"
        if self.origins and not url.startswith(self.origins):  # some of ccxt's URLs are built in
            raise SetupError(f"{unsent} this connection may only reach {self.origins[0]}")
        if any(headers.get(name) != value for name, value in self.headers.items()):
            raise SetupError(f"{unsent} it lacked the header that selects demo trading")


def route(client: Any, connection: Connection, quirks: "Quirks") -> Route:
    """Points the client at its hosts."""
    headers = quirks.sandbox_headers if connection.mode == "sandbox" else {}
    client.headers.update(headers)  # also with a base_url, which may forward to the exchange
    if connection.base_url is not None:
        base_url = connection.base_url.rstrip("/")
        _check_base_url(client, base_url, connection.mode, quirks)
        client.urls["api"] = _rebased(client.urls["api"], base_url)
        return Route((f"{base_url}/",), headers)
    if connection.mode == "sandbox":
        _enter_sandbox(client, quirks)
        hosts = quirks.sandbox_hosts or (client.hostname,)
        return Route(tuple(f"https://{host}/" for host in hosts), headers)
    return Route()


def _enter_sandbox(client: Any, quirks: "Quirks") -> None:
    advice = 'rehearse with mode = "paper", or with `unwinder sandbox` and exchange.base_url'
    try:
        entered = quirks.enter_sandbox(client)
    except Exception:  # ccxt raises all sorts here, and stays on production
        entered = False
    if not entered:
        raise SetupError(f"exchange.mode: {client.id} has no sandbox known to be safe; {advice}")


def _check_base_url(client: Any, base_url: str, mode: str, quirks: "Quirks") -> None:
    try:
        parts = urlsplit(base_url)
        sound = parts.scheme in ("http", "https") and parts.port != 0
    except ValueError:
        sound = False
    if not (sound and _PLAIN_ADDRESS.fullmatch(parts.netloc)) or parts.query or parts.fragment:
        raise SetupError('exchange.base_url must look like "http://127.0.0.1:8700"')
    host = _host(base_url)
    if mode == "sandbox" and host not in quirks.sandbox_hosts and _is_an_exchanges(client, host):
        raise SetupError(
            f"exchange.base_url: {host} belongs to an exchange and may trade real money; "
            'remove base_url to use its sandbox, or set mode = "live"'
        )


def _is_an_exchanges(client: Any, host: str) -> bool:
    """By domain, since an exchange has more production hosts than ccxt lists."""
    hosts = (_host(client.implode_hostname(url)) for url in _leaves(client.urls["api"]))
    domains = {".".join(each.split(".")[-2:]) for each in hosts}
    return bool(_BRANDED.search(host)) or any(f".{host}".endswith(f".{one}") for one in domains)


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
