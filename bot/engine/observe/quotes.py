"""Telling the quotes that can be traded on from those that cannot."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from decimal import Decimal

from adapters import Exchange, Market, Quote, SetupError, Unavailable
from adapters.records import BP
from bot.engine.context import Context
from bot.engine.state import Leg, Setback
from bot.text import plain

MODERATE_JUMP = 3  # times the limit
TICKS_WITHOUT_CANDLES = 3  # after which a moderate jump is believed
USUAL_SPREAD_LIMIT = 100 * BP
TIGHT_SPREAD_TICKS = 2  # allowed by default, however many basis points that is

Quotes = Mapping[str, Quote]


def top_of_book(exchange: Exchange, symbol: str, now: datetime) -> Quote | None:
    try:
        book = exchange.order_book(symbol)
    except (Unavailable, SetupError):
        return None
    if not (book and book.bids and book.asks):
        return None
    return Quote(book.bids[0][0], book.asks[0][0], now)


class QuoteScreen:
    def __init__(self, context: Context) -> None:
        self._context, limits = context, context.config.limits
        self._oldest = limits.max_quote_age
        self._widest = limits.max_spread_bps
        self._largest_jump = limits.max_price_jump_bps * BP
        self._doubted: set[str] = set()

    def fetch(self, legs: Sequence[Leg]) -> dict[str, Quote]:
        """Where orders have expired unfilled, the order book stands in until the ticker agrees."""
        exchange = self._context.exchange
        quotes = dict(exchange.quotes([leg.symbol for leg in legs]))
        self._doubted.update(leg.symbol for leg in legs if leg.last_setback == "unfilled")
        for symbol in self._doubted & quotes.keys():
            if top := top_of_book(exchange, symbol, self._context.clock.now()):
                if (top.bid, top.ask) == (quotes[symbol].bid, quotes[symbol].ask):
                    self._doubted.remove(symbol)
                else:
                    quotes[symbol] = top
        return quotes

    def screen(self, legs: Sequence[Leg], quotes: Quotes) -> tuple[Quotes, list[Setback]]:
        """The usable quotes, and why the other legs have none."""
        now, usable, flaws = self._context.clock.now(), {}, []
        for leg in legs:
            if leg.unit_change:
                continue
            quote = quotes.get(leg.symbol)
            flaw = self.flaw_in(quote, leg.market, now) if leg.market.active else "frozen"
            if quote and not flaw and self._is_believable(leg, mid := quote.mid):
                leg.price, leg.far_quotes, usable[leg.symbol] = mid, 0, quote
            else:
                shown = f"bid {plain(quote.bid)}, ask {plain(quote.ask)}" if quote else ""
                detail = "" if flaw == "frozen" else shown
                flaws.append(Setback(leg.symbol, flaw or "wild_quote", detail))
        return usable, flaws

    def flaw_in(self, quote: Quote | None, market: Market, now: datetime) -> str | None:
        if quote is None or not (quote.bid > 0 and quote.ask > 0):
            return "no_quote"
        if quote.bid > quote.ask:
            return "crossed_quote"
        if quote.ask - quote.bid > self._widest_spread(quote, market):
            return "max_spread"
        return "stale_quote" if now - quote.time > self._oldest else None

    def _widest_spread(self, quote: Quote, market: Market) -> Decimal:
        if self._widest is None:
            return max(USUAL_SPREAD_LIMIT * quote.mid, TIGHT_SPREAD_TICKS * market.tick)
        return self._widest * BP * quote.mid

    def is_near(self, price: Decimal, reference: Decimal, times: int = 1) -> bool:
        return abs(price - reference) <= times * self._largest_jump * reference

    def has_traded_near(self, symbol: str, price: Decimal) -> bool | None:
        """By the last closed candle, of a minute if possible. None if there is none."""
        context, now = self._context, self._context.clock.now()
        for bar in (timedelta(minutes=1), context.config.strategy.bar):
            try:
                closes = context.exchange.candles(symbol, bar, now - 10 * bar, now).close
            except (Unavailable, SetupError):
                continue
            return self.is_near(price, Decimal(closes[-1])) if len(closes) else None
        return None

    def _is_believable(self, leg: Leg, mid: Decimal) -> bool:
        if self.is_near(mid, leg.price):
            return True
        leg.far_quotes += 1
        moderate = self.is_near(mid, leg.price, times=MODERATE_JUMP)
        if leg.far_quotes == 1 and not moderate:  # one bad print can be in a candle too
            return False
        traded_near = self.has_traded_near(leg.symbol, mid)
        if traded_near is None:
            return moderate and leg.far_quotes > TICKS_WITHOUT_CANDLES
        return traded_near
