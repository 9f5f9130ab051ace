"""Choosing the venue. The one place where a config becomes a connection to an exchange."""

from typing import Literal

from adapters import Clock, Connection, Credentials, Exchange
from adapters.paper.live import LiveBook
from adapters.recording import Recording
from adapters.records import BP
from bot.config.plugins import adapter_named
from bot.config.proxy import chosen_proxy
from bot.config.sections import Config
from bot.engine.state import Schedule
from bot.errors import InputError
from bot.secrecy import api_keys
from bot.store.bans import read_ban
from bot.venues.replays import open_replay
from bot.venues.venue import PaperVenue, Venue
from bot.venues.wall_clock import WallClock


def require_consent(config: Config, live: bool) -> None:
    if config.exchange.mode == "live" and not live:
        raise InputError(
            'exchange.mode is "live", which trades real money: add --live to the command, '
            'or rehearse with mode = "paper" or "sandbox"'
        )


def open_venue(
    config: Config,
    *,
    live: bool = False,
    resuming: Schedule | None = None,
    recording: Recording | None = None,
) -> Venue:
    require_consent(config, live)
    if config.is_replay:
        return open_replay(config, resuming)
    clock, mode, banned_until = WallClock(), config.exchange.mode, read_ban(config)
    remotes: list[Exchange] = []

    def remote(basket: Config) -> Exchange:
        remotes.append(connect(basket, "public" if mode == "paper" else mode, clock, recording))
        if banned_until and banned_until > clock.now():
            remotes[-1].stay_silent(banned_until)
        return remotes[-1]

    venue: Venue
    if mode == "paper":
        fees = config.paper.taker_fee_bps * BP, config.paper.maker_fee_bps * BP
        venue = PaperVenue(config, clock, lambda basket: LiveBook(remote(basket), *fees, clock))
    else:
        venue = Venue(config, clock, remote)
    venue.remote = lambda: remotes[-1]
    return venue


def connect(
    config: Config,
    mode: Literal["public", "sandbox", "live"],
    clock: Clock,
    recording: Recording | None,
) -> Exchange:
    section = config.exchange
    if not section.id:
        raise InputError('exchange.id: missing; name the exchange, as id = "binance"')
    keys = Credentials() if mode == "public" else Credentials(*api_keys())
    connection = Connection(
        section.id,
        mode,
        tuple(config.symbols),
        clock,
        section.base_url,
        keys,
        chosen_proxy(section),
        perpetuals=config.perpetuals,
        recording=recording,
    )
    adapter = adapter_named(section.id)
    return adapter.connect(connection, adapter.Options.model_validate(section.options))
