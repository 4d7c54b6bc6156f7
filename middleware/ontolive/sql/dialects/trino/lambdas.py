"""Local names in Trino's expressions, which has no subqueries for that."""


def let(body: str, **values: str) -> str:
    """The body, in which each name stands for its value. A value may use the names before it.

    A lambda cannot hold a subquery or an aggregate, so an operation's argument belongs in the first value alone.
    """
    for name, value in reversed(values.items()):
        body = f"transform(ARRAY[{value}], {name} -> {body})[1]"
    return body
