"""Constants as DuckDB reads them."""

import re

from ontolive.sql.dialects.decimals import fitted, too_precise


def written(text: str | None, type_: str) -> str | None:
    """From the syntax of `tree.Value`. None is NULL."""
    if text is None or type_ == "text":
        return text
    if type_ == "numeric":
        if (number := fitted("DuckDB", text)) is None:
            raise too_precise("DuckDB", text)
        return number
    if type_ == "bytea":
        return re.sub("..", r"\\x\g<0>", text.removeprefix("\\x"))
    if type_ == "timetz":
        return re.sub(r"^(\d+:\d+)(?=[-+])", r"\1:00", text)
    if text.endswith(" BC"):
        day, _, clock = text.removesuffix(" BC").replace("T", " ").partition(" ")
        return f"{day} (BC) {clock}".rstrip()
    return text
