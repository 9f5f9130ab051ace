"""The paper account: balances, positions and margin."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from decimal import Decimal

from adapters.records import ZERO, Account, Balance, Market, OrderRequest

#: An order that rests, its market, and the quantity still open.
Resting = tuple[OrderRequest, Market, Decimal]


class Wallet:
    """A perpetual is booked like spot, against cash. Equity adds the positions back at market."""

    def __init__(self, leverage: Decimal) -> None:
        self.leverage = leverage
        self.cash: defaultdict[str, Decimal] = defaultdict(Decimal)  # by currency
        self.positions: defaultdict[str, Decimal] = defaultdict(Decimal)  # by symbol

    def book(self, market: Market, signed_quantity: Decimal, price: Decimal, fee: Decimal) -> None:
        self.cash[market.quote] -= signed_quantity * price + fee
        if market.perpetual:
            self.positions[market.symbol] += signed_quantity
        else:
            self.cash[market.base] += signed_quantity

    def needs(self, order: OrderRequest, market: Market, quantity: Decimal) -> tuple[str, Decimal]:
        """The currency and the amount that this much of the order ties up."""
        if market.perpetual:
            added = max(quantity - self.closable(order), ZERO)
            return market.quote, added * order.price * (1 / self.leverage + market.taker_fee)
        if order.side == "sell":
            return market.base, quantity
        return market.quote, quantity * order.price * (1 + max(market.taker_fee, market.maker_fee))

    def closable(self, order: OrderRequest) -> Decimal:
        position = self.positions.get(order.symbol, ZERO)
        return max(position if order.side == "sell" else -position, ZERO)

    def account(
        self, resting: Iterable[Resting], marks: Mapping[str, tuple[Market, Decimal]]
    ) -> Account:
        total = self.cash.copy()
        tied: defaultdict[str, Decimal] = defaultdict(Decimal)
        for symbol, (market, price) in marks.items():
            total[market.quote] += self.positions[symbol] * price
            tied[market.quote] += abs(self.positions[symbol]) * price / self.leverage
        for order, market, quantity in resting:
            currency, amount = self.needs(order, market, quantity)
            tied[currency] += amount
        balances = {
            currency: Balance(amount - tied[currency] if currency in tied else amount, amount)
            for currency, amount in total.items()
        }
        return Account(balances, dict(self.positions), dict.fromkeys(marks, self.leverage))
