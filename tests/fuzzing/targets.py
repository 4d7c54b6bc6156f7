"""The parsers under test, each with valid inputs that use most of its grammar."""

from collections.abc import Callable
from typing import NamedTuple

from ontolive.errors import InvalidInput, Position
from ontolive.mapping.model import parse_template
from ontolive.mapping.obda import read_obda
from ontolive.rdf.rdfxml import parse_rdfxml
from ontolive.rdf.reading import as_text
from ontolive.rdf.turtle import parse_turtle
from ontolive.settings.jdbc import database_of
from ontolive.settings.ontop import settings_of
from ontolive.settings.properties import parse_properties
from ontolive.sparql.parser import parse_data_update, parse_query, parse_rule
from ontolive.sparql.printer import print_query
from ontolive.sparql.usage import annotate
from ontolive.sql.regex import can_replace, translate


class Target(NamedTuple):
    """`read` takes a text, and returns or raises an OntoliveError."""

    read: Callable[[str], object]
    samples: tuple[str, ...]


def _query(text):
    print_query(annotate(parse_query(text)))


def _update(text):
    return parse_data_update(text) if "DATA" in text else parse_rule(text)


def _document(parse):
    return lambda text: parse(as_text(text, "input"), "input", None if text.endswith("\n") else "http://e/base")


def _mapping(text):
    problems = []
    read_obda(as_text(text, "input.obda"), "input.obda", problems)
    if problems:
        raise problems[0]


def _properties(text):
    entries, place = parse_properties(text), Position(file="input.properties")
    settings_of(entries, place)
    if entries.get("jdbc.url", "").strip():
        database_of(entries, place)


def _regex(text):
    """The lines are the pattern, the flags and a replacement."""
    pattern, flags, template, *_ = [*text.split("\n", 2), "", ""]
    if translate(pattern, flags) is None:
        raise InvalidInput("this is no regular expression")
    can_replace(pattern, flags, template)


_QUERIES = (
    r"""BASE <http://e/> PREFIX p: <x#> SELECT DISTINCT ?a (SUM(?b + -1.5e0) AS ?c)
    FROM <g> { ?a p:b/^p:c* [ a (1 "x\n"@en) ] ;
    !(a|^p:d) ?b OPTIONAL { GRAPH ?g { _:n ?p '''t'''^^p:e } FILTER NOT EXISTS {} } { SELECT * {} LIMIT 1 }
    UNION { BIND(IF(?b IN (1), 2, 3) AS ?d) }
    VALUES (?e) { (UNDEF) } } GROUP BY ?a HAVING(COUNT(*) > 1) ORDER BY DESC(?a)""",
    r"""CONSTRUCT { ?a <p> [] } FROM NAMED <../g> WHERE { SERVICE SILENT ?s { ?a ?b "\u00e9" } MINUS { ?a (a+|a?) 1 }
    FILTER(REGEX(STR(?a), "x") && !BOUND(?b) || xsd:int(?c) * 2 NOT IN (IRI("a"), true)) } OFFSET 1 # note""",
    """DESCRIBE <a> ?é { SELECT REDUCED (GROUP_CONCAT(DISTINCT ?b; SEPARATOR=",") AS ?é) {} GROUP BY (?a AS ?c) }""",
)
_UPDATES = (
    "PREFIX : <http://e/> WITH :g INSERT { ?a :p _:b . GRAPH ?g { ?a a [] } } USING NAMED :h WHERE { ?a :q+ ?g } ;",
    "INSERT DATA { <a:b> a owl:Class, [ owl:unionOf (<a:c> 1) ] } ; PREFIX : <x:> DELETE DATA { :a :b 'c'@en }",
)
_TURTLE = r'''@prefix : <http://e/> . @base <http://b/a/> . PREFIX p: <x#> # note
:a a :B, <../c> ; p:d\-e [ :e (1 -2.5 3e0 true _:n) ] , "x\t\u00e9"@en-GB, """y
"z"""^^:t , 'w' ;; . [] <\U00000041> () .'''
_RDF_XML = """<?xml version="1.0"?><!DOCTYPE r:RDF [<!ENTITY e "http://e/">]>
<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns="http://e/" xml:base="&e;b" xml:lang="en">
<A r:about="&e;a" r:value="x"><p r:resource="#b"/><p r:datatype="d" r:ID="i">1</p><r:li r:nodeID="n"/>
<p r:parseType="Literal"><b c="d">x<![CDATA[<]]></b></p><p r:parseType="Resource"><q>y&#233;</q></p>
<p r:parseType="Collection"><r:Description r:ID="c" r:type="T"/><B r:nodeID="n"/></p><p><C/></p></A></r:RDF>"""
_MAPPING = """[PrefixDeclaration]
: http://e/
xsd: http://www.w3.org/2001/XMLSchema#

[MappingDeclaration] @collection [[
mappingId one
target :a/{"x"}-{y} a :B ; :p {z}^^xsd:int , "t {z}"@en , <{u}> . GRAPH <g:{x}> { _:b{x} :q 1.5 . } :a :b true
source SELECT 1
  FROM t
]]
"""
_PROPERTIES = r"""# note
jdbc.url = jdbc\:postgresql://h:5432,[::1]/d?ssl=true&currentSchema=a&user=%C3%A9
jdbc.user:caf\u00e9
jdbc.password a\
  b\t
! note
mapping.baseIri=http://e/
ontop.query.defaultTimeout=5
ontop.sameAs=true
jdbc.pool.maxSize=3
"""

TARGETS = {
    "sparql": Target(_query, _QUERIES),
    "update": Target(_update, _UPDATES),
    "turtle": Target(_document(lambda *arguments: parse_turtle(*arguments, {})), (_TURTLE,)),
    "rdfxml": Target(_document(parse_rdfxml), (_RDF_XML,)),
    "obda": Target(_mapping, (_MAPPING,)),
    "properties": Target(_properties, (_PROPERTIES,)),
    "template": Target(parse_template, (r'http://e/\{{a}/{"b\}"}\\x',)),
    "regex": Target(_regex, ("^(a|[b-d\\d-[c]]{1,2}?)\\p{Nd}$\nix\n$1", "(a.)\\1(?:[^\\s\\-]+|\\P{L})*\nsm\n$1\\$")),
}
