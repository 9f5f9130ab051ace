"""What an asset is worth when its quote cannot be relied on."""

from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal

from adapters import Unavailable
from adapters.lots import exact
from bot.engine.context import Context
from bot.engine.fan_out import fan_out

RECENT_BARS = 288  # one page on every exchange


def last_closes(context: Context, symbols: Sequence[str]) -> dict[str, Decimal]:
    """Of those that have a recent candle. One symbol's failure does not hide the others'."""
    bar, now = context.config.strategy.bar, context.clock.now()

    def last_close(symbol: str) -> Decimal | None:
        with suppress(Unavailable):
            closes = context.exchange.candles(symbol, bar, now - RECENT_BARS * bar, now).close
            return exact(closes[-1]) if len(closes) and closes[-1] > 0 else None
        return None

    closes = fan_out(context, "Reading last prices", last_close, symbols)
    return {symbol: close for symbol, close in zip(symbols, closes, strict=True) if close}
