"""Rounding that leaves a bound a bound."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal


def round_outward(value: float | str | Decimal, digits: int, *, up: bool) -> float:
    """Round one end of an enclosure to `digits` digits. A float counts as the decimal it prints."""
    context = Context(prec=digits, rounding=ROUND_CEILING if up else ROUND_FLOOR)
    return float(context.create_decimal(str(value)))
