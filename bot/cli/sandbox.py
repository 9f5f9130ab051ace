"""`unwinder sandbox`: an exchange on this machine, to rehearse against."""

import errno
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from bot.cli.output import say
from bot.errors import InputError

if TYPE_CHECKING:
    from adapters.sandbox import Sandbox


def sandbox(
    port: Annotated[int, typer.Option(help="0 takes any free port.", min=0, max=65535)] = 8700,
    dialect: Annotated[
        str, typer.Option(help="The API to speak: binance, binance-usdm, okx or okx-swap.")
    ] = "binance",
    faults: Annotated[
        float, typer.Option(help="The share of requests that go wrong, such as 0.05.", min=0, max=1)
    ] = 0,
    seed: Annotated[int, typer.Option(help="For the prices and the faults.", min=0)] = 0,
) -> None:
    """Serve a pretend exchange on 127.0.0.1.

    It lets you rehearse sandbox mode without an account.
    """
    with suppress(KeyboardInterrupt), _open(dialect, port, seed) as exchange:
        exchange.random_faults(faults, seed)
        _introduce(exchange)
        while True:
            exchange.clock.sleep(60)
            exchange.requests.clear()  # only tests read the log


def _open(dialect: str, port: int, seed: int) -> "Sandbox":
    from adapters.sandbox import DIALECTS, Sandbox
    from bot.venues.wall_clock import WallClock

    if dialect not in DIALECTS:
        raise InputError(f"--dialect: {dialect!r} is not one of {', '.join(DIALECTS)}")
    try:
        return Sandbox(dialect, WallClock(), port=port, seed=seed)
    except OSError as error:
        cause = "it is in use" if error.errno == errno.EADDRINUSE else error.strerror
        raise InputError(
            f"cannot serve on port {port}: {cause}; choose another with --port"
        ) from None


def _introduce(exchange: "Sandbox") -> None:
    holdings = ", ".join(f"{amount:,f} {name}" for name, amount in exchange.balances.items())
    say(f"A pretend exchange is at {exchange.url}. Ctrl-C stops it, and it forgets everything.")
    say(f"Markets: {', '.join(exchange.symbols)}")
    say(f"Balances: {holdings}")
    say()
    say("In the config:")
    say("  [exchange]")
    say('  mode = "sandbox"')
    say(f'  id = "{exchange.exchange_id}"')
    say(f'  base_url = "{exchange.url}"')
    say()
    say("In the shell that runs it:")
    say(
        f"  export UNWINDER_API_KEY={exchange.key} UNWINDER_API_SECRET={exchange.secret} "
        f"UNWINDER_API_PASSWORD={exchange.password}"
    )
