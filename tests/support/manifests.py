"""Reads the manifests of the W3C test suites."""

import functools
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import pyoxigraph as ox

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
MF = "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#"
QT = "http://www.w3.org/2001/sw/DataAccess/tests/test-query#"


@dataclass(frozen=True)
class Resource:
    """A node of a manifest. Files are named by `file:` IRIs, which are also their base IRIs."""

    graph: dict
    term: object

    def all(self, predicate):
        return [Resource(self.graph, term) for term in self.graph.get((self.term, predicate), [])]

    def one(self, predicate):
        return next(iter(self.all(predicate)), None)

    def members(self):
        """The members of an RDF list."""
        cell = self
        while first := cell.one(RDF + "first"):
            yield first
            cell = cell.one(RDF + "rest")

    @property
    def value(self):
        return self.term.value

    @property
    def path(self):
        return Path(url2pathname(urlsplit(self.value).path))

    def text(self):
        return self.path.read_bytes().decode()


@dataclass(frozen=True)
class Entry:
    """A test. `kind` is the local name of its class, such as QueryEvaluationTest."""

    name: str
    kind: str
    resource: Resource

    @property
    def action(self):
        return self.resource.one(MF + "action")

    @property
    def query(self):
        return self.action.one(QT + "query") or self.action


@functools.cache
def read_manifest(path):
    """The tests of a manifest and of those that it includes."""
    graph = {}
    for quad in ox.parse(path=path, format=ox.RdfFormat.TURTLE, base_iri=path.resolve().as_uri()):
        graph.setdefault((quad.subject, quad.predicate.value), []).append(quad.object)
    entries = []
    for (_, predicate), objects in graph.items():
        if predicate == MF + "include":
            for included in Resource(graph, objects[0]).members():
                entries += read_manifest(included.path)
        elif predicate == MF + "entries":
            for test in Resource(graph, objects[0]).members():
                kind = test.one(RDF + "type").value.rpartition("#")[2]
                name = "/".join([*path.parts[-3:-1], test.value.rpartition("#")[2]])
                entries.append(Entry(name, kind, test))
    return tuple(entries)


def sparql_tests(corpus):
    """Every SPARQL 1.0 and 1.1 test in the corpus."""
    manifests = sorted((corpus / "w3c-sparql").glob("sparql1?/*/manifest.ttl"))
    return [entry for manifest in manifests for entry in read_manifest(manifest)]
