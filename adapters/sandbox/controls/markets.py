"""What can be done to the markets of a sandbox."""

from dataclasses import replace
from datetime import datetime

from adapters.clock import to_ms
from adapters.sandbox.controls.inspection import Inspection, require
from adapters.sandbox.defaults import Number, decimal


class MarketControls(Inspection):
    def set_price(self, symbol: str, price: Number) -> None:
        """A real jump: the book and later candles go on from here."""
        with self._now() as venue:
            venue.listing(symbol).move_to(decimal(price), venue.now_ms)

    def set_quote(
        self, symbol: str, bid: Number | None = None, ask: Number | None = None, age_s: float = 0
    ) -> None:
        """Publish a false quote: a side that is 0 is empty. Orders still meet the true book.

        `age_s` makes it stale, in dialects whose quotes have a time. No arguments: the truth.
        """
        listing = self._venue.listing(symbol)
        listing.shown = None if bid is ask is None else (decimal(bid or 0), decimal(ask or 0))
        listing.quote_age_ms = round(age_s * 1000)

    def set_depth(self, symbol: str, quantity: Number) -> None:
        """The quantity on each level of the book."""
        self._venue.listing(symbol).depth = decimal(quantity)

    def set_volume(self, symbol: str, per_minute: Number) -> None:
        """The volume that candles show, past ones too."""
        self._venue.listing(symbol).minute_volume = float(per_minute)

    def trade_through(self, symbol: str, share: Number = 1) -> None:
        """Fill this share of what is left of every order resting in the market."""
        with self._now() as venue:
            for order in venue.resting_in(self.market(symbol).symbol):
                venue.fill_resting(order, decimal(share))

    def halt(self, symbol: str, halted: bool = True) -> None:
        with self._now() as venue:
            venue.listing(symbol).market = replace(self.market(symbol), active=not halted)

    def delist(self, symbol: str) -> None:
        """Its orders are cancelled, and from now on every endpoint calls the symbol unknown."""
        with self._now() as venue:
            venue.delist(venue.listing(symbol))

    def drop_candles(self, symbol: str, since: datetime, until: datetime) -> None:
        self._venue.listing(symbol).gaps_ms.append((to_ms(since), to_ms(until)))

    def freeze_ticker(self, symbol: str, frozen: bool = True) -> None:
        """The ticker keeps its prices, under fresh times, while the book moves on."""
        with self._now() as venue:
            listing = venue.listing(symbol)
            listing.frozen = listing.touch(venue.now_ms) if frozen else None

    def set_band(self, symbol: str, share: Number) -> None:
        """How far above the mid a purchase may be priced, and below it a sale."""
        self._venue.listing(symbol).band = decimal(share)

    def set_state(self, symbol: str, state: str) -> None:
        """One of open, cancel_only, post_only and limit_only, if the exchange has it."""
        require("market state", state, ("open", *self._dialect.states))
        self._venue.listing(symbol).state = state

    def announce_delisting(self, symbol: str, when: datetime) -> None:
        """The exchange says so where it has a way to, and delists the market at that time."""
        with self._now() as venue:
            listing = venue.listing(symbol)
            listing.market = replace(listing.market, delists_at=when)
            venue.leaving.append(listing)

    def redenominate(self, symbol: str, old_per_new: Number) -> None:
        """So many coins become one, under the same name. Resting orders are cancelled."""
        ratio = decimal(old_per_new)
        with self._now() as venue:
            listing, ledger = venue.listing(symbol), venue.ledger
            market = listing.market
            venue.cancel_all(market.symbol)
            listing.redenominate(ratio, venue.now_ms)
            if market.perpetual:
                ledger.positions[market.symbol] /= ratio
                ledger.entry_prices[market.symbol] *= ratio
            else:
                ledger.balances[market.base] /= ratio
