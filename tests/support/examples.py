"""Small examples, written briefly: `:` is http://e/, and a mapping is R2RML or lines of `TARGET <- SOURCE`."""

import json

PREFIXES = (
    "@prefix : <http://e/> . @prefix rr: <http://www.w3.org/ns/r2rml#> "
    ". @prefix owl: <http://www.w3.org/2002/07/owl#> .\n"
    "@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> . @prefix xsd: <http://www.w3.org/2001/XMLSchema#> .\n"
)
PREFIX = "PREFIX : <http://e/> "


def some(role, filler="owl:Thing"):
    return f"[ a owl:Restriction ; owl:onProperty {role} ; owl:someValuesFrom {filler} ]"


def obda(lines):
    pairs = (line.strip().partition(" <- ") for line in lines.strip().splitlines())
    maps = (
        f"mappingId m{number}\ntarget {target} .\nsource {source}\n" for number, (target, _, source) in enumerate(pairs)
    )
    return "[PrefixDeclaration]\n: http://e/\n\n[MappingDeclaration] @collection [[\n" + "\n".join(maps) + "]]\n"


def write_files(folder, mapping, ontology=""):
    """The settings that name them."""
    (folder / "mapping.txt").write_text(obda(mapping) if " <- " in mapping else PREFIXES + mapping)
    (folder / "ontology.ttl").write_text(PREFIXES + ontology)
    return {"mappings": [folder / "mapping.txt"], "ontologies": [folder / "ontology.ttl"]}


def flags(dsn, folder, mapping, ontology=""):
    files = write_files(folder, mapping, ontology)
    return ["--db", dsn, "--mapping", *files["mappings"], "--ontology", *files["ontologies"]]


def bindings(engine, query, **options):
    return json.loads(b"".join(engine.query(PREFIX + query, **options).serialize("json")))["results"]["bindings"]


def listed(engine, query, **options):
    """The rows in their order, each as its values with spaces between. An unbound value is `-`."""
    rows = engine.query(PREFIX + query, **options)
    return [" ".join("-" if term is None else str(term).replace("http://e/", ":") for term in row) for row in rows]


def rows(engine, query, **options):
    return sorted(listed(engine, query, **options))


def sql(engine, query, **options):
    return engine.explain(PREFIX + query, **options)["sql"]
