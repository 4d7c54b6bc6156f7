"""Calls such as RAND() give another value each time, so each becomes a variable that is bound once for a solution."""

from typing import Any

from ontolive.sparql.algebra import Call, Expression
from ontolive.sparql.traversal import map_children
from ontolive.sql.operators.constructors import VOLATILE
from ontolive.sql.operators.evaluation import SOLUTION
from ontolive.sql.terms import Binding, Scope
from ontolive.terms import Variable
from ontolive.unfolding.blocks import Block, fenced, hidden_variable


def hoisted(expression: Expression) -> tuple[Expression, Scope]:
    """The expression with variables in place of such calls, and the values of the variables."""
    values: dict[Variable, Binding] = {}

    def hoist(node: Any) -> Any:
        if not isinstance(node, Call):
            return node
        if node.function in VOLATILE and not node.arguments:
            values[variable := hidden_variable("value")] = VOLATILE[str(node.function)]
            return variable
        if node.function == "BNODE":
            values[SOLUTION] = VOLATILE["BNODE"]
        return map_children(node, hoist)

    return hoist(expression), values


def with_values(blocks: list[Block], values: Scope) -> list[Block]:
    """A solution that has its identity already keeps it, so that BNODE("a") is one node throughout it."""
    if SOLUTION in values and all(SOLUTION in block.bindings for block in blocks):
        values = {variable: value for variable, value in values.items() if variable != SOLUTION}
    return [fenced(block.bind(values)) for block in blocks] if values else blocks
