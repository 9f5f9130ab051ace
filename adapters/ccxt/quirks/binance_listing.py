"""Binance's spot listing, which is too large to read again and again, or to keep."""

import json
from collections.abc import Iterator
from typing import Any

from adapters.ccxt.parsing import Json
from adapters.errors import Unavailable

#: More would make the URL too long.
MOST_NAMED = 200
#: The sets of permissions are most of the listing's size.
LEAN = {"showPermissionSets": "false"}


class SpotListing:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._unlisted: set[str] = set()  # each is asked for alone, as one fails a whole request

    def whole(self) -> Iterator[Json]:
        return map(self._client.parse_market, self._all_rows())

    def some(self, symbols: list[str]) -> list[Json]:
        ids = {symbol.replace("/", "") for symbol in symbols}
        rows = self._named(ids - self._unlisted) if len(ids) <= MOST_NAMED else None
        if rows is None:
            rows = self._all_rows()
        else:
            rows += [row for one in ids & self._unlisted for row in self._named({one}) or ()]
        own = {row["symbol"]: row for row in rows if row["symbol"] in ids}
        self._unlisted = (self._unlisted | ids) - own.keys()
        return [self._client.parse_market(row) for row in own.values()]

    def _named(self, ids: set[str]) -> list[Json] | None:
        names = json.dumps(sorted(ids), separators=(",", ":"), ensure_ascii=False)
        return self._unless_refused({"symbols": names, **LEAN}) if ids else []

    def _all_rows(self) -> list[Json]:
        if not (rows := self._unless_refused(LEAN) or self._rows({})):
            raise Unavailable(f"{self._client.id} listed no markets")
        return rows

    def _unless_refused(self, params: Json) -> list[Json] | None:
        import ccxt

        try:
            return self._rows(params) or None
        except ccxt.BaseError:
            call = self._client.wire.call
            if call.status not in (400, 404) or '"code":-100' in call.body.replace(" ", ""):
                raise  # -1000 to -1008 are the server's own troubles
            return None

    def _rows(self, params: Json) -> list[Json]:
        return list(self._client.publicGetExchangeInfo(params)["symbols"])
