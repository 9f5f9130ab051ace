"""The sandbox's matching engine, the same under every dialect."""

from collections.abc import Callable, Collection, Iterable
from datetime import datetime, timedelta
from decimal import Decimal

from adapters.clock import EPOCH, Clock, to_ms
from adapters.lots import least_quantity, round_down
from adapters.records import ZERO, Balance, Funding
from adapters.sandbox.account import Account, Trouble, Troubles
from adapters.sandbox.ledger import EIGHT_PLACES, Ledger, Order, Trade
from adapters.sandbox.listing import Listing

FUNDING_PERIOD = timedelta(hours=8)
QUOTE = "USDT"
DOLLARS = (QUOTE, "USDC", "USD")
WHOLE = Decimal(1)
COLLATERAL_SHARE = Decimal("0.95")  # of a coin's worth, where margin is pooled


class Rejected(Exception):
    """The exchange says no. Each dialect has its own words for each `reason`."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason


class MatchingEngine:
    def __init__(self, listings: Iterable[Listing], clock: Clock) -> None:
        self.listings = {each.market.symbol: each for each in listings}
        by_preference = sorted(self.listings.values(), key=lambda each: each.market.quote != QUOTE)
        self._by_base = {each.market.base: each for each in reversed(by_preference)}
        self.ledger, self.account, self.troubles = Ledger(), Account(), Troubles()
        self.leaving: list[Listing] = []  # each is delisted at its market's `delists_at`
        self.skew = timedelta(0)
        self.fees_in = "received"
        self.leverage = 1
        self.funding_rate = ZERO
        self.hedge_mode = False
        self.new_id: Callable[[str, int], str] = lambda kind, number: str(number)
        self.unique_client_ids = False  # otherwise only an open order's is refused
        self.resting: list[Order] = []
        self.delayed: list[Order] = []  # each arrives at its own `time`
        self._clock = clock
        self._by_client_id: dict[tuple[str | None, str], Order] = {}
        self._by_order_id: dict[str, Order] = {}
        self.now = self._funded_until = clock.now()

    @property
    def now_ms(self) -> int:
        return to_ms(self.now)

    def listing(self, symbol: str) -> Listing:
        """By symbol or by base asset."""
        return self.listings.get(symbol) or self._by_base[symbol.partition("/")[0]]

    def trouble(self, trouble: Trouble, subject: str | None = None) -> str | None:
        return self.troubles.detail(trouble, self.now_ms, subject) if self.troubles else None

    def catch_up(self) -> None:
        """Read the clock, and do all that has come due since it was last read."""
        now = self._clock.now() + self.skew
        while self.delayed and self.delayed[0].time <= now:
            self._admit_delayed(self.delayed.pop(0))
        self.now = now
        for listing in self.leaving:
            if (due := listing.market.delists_at) and due <= now:
                self.delist(listing)
        for order in list(self.resting):
            listing = self.listing(order.symbol)
            if listing.market.active and order.sign * (order.price - listing.mid(self.now_ms)) > 0:
                self.fill_resting(order)
        self._pay_funding()

    def place(self, order: Order, share: Decimal = WHOLE) -> None:
        """No more than `share` of the order fills at once."""
        self.check(order)
        self.admit(order)
        listing = self.listing(order.symbol)
        wanted = round_down(self._fillable(order) * share, listing.market.lot)
        for price, offered in listing.offers(order.side, self.now_ms):
            if order.filled == wanted or order.sign * (order.price - price) < 0:
                break
            self.fill(order, min(wanted - order.filled, offered), price, maker=False)
        if order.rests and order.left:
            order.open = True
            self.resting.append(order)

    def admit(self, order: Order) -> None:
        self.ledger.orders.append(order)
        order.order_id = self.new_id("order", len(self.ledger.orders))
        self._by_order_id[order.order_id] = order
        for scope in (order.symbol, None):
            self._by_client_id[scope, order.client_id] = order

    def find(self, symbol: str | None, client_id: str | None, order_id: str | None) -> Order | None:
        """Of several orders with one client id, the newest. Without a symbol, in any market."""
        if not order_id:
            return self._by_client_id.get((symbol, client_id or ""))
        order = self._by_order_id.get(str(order_id))
        return order if order and symbol in (order.symbol, None) else None

    def cancel(self, order: Order) -> None:
        order.open, order.cancelled, order.changed = False, True, self.now
        self.resting.remove(order)

    def resting_in(self, symbol: str | None) -> list[Order]:
        return [order for order in self.resting if symbol in (order.symbol, None)]

    def cancel_all(self, symbol: str) -> None:
        for order in self.resting_in(symbol):
            self.cancel(order)

    def delist(self, listing: Listing) -> None:
        listing.listed = False
        self.cancel_all(listing.market.symbol)

    def fill_resting(self, order: Order, share: Decimal = WHOLE) -> None:
        lot = self.listing(order.symbol).market.lot
        if quantity := round_down(self._fillable(order) * share, lot):
            self.fill(order, quantity, order.price, maker=True)
        if not self._fillable(order):
            order.open = False
            self.resting.remove(order)

    def fill(self, order: Order, quantity: Decimal, price: Decimal, *, maker: bool) -> None:
        market = self.listing(order.symbol).market
        cost = quantity * price * (market.maker_fee if maker else market.taker_fee)
        fee, currency = self._fee(order, cost, price)
        trade = Trade(
            self.new_id("trade", len(self.ledger.trades) + 1),
            order.order_id,
            order.client_id,
            order.symbol,
            order.side,
            quantity,
            price,
            fee.quantize(EIGHT_PLACES),
            currency,
            maker,
            self.now,
            order.manual,
        )
        self.ledger.book(order, trade, market)

    def balance(self, currency: str) -> Balance:
        """On perpetuals the total is the equity, and what is free is the margin still unused."""
        total, tied = self._equity_and_tied(currency)
        return Balance(max(total - tied, ZERO), total)

    def shown_balances(self) -> dict[str, Balance]:
        """What the API says of the wallet, which is not always the truth."""
        return {
            name: Balance(ZERO, ZERO) if self.trouble("blank", name) else self.balance(name)
            for name in self.ledger.balances
        }

    def shown_positions(self) -> dict[str, Decimal]:
        held = self.ledger.positions.items()
        return {symbol: size for symbol, size in held if size and not self.trouble("blank", symbol)}

    def shown_pool(self) -> Balance:
        return Balance(ZERO, ZERO) if self.trouble("blank", QUOTE) else self.pool()

    def worth(self, currency: str) -> Decimal:
        """Of one unit, in dollars. A coin without a market is worth nothing."""
        if currency in DOLLARS:
            return WHOLE
        listing = self._by_base.get(currency)
        return listing.mid(self.now_ms) * self.worth(listing.market.quote) if listing else ZERO

    def pool(self) -> Balance:
        """The whole wallet as margin, in dollars."""
        free = total = ZERO
        for name in self.ledger.balances:
            equity, tied = self._equity_and_tied(name)
            rate = self.worth(name) * (WHOLE if name in DOLLARS or equity < 0 else COLLATERAL_SHARE)
            free, total = free + (equity - tied) * rate, total + equity * rate
        return Balance(max(free, ZERO).quantize(EIGHT_PLACES), total.quantize(EIGHT_PLACES))

    def check(self, order: Order, overlooking: Collection[str] = ()) -> None:
        """Raises the first reason to refuse the order."""
        restrictions = {} if order.manual else self._restrictions(order)
        for reason, found in (restrictions | self._flaws(order)).items():
            if found and reason not in overlooking:
                raise Rejected(reason)

    def _restrictions(self, order: Order) -> dict[str, object]:
        """What the owner's orders by hand are spared."""
        listing = self.listing(order.symbol)
        band = listing.price_band(self.now_ms)
        if order.clamps:
            edge = band.highest_buy if order.side == "buy" else band.lowest_sell
            order.price = edge if order.sign * (order.price - edge) > 0 else order.price
        if reason := self.trouble("orders", order.symbol):
            return {reason: True}
        return {
            "halted": not listing.market.active,
            "cancel_only": listing.state == "cancel_only",
            "post_only": listing.state == "post_only" and not order.post_only,
            "buy_too_high": order.side == "buy" and order.price > band.highest_buy,
            "sell_too_low": order.side == "sell" and 0 < order.price < band.lowest_sell,
        }

    def _flaws(self, order: Order) -> dict[str, object]:
        listing = self.listing(order.symbol)
        market, quantity, value = listing.market, order.quantity, order.quantity * order.price
        twin = order.client_id and self.find(order.symbol, order.client_id, None)
        touch = listing.offers(order.side, self.now_ms, 1)
        crosses = any(order.sign * (order.price - price) >= 0 for price, _ in touch)
        return {
            "halted": not market.active,
            "hedge_mode": self.hedge_mode,
            "duplicate": twin and (twin.open or self.unique_client_ids),
            "lot": quantity % market.lot or quantity < least_quantity(market),
            "too_large": quantity > (market.max_quantity or quantity),
            "tick": order.price <= 0 or order.price % market.tick,
            "minimum": value < market.min_value and not order.reduce_only,
            "too_valuable": value > (market.max_value or value),
            "reduce_only": order.reduce_only and not self.ledger.closable(order),
            "funds": not self._affordable(order),
            "would_cross": order.post_only and crosses,
        }

    def _affordable(self, order: Order) -> bool:
        currency, needed = self._needs(order)
        if self.account.pooled and self.listing(order.symbol).market.perpetual:
            return needed <= self.pool().free
        short = needed - self.balance(currency).free
        return short <= 0 or (order.may_borrow and short * self.worth(currency) <= self.pool().free)

    def _equity_and_tied(self, currency: str) -> tuple[Decimal, Decimal]:
        ledger = self.ledger
        total, tied = ledger.balances.get(currency, ZERO), ledger.locked.get(currency, ZERO)
        tied += sum(amount for name, amount in map(self._needs, self.resting) if name == currency)
        for symbol, position in ledger.positions.items() if currency == QUOTE else ():
            mark = self.listing(symbol).mid(self.now_ms)
            total += (position * (mark - ledger.entry_prices[symbol])).quantize(EIGHT_PLACES)
            tied += (abs(position) * mark / self.leverage).quantize(EIGHT_PLACES)
        return total, tied

    def _needs(self, order: Order) -> tuple[str, Decimal]:
        market = self.listing(order.symbol).market
        if market.perpetual:
            added = max(self._fillable(order) - self.ledger.closable(order), ZERO)
            return QUOTE, added * order.price / self.leverage
        if order.side == "sell":
            return market.base, order.left
        fee_rate = market.taker_fee if self.fees_in == "quote" else 0
        return market.quote, order.left * order.price * (1 + fee_rate)

    def _fillable(self, order: Order) -> Decimal:
        return min(order.left, self.ledger.closable(order)) if order.reduce_only else order.left

    def _fee(self, order: Order, cost: Decimal, price: Decimal) -> tuple[Decimal, str]:
        """Like Binance: in BNB while enough of it is free, otherwise in the asset received."""
        market = self.listing(order.symbol).market
        if token := self._by_base.get(self.fees_in):
            fee = cost * self.worth(market.quote) / token.mid(self.now_ms)
            if fee <= self._spare(order, self.fees_in):
                return fee, self.fees_in
        if order.fee_in_base and self._spare(order, market.base) >= cost / price:
            return cost / price, market.base
        if self.fees_in == "quote" or market.perpetual or order.side == "sell":
            return cost, market.quote
        return cost / price, market.base

    def _spare(self, order: Order, currency: str) -> Decimal:
        """What is free for a fee, once the order has sold all that it is to sell."""
        selling = order.side == "sell" and self.listing(order.symbol).market.base == currency
        return self.balance(currency).free - (order.left if selling and not order.open else 0)

    def _admit_delayed(self, order: Order) -> None:
        self.now = order.time
        try:
            self.place(order)
        except Rejected:
            return  # nobody is waiting for the answer

    def _pay_funding(self) -> None:
        while (due := _next_funding(self._funded_until)) <= self.now:
            for symbol, position in self.ledger.positions.items():
                value = position * self.listing(symbol).mid(to_ms(due))
                if amount := (-value * self.funding_rate).quantize(EIGHT_PLACES):
                    self.ledger.balances[QUOTE] += amount
                    payment_id = self.new_id("funding", len(self.ledger.funding) + 1)
                    self.ledger.funding.append(Funding(payment_id, symbol, due, amount))
            self._funded_until = due


def _next_funding(time: datetime) -> datetime:
    return time + FUNDING_PERIOD - (time - EPOCH) % FUNDING_PERIOD
