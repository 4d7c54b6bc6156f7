"""Triples maps as R2RML in Turtle."""

import re
from collections.abc import Iterable, Mapping

from ontolive.mapping.model import RR, TermMap, TripleMap, TriplesMap
from ontolive.ontology.axioms import Names
from ontolive.terms import IRI, RDF_TYPE, Literal

_TERM_TYPES = {"iri": "rr:IRI", "blank": "rr:BlankNode", "literal": "rr:Literal"}


def write_r2rml(maps: Iterable[TriplesMap], prefixes: Mapping[str, str]) -> str:
    """Each map's name must be an IRI in Turtle. A parent is the map that has its table and subject."""
    maps, prefixes = list(maps), {**prefixes, "rr": RR}
    names = Names(prefixes)
    parents = {(own.table, own.triples[0].subject): own.name for own in maps}

    def term(term_map: TermMap, default: str) -> str:
        if isinstance(term_map.constant, IRI | Literal):
            value = term_map.constant
            return f"rr:constant {names(value.value) if isinstance(value, IRI) else value}"
        texts = [re.sub(r"[\\{}]", r"\\\g<0>", text) for text in (*term_map.pieces, *term_map.columns)]
        pieces, columns = texts[: len(term_map.pieces)], texts[len(term_map.pieces) :]
        template = "".join(f"{{{column}}}{piece}" for column, piece in zip(columns, pieces[1:], strict=False))
        parts = [
            f"rr:template {Literal(pieces[0] + template)}" if pieces else f"rr:column {Literal(term_map.columns[0])}"
        ]
        parts += [f"rr:termType {_TERM_TYPES[term_map.kind]}"] * (term_map.kind != ("iri" if pieces else default))
        parts += [f"rr:datatype {names(term_map.datatype)}"] if term_map.datatype else []
        return " ; ".join(parts + [f"rr:language {Literal(term_map.language)}"] * bool(term_map.language))

    def pair(triple: TripleMap) -> str:
        if triple.parent:
            joins = (
                f"rr:joinCondition [ rr:child {Literal(child)} ; rr:parent {Literal(key)} ]"
                for child, key in triple.parent.joins
            )
            value = " ;\n            ".join(
                [f"rr:parentTriplesMap {parents[triple.parent.table, triple.object]}", *joins]
            )
        else:
            value = term(triple.object, "literal")
        return (
            f"rr:predicateObjectMap [ {term(triple.predicate, 'iri').replace('rr:constant', 'rr:predicate', 1)} "
            f"; rr:objectMap [ {value} ] ]"
        )

    blocks = ["".join(f"@prefix {prefix}: <{iri}> .\n" for prefix, iri in prefixes.items())]
    for own in maps:
        typings = [
            t for t in own.triples if t.predicate.constant == IRI(RDF_TYPE) and isinstance(t.object.constant, IRI)
        ]
        subject = [
            term(own.triples[0].subject, "iri"),
            *(term(t.object, "iri").replace("rr:constant", "rr:class", 1) for t in typings),
        ]
        lines = [
            (
                f"{own.name} rr:logicalTable [ rr:{'sqlQuery' if own.table.is_query else 'tableName'} "
                f"{Literal(own.table.text)} ]"
            ),
            f"rr:subjectMap [ {' ; '.join(subject)} ]",
            *(pair(triple) for triple in own.triples if triple not in typings),
        ]
        blocks.append(" ;\n    ".join(lines) + " .\n")
    return "\n".join(blocks)
