"""An exchange that has only candles, and can be made to fail."""

from datetime import UTC, datetime, timedelta

from adapters import Candles, Exchange
from adapters.clock import to_ms

LISTED = datetime(2024, 1, 1, tzinfo=UTC)
MINUTE = timedelta(minutes=1)


def minute(count):
    return LISTED + count * MINUTE


def history(first, end):
    """By the minute, with an outage longer than one chunk and floats of full length."""
    counts = [count for count in range(max(first, 0), end) if not 2100 <= count < 3300]
    return [(to_ms(minute(n)), 5 + n / 7, 6 + n / 7, 4 + n / 7, 5.5 + n / 7, n / 3) for n in counts]


class Venue(Exchange):
    markets = quotes = account = place = look_up = cancel = None

    def __init__(self, failures=None):
        self.failures = failures or {}  # by the number of the request
        self.asked = []

    @classmethod
    def connect(cls, connection, options):
        return cls()

    def time(self):
        return minute(5000)

    def candles(self, symbol, bar, since, until):
        self.asked.append(since)
        if failure := self.failures.get(len(self.asked)):
            raise failure
        rows = history((since - LISTED) // MINUTE, (until - LISTED) // MINUTE + 1)
        return Candles.from_rows(MINUTE, rows).between(to_ms(since), to_ms(until))
