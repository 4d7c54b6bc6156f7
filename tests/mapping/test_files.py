"""Mapping files as people write them."""

import pytest

from ontolive import InvalidInput
from ontolive.mapping.loading import read_mappings
from ontolive.rdf import parse_rdf
from tests.support.examples import PREFIXES, obda


def spelt(term):
    if term.constant:
        return str(term.constant)
    pieces = term.pieces or ("", "")
    text = pieces[0] + "".join(f"«{column}»{piece}" for column, piece in zip(term.columns, pieces[1:], strict=True))
    return text.replace("http://e/", ":") + (f"@{term.language}" if term.language else "")


@pytest.fixture
def read(tmp_path):
    def files(content):
        (path := tmp_path / "mapping").write_bytes(content.encode())
        return read_mappings([path])

    return files


@pytest.mark.parametrize(
    ("target", "objects"),
    [
        (":s :p :a/{x},:b/{x}", [":a/«x»", ":b/«x»"]),
        (':s :p :a/{x},"b",<http://e/c>,7', [":a/«x»", "b", ":c", '"7"^^<http://www.w3.org/2001/XMLSchema#integer>']),
        (":s/{x},{y} :p {x}^^xsd:int,{y}@en", ["«x»", "«y»@en"]),
        (":s :p <http://e/{x},{y}>", [":«x»,«y»"]),
        (":s :p :a/{x};all", [":a/«x»;all"]),
        (":s :p :t/a={x};a={y}", [":t/a=«x»;a=«y»"]),
        (":s :p :a/{x};:q :b/{x};a :C", [":a/«x»", ":b/«x»", ":C"]),
        (":s :p :a/{x}.html.:t :p :v{x}.{y}", [":a/«x».html", ":v«x».«y»"]),
        (":s :p {x} ;; obda:isCanonicalIRIOf :a ; ;", ["«x»", ":a"]),
        (':s :p {Home Town}, :t/{Home Town}, { x }, {"a b"}', ["«Home Town»", ":t/«Home Town»", "«x»", '«"a b"»']),
        (r':s :p "n\u00e9e \U0001F600\ud83d\ude00", <http://e/\u00e9>, :\u00e9', ["née 😀😀", ":é", ":é"]),
        (r':s :p "\\{{x}\\}", "\{{x}\}", "C:\\dir\t", "\"{"x"}\""', ["{«x»}", "{«x»}", "C:\\dir\t", '"«"x"»"']),
        (""":s :p 'one {x}'@en, \"""two "2" {x}\""" """, ["one «x»@en", 'two "2" «x»']),
        ("GRAPH <http://e/g> {:s :p {x}} . graph :g/{y} { :s :p :o#1 . }", ["«x»", ":o#1"]),
    ],
)
def test_targets(read, target, objects):
    (triples_map,) = read(obda(f"{target} <- SELECT 1")).maps
    assert [spelt(triple.object) for triple in triples_map.triples] == objects


def test_comments_and_lines_that_look_like_them(read):
    (triples_map,) = read(
        """[PrefixDeclaration]
; the only prefix
@prefix : <http://e/> .
[MappingDeclaration] @collection [[
mappingID one
source SELECT doc
#> '{a}' AS x,
  target AS y,
  source FROM t
  ; an old query
target :s :p {x} # the first
; :q {y}
  ; one note: not a predicate
  ; :r {y} ;
; :gone {z} ;
  :t {y} .
  ; :later {z}
]]"""
    ).maps
    assert [spelt(triple.predicate) for triple in triples_map.triples] == [":p", ":q", ":r", ":t"]
    assert triples_map.table.text == "SELECT doc\n#> '{a}' AS x,\n  target AS y,\n  source FROM t"


_R2RML = '[] rr:logicalTable [ rr:sqlQuery "SELECT 1 AS id" ] ;\n rr:subjectMap [ rr:template "http://e/{id}" ] .'


@pytest.mark.parametrize(
    ("content", "told"),
    [
        (obda(":s :p :a/{x},{y} <- SELECT 1"), "the comma before {y} is read as the end of an IRI"),
        (obda(":s :p :o <- SELECT 1").replace("]]", ""), "cut short"),
        (f"{PREFIXES}{_R2RML[:-1]}; rr:class :A .", "rr:class has no effect on a triples map; it belongs on a subject"),
        (_R2RML, "the prefix rr: is not declared"),
        ("@prefix rr: <http://www.w3.org/ns/r2rml#> .\n" + _R2RML.replace("1 AS", "1\rAS"), "carriage return"),
    ],
)
def test_slips_are_read_with_a_warning(read, content, told):
    files = read(content)
    assert len(files.maps) == 1 and [told in remark.text for remark in files.remarks] == [True]


@pytest.mark.parametrize(
    ("target", "told"),
    [
        (":s :p {x}@{y}", "language tag cannot come from a column"),
        (r':s :p "\UFFFFFFFF"', "stands for no character"),
        (":s :p “x”", "straight quotes"),
        ("{x} :p :o", "{x} where a subject should be"),
        (":s :p :o :q :o", ":q where . should be"),
    ],
)
def test_a_broken_target_is_explained(read, target, told):
    with pytest.raises(InvalidInput, match=told):
        read(obda(f"{target} <- SELECT 1"))


def test_a_name_in_turtle_may_end_in_an_escaped_dot():
    (triple,) = parse_rdf(r"@prefix : <http://e/> . :a\. :b\-c\. :d\..", name="a").triples
    assert [term.value for term in triple] == ["http://e/a.", "http://e/b-c.", "http://e/d."]


@pytest.mark.parametrize("directive", ["@base <http://b/a/> .", "BASE <http://b/> base <a/>"])
def test_turtle_may_declare_its_first_base(directive):
    ((subject, _, _),) = parse_rdf(f"{directive} <x> <y> <z> .", name="a").triples
    assert subject.value == "http://b/a/x"
