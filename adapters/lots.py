"""Rounding to an exchange's steps, and the one way from floats to exact numbers."""

from decimal import Decimal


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
