"""What is asked in a comparison: a database, its mapping and ontology, and queries with their hand-written SQL."""

from dataclasses import dataclass, field
from pathlib import Path

PREFIXES = """PREFIX : <http://e/> PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#>
PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#> PREFIX owl: <http://www.w3.org/2002/07/owl#>
PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>
"""


@dataclass
class Workload:
    title: str
    dsn: str
    mapping: Path
    ontology: Path
    queries: dict
    floors: dict = field(default_factory=dict)
    entailment: str = "named"
    catalog: Path | None = None
    #: Whether its queries also match the ontology's own triples, which Ontop gives only when told to.
    shows_ontology: bool = False


def generated(title, dsn, folder, mapping, ontology, cases):
    """`mapping` has pairs of a target and its SQL, and `cases` a query and its hand-written SQL for each name."""
    declared = [line.split() for line in PREFIXES.replace("\n", " ").split("PREFIX")[1:]]
    maps = (f"mappingId m{n}\ntarget {target} .\nsource {source}\n" for n, (target, source) in enumerate(mapping))
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "mapping.obda").write_text(
        "[PrefixDeclaration]\n"
        + "".join(f"{name} {iri[1:-1]}\n" for name, iri in declared)
        + "\n[MappingDeclaration] @collection [[\n"
        + "\n".join(maps)
        + "]]\n"
    )
    header = "".join(f"@prefix {name} {iri} .\n" for name, iri in declared)
    (folder / "ontology.ttl").write_text(f"{header}<http://e/> a owl:Ontology .\n{ontology}")
    queries = {name: PREFIXES + query for name, (query, _) in cases.items()}
    floors = {name: sql for name, (_, sql) in cases.items() if sql}
    return Workload(title, dsn, folder / "mapping.obda", folder / "ontology.ttl", queries, floors)
