"""`check --trade`: one order rested and cancelled, one filled, and the records compared."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from decimal import Decimal
from typing import TypeVar

from adapters import Account, Fill, OrderReport, SetupError, Unavailable
from adapters.records import ZERO
from bot.engine.context import Context
from bot.engine.execute.sizing import Slice
from bot.engine.state import Order
from bot.engine.state.legs import held
from bot.engine.state.orders import signed
from bot.errors import InputError
from bot.planning.findings import Finding
from bot.runner.check.check_run import CheckRun, open_check_run
from bot.runner.check.offer import Offer, renewed
from bot.text import plain

LOOKS = 20  # a second apart: an exchange's reads may trail its matching engine
ROUNDING = Decimal("1e-4")  # of an order: more than an exchange rounds by, and less than a fee
STILL_UNKNOWN = (
    "An order is still unknown. Look at the exchange's open orders; "
    "the next `check` or `run` asks for it again"
)

T = TypeVar("T")


def try_orders(context: Context, offer: Offer) -> list[Finding]:
    with open_check_run(context, offer) as check_run:
        findings: list[Finding] = []
        try:
            for finding in _Trial(check_run, offer).steps():  # those before a failure are kept
                findings.append(finding)
        except (InputError, SetupError, Unavailable) as error:
            findings.append(Finding("error", str(error)))
        except KeyboardInterrupt:
            check_run.settle()
            check_run.end("it was interrupted")
            raise
        if check_run.run.unsettled and not check_run.settle():
            findings.append(Finding("error", STILL_UNKNOWN))
        check_run.end(next((f.message for f in findings if f.level == "error"), None))
    return findings


class _Trial:
    def __init__(self, check_run: CheckRun, offer: Offer) -> None:
        self._check_run, self._offer, self._context = check_run, offer, check_run.context

    def steps(self) -> Iterator[Finding]:
        order = self._send(post_only=True)
        if order.state == "refused":
            yield Finding("error", f"Resting order: it was refused ({order.reason})")
            return
        yield self._seen_resting(order)
        if not self._check_run.settle():
            return
        yield _cancelled(order)
        if order.state == "not_found":
            return
        if not order.filled:  # one fill is all that was agreed to
            order = self._send(post_only=False)
            if not self._check_run.settle():
                return
        yield from self._compared(order)

    def _send(self, post_only: bool) -> Order:
        offer = renewed(self._context, self._offer)
        price = offer.resting_price if post_only else offer.limit_price
        leg = self._check_run.leg
        return self._check_run.send(
            Slice(leg, offer.side, offer.quantity, price, offer.quote, post_only)
        )

    def _seen_resting(self, order: Order) -> Finding:
        report = self._until(lambda: self._context.exchange.look_up(order.request), bool)
        if not report:
            return Finding("error", "Resting order: the look-up does not find it")
        if not (report.open or report.filled):
            return Finding("warning", "Resting order: the exchange ended it at once")
        return Finding("ok", "Resting order: it was placed, and the look-up finds it")

    def _compared(self, order: Order) -> Iterator[Finding]:
        request, base = order.request, self._offer.market.base
        if not order.filled:
            why = order.reason or "the price moved past its limit; try again"
            yield Finding("error", f"Crossing order: nothing was filled ({why})")
            return
        price = f"{float(order.value / order.filled):.7g}"
        yield Finding(
            "ok",
            f"Fill: the order to {request.side} traded {plain(order.filled)} {base} at {price}",
        )
        report = self._until(
            lambda: self._context.exchange.look_up(request), lambda found: _agrees(found, order)
        )
        if not (report and _agrees(report, order)):
            found = f"{plain(report.filled)} {base} and its fills differ" if report else "no order"
            yield Finding("error", f"Look-up of the fill: it shows {found}")
            return
        yield Finding("ok", "Look-up of the fill: it shows the same quantity, prices and fills")
        yield self._balances(_distinct(report))

    def _balances(self, fills: list[Fill]) -> Finding:
        account = self._until(
            self._context.exchange.account, lambda now: not self._gaps(now, fills)
        )
        what = "Position" if self._offer.market.perpetual else "Balances"
        if gaps := self._gaps(account, fills):
            mend = "Unless someone else traded meanwhile, report this with --record"
            return Finding("error", f"{what}: {'; '.join(gaps)}. {mend}")
        return Finding("ok", f"{what}: the change is what the fills and fees add up to")

    def _gaps(self, account: Account, fills: list[Fill]) -> list[str]:
        market, before, leg = self._offer.market, self._offer.account, self._check_run.leg
        moved = held(market, account) - leg.start_holding
        changes = [(market.base, moved, leg.holding - leg.start_holding, leg.size * ROUNDING)]
        if not market.perpetual:  # there, the margin also moves with the price
            value = sum((fill.quantity * fill.price for fill in fills), ZERO)
            due = -signed(self._offer.side, value) - _fees_in(market.quote, fills)
            moved = _total(market.quote, account) - _total(market.quote, before)
            changes.append((market.quote, moved, due, value * ROUNDING))
        return [
            f"{currency} changed by {plain(moved)}, but the fills and fees add up to {plain(due)}"
            for currency, moved, due, tolerance in changes
            if abs(moved - due) > tolerance
        ]

    def _until(self, read: Callable[[], T], is_right: Callable[[T], bool]) -> T:
        """The first right answer, or else the last."""
        for _ in range(LOOKS):
            with suppress(Unavailable):
                if is_right(answer := read()):
                    return answer
            self._context.clock.sleep(1)
        return read()


def _cancelled(order: Order) -> Finding:
    if order.state == "not_found":
        return Finding("error", "Cancel: the exchange has no record of the order afterwards")
    if order.filled:
        return Finding("warning", "Cancel: the order filled first, so no other is sent")
    return Finding("ok", "Cancel: the order ended with nothing filled")


def _agrees(report: OrderReport | None, order: Order) -> bool:
    if not report or report.open or report.filled != order.filled:
        return False
    fills = _distinct(report)
    value = sum(fill.quantity * fill.price for fill in fills)
    same_quantity = sum(fill.quantity for fill in fills) == order.filled
    return same_quantity and abs(value - order.value) <= order.value * ROUNDING


def _distinct(report: OrderReport) -> list[Fill]:
    return list({fill.trade_id: fill for fill in report.fills}.values())


def _fees_in(currency: str, fills: list[Fill]) -> Decimal:
    fees = [pair for fill in fills for pair in ((fill.fee_currency, fill.fee), *fill.other_fees)]
    return sum((fee for paid_in, fee in fees if paid_in == currency), ZERO)


def _total(currency: str, account: Account) -> Decimal:
    return balance.total if (balance := account.balances.get(currency)) else ZERO
