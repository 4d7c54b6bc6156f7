"""Constants as DuckDB reads them."""

import re
from decimal import Decimal

from ontolive.errors import Unsupported

#: DuckDB gives up a fraction's digits to unite decimal types that together need more than 38. So every numeric keeps
#: within these, and what does not fit is refused.
WHOLE_DIGITS, FRACTION_DIGITS = 20, 18
DECIMAL = f"DECIMAL({WHOLE_DIGITS + FRACTION_DIGITS}, {FRACTION_DIGITS})"
#: The source knows this in the message of a statement that failed.
TOO_PRECISE = "ontolive: too many digits: "


def too_precise(number: str) -> Unsupported:
    limits = f"{WHOLE_DIGITS} digits before the point and {FRACTION_DIGITS} after it"
    return Unsupported(f"on DuckDB an exact number has at most {limits}: {number[:100]}", code="too-precise")


def written(text: str | None, type_: str) -> str | None:
    """From the syntax of `tree.Value`. None is NULL."""
    if text is None or type_ == "text":
        return text
    if type_ == "numeric":
        return _decimal(text)
    if type_ == "bytea":
        return re.sub("..", r"\\x\g<0>", text.removeprefix("\\x"))
    if type_ == "timetz":
        return re.sub(r"^(\d+:\d+)(?=[-+])", r"\1:00", text)
    if text.endswith(" BC"):
        day, _, clock = text.removesuffix(" BC").replace("T", " ").partition(" ")
        return f"{day} (BC) {clock}".rstrip()
    return text


def _decimal(text: str) -> str:
    number = Decimal(text)
    whole, _, fraction = f"{number:f}".partition(".")
    fraction = fraction.rstrip("0")
    if not number.is_finite() or len(whole.lstrip("-")) > WHOLE_DIGITS or len(fraction) > FRACTION_DIGITS:
        raise too_precise(text)
    return f"{whole}.{fraction}" if fraction else whole
