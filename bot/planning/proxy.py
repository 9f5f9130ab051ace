"""What `plan` says of the proxy, and of the variables that other programs take for one."""

from collections.abc import Iterator
from contextlib import contextmanager

from adapters import SetupError, Unavailable
from bot.config.proxy import VARIABLE, address_of, chosen_proxy, ignored_variables
from bot.config.sections import Config
from bot.errors import InputError
from bot.planning.findings import Finding


def check_proxy(config: Config) -> Iterator[Finding]:
    if config.is_replay:
        return
    if proxy := chosen_proxy(config.exchange):
        yield Finding("ok", f"The exchange is reached through the proxy at {address_of(proxy)}")
    elif names := ignored_variables():
        yield Finding(
            "warning",
            f"{' and '.join(names)} {'is' if len(names) == 1 else 'are'} set but not used: "
            f"requests go straight to the exchange. For a proxy, set exchange.proxy or {VARIABLE}",
        )


@contextmanager
def naming_an_unused_proxy(config: Config) -> Iterator[None]:
    """It may be why the exchange cannot be reached, or refuses a key that is tied to an address."""
    unused = [finding.message for finding in check_proxy(config) if finding.level == "warning"]
    try:
        yield
    except (InputError, SetupError, Unavailable) as error:
        if unused and unused[0] not in str(error):
            error.args = (f"{error}. {unused[0]}",)
        raise
