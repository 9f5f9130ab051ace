"""`unwinder sandbox`: an exchange on this machine, to rehearse against."""

import errno
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from decimal import Decimal
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bot.cli.output import say
from bot.errors import InputError

if TYPE_CHECKING:
    from adapters.sandbox import Sandbox

Amounts = dict[str, Decimal]

DIALECT_HELP = (
    "The API to speak: binance, binance-usdm, bybit, bybit-linear, coinbase, kraken, kucoin, "
    "okx or okx-swap."
)
NUMBER = r"\d{1,15}(\.\d{1,12})?"
FORMS = {
    "--market": (rf"\w+(/\w+)?=(?=.*[1-9]){NUMBER}", "DOGE=0.2 or XYZ/BTC=0.0001"),
    "--position": (rf"\w+=-?{NUMBER}", "BTC=-0.5"),
}


def _repeated(what: str, form: str = "COIN=AMOUNT") -> Any:
    return typer.Option(help=f"{what} May be repeated.", metavar=form, show_default=False)


def sandbox(
    port: Annotated[int, typer.Option(help="0 takes any free port.", min=0, max=65535)] = 8700,
    dialect: Annotated[str, typer.Option(help=DIALECT_HELP)] = "binance",
    faults: Annotated[
        float, typer.Option(help="The share of requests that go wrong, such as 0.05.", min=0, max=1)
    ] = 0,
    seed: Annotated[int, typer.Option(help="For the prices and the faults.", min=0)] = 0,
    balance: Annotated[list[str] | None, _repeated("The wallet holds just this.")] = None,
    earn: Annotated[list[str] | None, _repeated("Held in Earn, where it cannot be sold.")] = None,
    funding: Annotated[list[str] | None, _repeated("Held in the funding account.")] = None,
    position: Annotated[list[str] | None, _repeated("An open position; short is negative.")] = None,
    market: Annotated[list[str] | None, _repeated("List this too.", "COIN=PRICE")] = None,
    account_mode: Annotated[
        str | None, typer.Option(help="Such as multi-currency, on OKX.", show_default=False)
    ] = None,
    read_only: Annotated[bool, typer.Option("--read-only", help="The key may not trade.")] = False,
) -> None:
    """Serve a pretend exchange on 127.0.0.1.

    It lets you rehearse sandbox mode without an account.
    """
    elsewhere = {"earn": _amounts("--earn", earn), "funding": _amounts("--funding", funding)}
    _check_dialect(dialect, account_mode, elsewhere)
    settings = _markets(dialect, _amounts("--market", market), _amounts("--position", position))
    settings |= {"seed": seed, "account_mode": account_mode}
    settings["balances"] = _amounts("--balance", balance) or None
    with suppress(KeyboardInterrupt), _open(dialect, port, settings) as exchange:
        exchange.random_faults(faults, seed)
        exchange.set_key(may_trade=not read_only)
        for place, amounts in elsewhere.items():
            for coin, amount in amounts.items():
                exchange.hold_elsewhere(place, coin, amount)
        _introduce(exchange, elsewhere)
        _serve(exchange)


def _amounts(flag: str, texts: list[str] | None) -> Amounts:
    form, example = FORMS.get(flag, (rf"\w+={NUMBER}", "BTC=2.5"))
    amounts: Amounts = {}
    for text in texts or ():
        if not re.fullmatch(form, text, re.ASCII):
            raise InputError(f"{flag}: cannot use {text!r}; write it like {example}")
        name, _, amount = text.upper().partition("=")
        if name in amounts:
            raise InputError(f"{flag}: {name} is given twice")
        amounts[name] = Decimal(amount)
    return amounts


def _choose(flag: str, choice: str, choices: Collection[str]) -> None:
    if choice not in choices:
        raise InputError(f"{flag}: {choice!r} is not one of {', '.join(choices)}")


def _check_dialect(dialect: str, mode: str | None, elsewhere: Mapping[str, Amounts]) -> None:
    from adapters.sandbox import DIALECTS

    _choose("--dialect", dialect, DIALECTS)
    if mode is not None:
        _choose(f"--account-mode, on {dialect}", mode, DIALECTS[dialect].modes)
    for place, amounts in elsewhere.items():
        if amounts and place not in DIALECTS[dialect].places:
            raise InputError(f"--{place}: {dialect} has no such account; leave the flag out")


def _markets(dialect: str, added: Amounts, positions: Amounts) -> dict[str, Any]:
    from adapters.sandbox import DIALECTS
    from adapters.sandbox.defaults import PRICES
    from adapters.sandbox.matching import DOLLARS, QUOTE

    perpetual = DIALECTS[dialect].perpetual
    prices = {**PRICES, **{name.removesuffix(f"/{QUOTE}"): n for name, n in added.items()}}
    quotes = [QUOTE] if perpetual else [*DOLLARS, *(name for name in prices if "/" not in name)]
    for name in prices:
        base, _, quote = name.partition("/")
        _choose(f"--market {name}", quote or QUOTE, [each for each in quotes if each != base])
    if positions and not perpetual:
        raise InputError(f"--position: {dialect} is a spot market; use --balance")
    for name in positions:
        _choose("--position", name, prices)
    return {"prices": prices, "positions": positions}


def _open(dialect: str, port: int, settings: Mapping[str, Any]) -> "Sandbox":
    from adapters.sandbox import Sandbox
    from bot.venues.wall_clock import WallClock

    try:
        return Sandbox(dialect, WallClock(), port=port, **settings)
    except OSError as error:
        cause = "it is in use" if error.errno == errno.EADDRINUSE else error.strerror
        raise InputError(
            f"cannot serve on port {port}: {cause}; choose another with --port"
        ) from None


def _serve(exchange: "Sandbox") -> None:
    while True:
        exchange.clock.sleep(60)
        for log in (exchange.requests, exchange.over_limit):
            log.clear()  # only tests read them


def _introduce(exchange: "Sandbox", elsewhere: Mapping[str, Amounts]) -> None:
    say(f"A pretend exchange is at {exchange.url}. Ctrl-C stops it, and it forgets everything.")
    say(f"Markets: {', '.join(exchange.symbols)}")
    holdings = {"balances": exchange.balances, "positions": exchange.positions, **elsewhere}
    for title, amounts in holdings.items():
        if amounts:
            say(f"{title.title()}: {', '.join(f'{n:,f} {name}' for name, n in amounts.items())}")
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
