"""Rounding to an exchange's steps, and the one way from floats to exact numbers."""

from decimal import Decimal

from adapters.records import Market

# A tail is left only if it would still be worth the minimum after a fall of about a tenth.
TAIL_MARGIN = Decimal("1.1")


def exact(number: float) -> Decimal:
    """The shortest decimal that reads back as this float."""
    return Decimal(repr(float(number)))


def round_down(number: Decimal, step: Decimal) -> Decimal:
    """Toward zero."""
    return number // step * step


def round_up(number: Decimal, step: Decimal) -> Decimal:
    """Of a number that is not negative."""
    steps, rest = divmod(number, step)
    return (steps + 1 if rest else steps) * step


def whole_lots(quantity: float, lot: Decimal) -> Decimal:
    """Rounded down, but not by a whole lot for a float's last digits."""
    return int(quantity / float(lot) + 1e-6) * lot


def least_quantity(market: Market) -> Decimal:
    """Whatever it is worth."""
    return max(market.min_quantity, market.lot)


def minimum(market: Market, price: Decimal) -> Decimal:
    return round_up(max(market.min_quantity, market.min_value / price, market.lot), market.lot)


def smallest_tail(market: Market, price: Decimal) -> Decimal:
    return minimum(market, price / TAIL_MARGIN)
