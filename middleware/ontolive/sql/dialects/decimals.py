"""Exact numbers in an engine whose decimals have 38 digits. What does not fit is refused, and never rounded."""

from decimal import Decimal

from ontolive.errors import Unsupported

#: An engine gives up a fraction's digits to unite decimal types that together need more than 38. So every numeric
#: keeps within these.
WHOLE_DIGITS, FRACTION_DIGITS = 20, 18
DECIMAL = f"DECIMAL({WHOLE_DIGITS + FRACTION_DIGITS}, {FRACTION_DIGITS})"
#: The source knows this in the message of a statement that failed.
TOO_PRECISE = "ontolive: too many digits: "


def too_precise(engine: str, number: str) -> Unsupported:
    limits = f"{WHOLE_DIGITS} digits before the point and {FRACTION_DIGITS} after it"
    return Unsupported(f"on {engine} an exact number has at most {limits}: {number[:100]}", code="too-precise")


def fitted(engine: str, text: str) -> str:
    """A numeric without an exponent or needless zeros. NaN and the infinities do not fit."""
    if not (number := Decimal(text)).is_finite():
        raise too_precise(engine, text)
    whole, _, fraction = f"{number:f}".partition(".")
    if len(whole.lstrip("-")) > WHOLE_DIGITS or len(fraction := fraction.rstrip("0")) > FRACTION_DIGITS:
        raise too_precise(engine, text)
    return f"{whole}.{fraction}".rstrip(".")
