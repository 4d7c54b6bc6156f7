"""The XSD constructor functions."""

from functools import partial

from ontolive.sql.extensions import Function
from ontolive.sql.operators.casts import CASTS, cast_to

FUNCTIONS = {datatype: Function((1,), partial(cast_to, datatype)) for datatype in CASTS}
