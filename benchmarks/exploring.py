"""What someone asks who does not know a graph yet, on two real deployments."""

from benchmarks.comparison import compared, summarise
from benchmarks.databases import CORPUS
from benchmarks.workloads import PREFIXES, Workload


def _queries(iri, label, word):
    queries = {
        "any triples": "SELECT * { ?s ?p ?o } LIMIT 10",
        "any properties": "SELECT DISTINCT ?p { ?s ?p ?o } LIMIT 10",
        "classes with comments": "SELECT DISTINCT ?c ?text { ?s a ?c OPTIONAL { ?c rdfs:comment ?text } }",
        "properties with comments": "SELECT DISTINCT ?p ?text { ?s ?p ?o OPTIONAL { ?p rdfs:comment ?text } }",
        "classes by a path": "SELECT DISTINCT ?c { ?s a/rdfs:subClassOf* ?c FILTER(isIRI(?c)) }",
        "object properties in use": "SELECT DISTINCT ?p { ?s ?p ?o . ?p a/rdfs:subPropertyOf* owl:ObjectProperty }",
        "classes with counts": "SELECT ?c (COUNT(?s) AS ?n) { ?s a ?c } GROUP BY ?c",
        "properties with counts": "SELECT ?p (COUNT(*) AS ?n) { ?s ?p ?o } GROUP BY ?p",
        "properties of classes": "SELECT DISTINCT ?c ?p { ?s a ?c ; ?p ?o }",
        "links between classes": "SELECT ?c ?p ?d (COUNT(*) AS ?n) { ?s a ?c ; ?p ?o . ?o a ?d } GROUP BY ?c ?p ?d",
        "from an IRI": f"SELECT * {{ <{iri}> ?p ?o }}",
        "into an IRI": f"SELECT * {{ ?s ?p <{iri}> }}",
        "two hops": f"SELECT * {{ <{iri}> ?p ?x . ?x ?q ?o }}",
        "a label search": f"SELECT * {{ ?s <{label}> ?l FILTER(CONTAINS(LCASE(STR(?l)), '{word}')) }} LIMIT 10",
        "the hierarchy": "SELECT * { ?c rdfs:subClassOf ?d }",
    }
    return {name: PREFIXES + text for name, text in queries.items()}


def npd(dsn):
    queries = _queries(
        "http://sws.ifi.uio.no/data/npd-v2/field/43506", "http://sws.ifi.uio.no/vocab/npd-v2#name", "troll"
    )
    floors = {
        "any triples": """SELECT "fldNpdidField", 'name', "fldName" FROM field LIMIT 10""",
        "a label search": """SELECT "fclNpdidFacility", "fclName" FROM facility_fixed
            WHERE lower("fclName") LIKE '%troll%' LIMIT 10""",
    }
    files = CORPUS / "npd/mapping.obda", CORPUS / "npd/ontology.owl"
    return Workload("Exploring NPD", dsn, *files, queries, floors, shows_ontology=True)


def open_data_hub(dsn):
    """Its tables have no rows, so this measures compiling and planning alone."""
    folder = CORPUS / "open-data-hub"
    queries = _queries("https://kg.opendatahub.com/lodging-businesses/1", "http://schema.org/name", "hotel")
    files = folder / "mapping.obda", folder / "ontology.ttl"
    catalog = folder / "catalog-v001.xml"
    return Workload("Exploring the Open Data Hub", dsn, *files, queries, catalog=catalog, shows_ontology=True)


def run(databases):
    """The Open Data Hub needs PostGIS."""
    results = {}
    for own in (npd(databases.get("npd")), open_data_hub(databases.get("open-data-hub"))):
        with compared(own, short=databases.short) as (results[own.title], *_):
            pass
    summarise(results)
