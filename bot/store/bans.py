"""Pauses that an exchange has demanded. A request made too soon would lengthen one."""

from contextlib import suppress
from datetime import datetime

import sqlalchemy as sa

from bot.config.sections import Config
from bot.errors import InputError, StoreUnavailable
from bot.store.database import transaction
from bot.store.schema import bans


def write_ban(connection: sa.Connection, config: Config, until: datetime) -> None:
    connection.execute(bans.delete().where(bans.c.exchange == _address(config)))
    connection.execute(bans.insert().values(exchange=_address(config), until=until))


def read_ban(config: Config) -> datetime | None:
    query = sa.select(bans.c.until).where(bans.c.exchange == _address(config))
    with suppress(InputError, StoreUnavailable), transaction(config.database_url) as connection:
        until: datetime | None = connection.scalar(query)
        return until
    return None  # no database yet, or an older one


def _address(config: Config) -> str:
    exchange = config.exchange
    site = exchange.base_url or ("test" if exchange.mode == "sandbox" else "live")
    return f"{exchange.id} {site}"
