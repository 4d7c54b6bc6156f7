"""Local names in DuckDB's expressions. A lambda gives them without the join that a subquery would need."""


def let(body: str, **values: str) -> str:
    """The body, in which each name stands for its value. A value may use the names before it."""
    for name, value in reversed(values.items()):
        body = f"list_transform([{value}], lambda {name}: {body})[1]"
    return body


def each_character(text: str, body: str) -> str:
    """The text with the body in place of each character `c`, whose place is `i`."""
    return f"array_to_string(list_transform(string_split({text}, ''), lambda c, i: {body}), '')"
