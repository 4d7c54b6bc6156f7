"""Where Trino parts from PostgreSQL in the tests that every engine runs."""

from tests.support.trino import EXTENT

_CORRELATED, _RECURSIVE = "correlated subquery is not supported", "cannot depend on the solution around it"
#: The W3C tests that it refuses, with words of the refusal.
W3C = {
    **{f"sparql11/functions/sha384-0{n}": "SHA384" for n in (1, 2)},
    **{f"sparql11/subquery/subquery0{n}": _CORRELATED for n in (1, 2, 3, 4, 5)},
    **{f"sparql11/exists/exists0{n}": _CORRELATED for n in (4, 5)},
    "sparql11/aggregates/agg-empty-group-count-graph": _CORRELATED,
    "sparql11/property-path/pp35": _RECURSIVE,
    # These differ only in a constant, and Trino takes long to give up on each, so the sample has one of them.
    **{
        f"sparql10/type-promotion/type-promotion-{n:02}": "too much for Trino"
        for n in (range(7, 20) if EXTENT == "all" else [16])
    },
}
#: The tests of mappings whose SQL it judges otherwise.
ACCEPTED = {
    "R2RMLTC0002f": "Trino ignores the case of a name, in quotes too",
    **{f"R2RMLTC00{case}": "Trino's || takes no number" for case in ("02d", "14a", "14b", "14c")},
}
#: Words of the refusals that a generated query may get.
GENERATED = (_CORRELATED, _RECURSIVE, "too much for Trino")
#: Takes out of the tables of the operators' tests what its connector to PostgreSQL cannot read.
READABLE = """
    DELETE FROM t_day WHERE NOT isfinite(v); DELETE FROM t_at WHERE NOT isfinite(v);
    ALTER TABLE t_zoned ALTER v TYPE time; ALTER TABLE t_span ALTER v TYPE text"""
