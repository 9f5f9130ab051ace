"""What the owner of the account does by hand."""

from dataclasses import replace

from adapters.records import ZERO, Side
from adapters.sandbox.controls.inspection import Inspection, require
from adapters.sandbox.defaults import Number, decimal
from adapters.sandbox.ledger import Order


class OwnerControls(Inspection):
    def deposit(self, currency: str, amount: Number) -> None:
        """A negative amount is a withdrawal."""
        with self._now() as venue:
            venue.ledger.balances[currency] += decimal(amount)

    def lock(self, currency: str, amount: Number) -> None:
        """From now on this much is held but not free."""
        self._venue.ledger.locked[currency] = decimal(amount)

    def manual_trade(self, symbol: str, side: Side, quantity: Number) -> None:
        with self._now() as venue:
            order = self._manual(symbol, side, quantity, self.price(symbol))
            venue.admit(order)
            venue.fill(order, order.quantity, order.price, maker=False)

    def manual_order(self, symbol: str, side: Side, quantity: Number, price: Number) -> Order:
        """A resting order that is not the bot's."""
        with self._now() as venue:
            order = replace(self._manual(symbol, side, quantity, price), rests=True)
            venue.place(order)
            return order

    def liquidate(self, symbol: str) -> None:
        with self._now() as venue:
            venue.cancel_all(self.market(symbol).symbol)
            if size := venue.ledger.positions.get(self.market(symbol).symbol):
                self.manual_trade(symbol, "sell" if size > 0 else "buy", abs(size))

    def set_hedge_mode(self, hedged: bool = True) -> None:
        self._venue.hedge_mode = hedged

    def set_account_mode(self, mode: str, auto_borrow: bool = False) -> None:
        """One of the dialect's `modes`. With `auto_borrow`, a sale beyond the holding is a loan."""
        require("account mode", mode, self._dialect.modes)
        if auto_borrow and mode not in self._dialect.borrowing_modes:
            raise ValueError(f"an account in {mode} mode cannot borrow on this exchange")
        account = self._venue.account
        account.mode, account.auto_borrow = mode, auto_borrow
        account.pooled = mode in self._dialect.pooled_modes

    def set_key(self, *, may_trade: bool = True, may_withdraw: bool = False) -> None:
        self._venue.account.may_trade, self._venue.account.may_withdraw = may_trade, may_withdraw

    def set_fees(self, *, maker: Number, taker: Number) -> None:
        """The account's fee tier, as shares of the value: 0.001 is 10 bp."""
        with self._now() as venue:
            for each in venue.listings.values():
                each.market = replace(
                    each.market, maker_fee=decimal(maker), taker_fee=decimal(taker)
                )

    def hold_elsewhere(self, place: str, currency: str, amount: Number) -> None:
        """From now on this much is also held in a place such as "earn" or "funding"."""
        require("place", place, self._dialect.places)
        held = self._venue.account.elsewhere[place]
        if place in self._dialect.tradable_places:
            self.deposit(currency, decimal(amount) - held.get(currency, ZERO))
        held[currency] = decimal(amount)

    def _manual(self, symbol: str, side: Side, quantity: Number, price: Number) -> Order:
        client_id, time = f"manual{len(self._venue.ledger.orders)}", self._venue.now
        terms = side, decimal(quantity), decimal(price)
        return Order(client_id, self.market(symbol).symbol, *terms, time, manual=True)
