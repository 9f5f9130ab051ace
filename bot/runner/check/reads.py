"""Every read that a run needs, each tried by itself so that one failure hides no other."""

import os
from collections.abc import Callable, Iterable, Iterator
from datetime import timedelta

from adapters import OrderRequest, Unavailable
from adapters.lots import minimum
from adapters.records import Market, Quote
from bot.engine.context import Context
from bot.engine.fan_out import fan_out
from bot.engine.observe.quotes import QuoteScreen
from bot.engine.state.blockers import in_words
from bot.engine.state.legs import held
from bot.errors import InputError
from bot.planning.account_review import check_review, held_elsewhere, not_checked, review_account
from bot.planning.basket import open_wallet
from bot.planning.findings import Finding, about
from bot.runner.scheduler import keep_time
from bot.text import counted, plain
from bot.venues.venue import Venue

BARS_ASKED_FOR = 20
MOST_NAMED = 5


class Reads:
    def __init__(self, context: Context, venue: Venue) -> None:
        self._context, self._venue = context, venue
        self._markets: dict[str, Market] = {}
        self._quotes: dict[str, Quote] = {}
        #: The failures that were the exchange's silence, and nothing for the user to mend.
        self.outages: list[Finding] = []

    def try_all(self) -> Iterator[Finding]:
        yield from self._try("Clock", self._clock)
        yield from self._try("Wallet", self._wallet)
        if not self._context.config.assets:
            return
        yield from self._try("Markets", self._listing)
        yield from self._try("Quotes", self._best_prices)
        yield from self._try("Candles", self._candles)
        yield from self._try("Order book", self._book, optional=True)
        yield from self._try("Price bands", self._bands, optional=True)
        if self._context.config.exchange.mode == "paper":
            yield Finding("warning", 'The key and the account: not checked, as mode is "paper"')
            return
        yield from self._try("Account", self._account)
        yield from self._try("Key and account mode", self._review, optional=True)
        yield from self._try("Order look-up", self._look_up)
        yield from self._try("Funding payments", self._funding)

    def _try(
        self, subject: str, read: Callable[[], Iterable[Finding | str]], optional: bool = False
    ) -> Iterator[Finding]:
        """A read that gives a plain string has worked."""
        try:
            for result in read():
                yield Finding("ok", f"{subject}: {result}") if isinstance(result, str) else result
        except Exception as error:
            if optional:
                yield Finding("warning", f"{subject}: not checked ({error})")
                return
            yield (failure := Finding("error", f"{subject}: {error or repr(error)}"))
            if isinstance(error, Unavailable):
                self.outages.append(failure)

    def _clock(self) -> Iterator[str]:
        context = self._context
        ahead_s = -(context.exchange.time() - context.clock.now()).total_seconds()
        keep_time(context)
        yield f"this machine's is {ahead_s:+z.1f} s from the exchange's, which a run follows"

    def _wallet(self) -> Iterator[str]:
        if self._context.config.wallet:
            survey = open_wallet(self._context, self._venue)
            if not self._context.config.assets:
                raise InputError("it holds nothing that can be traded; `unwinder plan` says why")
            unsold = sum(map(len, survey.unsold.values()))
            yield f"{counted(len(survey.assets), 'holding')} can be traded, and {unsold} cannot"

    def _listing(self) -> Iterator[Finding | str]:
        symbols = self._context.config.symbols
        self._markets = self._context.exchange.markets(symbols)
        for symbol in symbols:
            if symbol not in self._markets:
                yield about(symbol, "error", "it is not listed; check the symbol")
            elif not self._markets[symbol].active:
                yield about(symbol, "warning", "its market is halted")
        if self._markets:
            yield f"the rules of {counted(len(self._markets), 'market')} were read"

    def _best_prices(self) -> Iterator[Finding | str]:
        context, symbols = self._context, list(self._markets)
        read, screen = context.exchange.quotes(symbols) if symbols else {}, QuoteScreen(context)
        for symbol in symbols:
            if flaw := screen.flaw_in(read.get(symbol), self._markets[symbol], context.clock.now()):
                yield about(symbol, "warning", in_words(flaw))
            else:
                self._quotes[symbol] = read[symbol]
        if self._quotes:
            yield f"{len(self._quotes)} of {len(symbols)} are fit to trade on"

    def _candles(self) -> Iterator[Finding | str]:
        context, symbols = self._context, list(self._markets)
        bar, now = context.config.strategy.bar, context.clock.now()
        since = now - BARS_ASKED_FOR * bar
        read = fan_out(
            context,
            "Reading candles",
            lambda s: context.exchange.candles(s, bar, since, now),
            symbols,
        )
        empty = [symbol for symbol, candles in zip(symbols, read, strict=True) if not len(candles)]
        yield from (about(symbol, "warning", "it has no recent candles") for symbol in empty)
        if len(empty) < len(symbols):
            yield f"{len(symbols) - len(empty)} of {len(symbols)} markets have recent ones"

    def _book(self) -> Iterator[str]:
        for symbol in list(self._markets)[:1]:
            if not (book := self._context.exchange.order_book(symbol)):
                raise Unavailable("there is none here")
            yield f"{symbol} shows {len(book.bids)} bids and {len(book.asks)} asks"

    def _bands(self) -> Iterator[str]:
        if self._quotes:
            bands = self._context.exchange.price_bands(self._quotes)
            yield f"known for {len(bands)} of {counted(len(self._quotes), 'market')}"

    def _account(self) -> Iterator[str]:
        account, markets = self._context.exchange.account(), list(self._markets.values())
        amounts = [f"{plain(held(market, account))} {market.base}" for market in markets]
        more = ["and more"] if amounts[MOST_NAMED:] else []
        yield f"it holds {', '.join(amounts[:MOST_NAMED] + more)}" if amounts else "it was read"

    def _review(self) -> Iterator[Finding]:
        review = review_account(self._context.exchange)
        yield from check_review(review)
        yield from not_checked(review)
        for market in self._markets.values():
            if not market.perpetual and (elsewhere := held_elsewhere(review, market.base)):
                yield about(market.symbol, "warning", f"the {elsewhere} cannot be sold from there")

    def _look_up(self) -> Iterator[str]:
        """After an unclear reply, all depends on a clear "no such order"."""
        now = self._context.clock.now()
        for symbol, market in list(self._markets.items())[:1]:
            price = quote.mid if (quote := self._quotes.get(symbol)) else market.tick
            size = minimum(market, price)
            never_sent = OrderRequest(os.urandom(16).hex(), symbol, "sell", size, price, now, now)
            if self._context.exchange.look_up(never_sent):
                raise InputError("it found an order that was never sent; do not trade here")
            yield "an order that was never sent is clearly not found"

    def _funding(self) -> Iterator[str]:
        since = self._context.clock.now() - timedelta(days=1)
        for symbol in [s for s, market in self._markets.items() if market.perpetual][:1]:
            payments = self._context.exchange.funding(symbol, since)
            yield f"{symbol} has had {len(payments)} in the last day"
