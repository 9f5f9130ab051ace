"""Look-ups that a run can do without. One that fails or is missing costs little, and only once."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, TypeVar

from adapters.ccxt.failures import UNCLEAR, Failed, Judge
from adapters.ccxt.pacing import NoRoom, Silenced
from adapters.errors import SetupError, Unavailable

T = TypeVar("T")

#: How long a look-up is left alone after an error that may pass, and after one that will not.
SHORT_REST, LONG_REST = timedelta(minutes=2), timedelta(hours=1)
#: How long a run's optional look-up waits for the rate limiter.
PATIENCE_S = 0.5


@dataclass(frozen=True, slots=True)
class _Kept:
    value: Any
    since: datetime
    rest: timedelta | None = None  # after a failure, it stands in for the usual span


class OptionalLookUps:
    def __init__(self, client: Any, verdicts: Mapping[str, str], mends: Mapping[str, str]) -> None:
        self._client, self.judge = client, Judge(client, verdicts, mends)
        self._kept: dict[str, _Kept] = {}

    def attempt(self, look_up: Callable[[], T], patience_s: float = math.inf) -> T | Failed:
        """With a short timeout, and an error does not silence the other requests."""
        with self._client.wire.call.aside(patience_s):
            try:
                return look_up()
            except Failed as failed:
                return failed
            except (NoRoom, Silenced) as unsent:
                return Failed("unsent", str(unsent))
            except (SetupError, Unavailable) as error:
                return Failed(UNCLEAR, str(error))
            except Exception as error:
                return self.judge.of_error(error)

    def kept(self, name: str, look_up: Callable[[], T], span: timedelta) -> T | None:
        """Its latest answer, if it ever gave one. It is asked again once that is `span` old."""
        now, last = self._client.wire.clock.now(), self._kept.get(name)
        if last and abs(now - last.since) < (span if last.rest is None else last.rest):
            return last.value  # type: ignore[no-any-return]
        answer = self.attempt(look_up, PATIENCE_S)
        if isinstance(answer, Failed):
            self._kept[name] = _Kept(last and last.value, now, rest_after(answer))
        else:
            self._kept[name] = _Kept(answer, now)
        return self._kept[name].value  # type: ignore[no-any-return]

    def expire(self, name: str) -> None:
        if last := self._kept.get(name):
            self._kept[name] = _Kept(last.value, last.since, timedelta(0))


def rest_after(failed: Failed) -> timedelta:
    if failed.verdict in ("unsent", "clock_skew"):
        return timedelta(0)
    return LONG_REST if is_missing(failed) or failed.verdict == "access_denied" else SHORT_REST


def is_missing(failed: Failed) -> bool:
    """The server has no such endpoint."""
    return failed.status in (404, 405)
