"""Numbers as people read them, in reports and in the terminal."""

from decimal import Decimal

MISSING = "n/a"

_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def significant(value: float | str | None, digits: int = 3) -> str:
    """`digits` significant digits, trailing zeros kept: 0.0250, 1230, 4.10e-07."""
    if value is None:
        return MISSING
    number = float(value)
    if number == 0 or not abs(number) < float("inf"):
        return f"{number + 0.0:g}"
    rounded = f"{number:.{digits - 1}e}"
    return f"{Decimal(rounded):f}" if 1e-4 <= abs(float(rounded)) < 1e7 else rounded


def percent(fraction: float | str | None, digits: int = 3) -> str:
    """A fraction as a percentage: 0.017851 is "1.79 %"."""
    return MISSING if fraction is None else f"{significant(100 * float(fraction), digits)} %"


def typeset(text: str) -> str:
    """A formatted number for print: a real minus sign, ×10⁻⁷, and no line break before %."""
    number, space, unit = text.partition(" ")
    mantissa, has_exponent, exponent = number.partition("e")
    if has_exponent:
        number = f"{mantissa}×10{str(int(exponent)).translate(_SUPERSCRIPT)}"
    return number.replace("-", "−").replace("inf", "∞") + ("\u00a0" + unit if space else "")
