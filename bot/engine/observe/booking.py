"""Booking fills, fees and funding. Inventory changes nowhere else."""

from contextlib import suppress
from datetime import datetime, timedelta
from decimal import Decimal

from adapters import Fill, SetupError, Unavailable
from adapters.clock import to_ms
from adapters.records import ZERO, Side
from bot.engine.backoff import WAIT
from bot.engine.context import Context
from bot.engine.journal import Payment
from bot.engine.state import Leg, RunState
from bot.engine.state.orders import Order, signed

FEE_PRICE_KEPT = timedelta(minutes=1)
FUNDING_READ_EVERY = timedelta(hours=1)


def add_trade(
    run: RunState, leg: Leg, side: Side, quantity: Decimal, price: Decimal, time: datetime
) -> None:
    change = signed(side, quantity)
    leg.traded += change
    leg.filled_at = leg.unfilled_since(time)
    leg.cost += change * (price - leg.arrival_price)
    if run.trail:
        run.trail.add(leg.number, change, to_ms(time))


def add_fee(run: RunState, leg: Leg, fee: Decimal, currency: str, value: Decimal | None) -> None:
    leg.cost += value or ZERO
    if currency != leg.market.quote and (payer := run.by_symbol.get(_spot(currency, leg))):
        payer.fees_in_kind += fee


def _spot(currency: str, leg: Leg) -> str:
    return f"{currency}/{leg.market.quote}"


class Ledger:
    def __init__(self, context: Context, run: RunState) -> None:
        self._context, self._run = context, run
        self._fee_prices: dict[str, tuple[datetime, Decimal | None]] = {}
        self._perpetuals = [leg for leg in run.legs if leg.market.perpetual and leg.size]
        self._funding_due = run.schedule.starts_at + FUNDING_READ_EVERY

    def book(self, order: Order, fill: Fill) -> None:
        """Once, however often the exchange repeats it."""
        if fill.trade_id in order.trade_ids:
            return
        run, request = self._run, order.request
        leg = run.by_symbol[request.symbol]
        order.trade_ids.add(fill.trade_id)
        order.filled += fill.quantity
        order.value += fill.quantity * fill.price
        add_trade(run, leg, request.side, fill.quantity, fill.price, fill.time)
        value = self._book_fee(leg, fill, fill.fee, fill.fee_currency)
        self._context.journal.fill(order, fill, value)
        for currency, fee in fill.other_fees:
            payment_id = f"{request.client_id}/{fill.trade_id}/{currency}"
            value = self._book_fee(leg, fill, fee, currency)
            payment = Payment(leg.symbol, payment_id, fill.time, "fee", fee, currency, value)
            self._context.journal.payment(payment)

    def book_funding(self, *, at_once: bool = False) -> None:
        now = self._context.clock.now()
        if not self._perpetuals or not (at_once or now >= self._funding_due):
            return
        try:
            for leg in self._perpetuals:
                self._book_funding(leg)
        except (Unavailable, SetupError) as error:
            self._funding_due = now + WAIT
            self._context.warn("funding_unread", f"Funding payments could not be read: {error}")
        else:
            hour = self._run.schedule.last_multiple(FUNDING_READ_EVERY, now)
            self._funding_due = hour + FUNDING_READ_EVERY

    def _book_funding(self, leg: Leg) -> None:
        booked_until = leg.funded_until or self._run.schedule.starts_at
        for received in self._context.exchange.funding(leg.symbol, booked_until):
            if (time := received.time) > booked_until:
                paid, currency = -received.amount, leg.market.quote
                self._context.journal.payment(
                    Payment(leg.symbol, received.payment_id, time, "funding", paid, currency, paid)
                )
                leg.funding += paid
                leg.funded_until = max(time, leg.funded_until or time)

    def _book_fee(self, leg: Leg, fill: Fill, fee: Decimal, currency: str) -> Decimal | None:
        value: Decimal | None = fee
        if fee and currency != leg.market.quote:
            price = fill.price if currency == leg.market.base else self._price_of(currency, leg)
            value = price and fee * price
        add_fee(self._run, leg, fee, currency, value)
        return value

    def _price_of(self, currency: str, leg: Leg) -> Decimal | None:
        symbol = currency + leg.symbol.removeprefix(leg.market.base)
        if other := self._run.by_symbol.get(symbol):
            return other.price
        now = self._context.clock.now()
        fresh_until, price = self._fee_prices.get(symbol, (now, None))
        if now >= fresh_until:
            with suppress(Exception):  # the fill is booked whatever happens here
                quote = self._context.exchange.quotes([symbol])[symbol]
                price = quote.mid if 0 < quote.bid <= quote.ask else price
            if price:
                self._fee_prices[symbol] = now + FEE_PRICE_KEPT, price
            else:
                self._context.warn("fee_unpriced", f"There is no price for fees paid in {currency}")
        return price
