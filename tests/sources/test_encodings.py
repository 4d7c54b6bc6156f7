"""A database in another encoding gives the answers of one in UTF-8, or a refusal that names the encoding."""

import random
import re

import pytest

from ontolive import Engine, Unsupported
from tests.support.databases import execute, temporary_database
from tests.support.examples import PREFIX, rows, write_files

MAPPING = ":{id} :name {name} ; :page :wiki/{name} ; :kind {kind} <- SELECT id, name, id % 3 AS kind FROM t"
LETTERS = {
    "LATIN1": "éÉßÿµ×\u00a0\u0085",
    "WIN1252": "éÉßÿŸŠšœ€\u2019",
    "KOI8R": "ёЁжЖюЮ─",
    "WIN1253": "σςΣάΩΐ€",
    "EUC_JP": "éあ漢Ж",
    "SQL_ASCII": "éÉŠж漢\ue000",
}
#: `A` and `B` stand for strings, of which the second is beyond every encoding here but SQL_ASCII.
ALWAYS_ANSWERED = [
    "SELECT ?t { ?t :name A }",
    "SELECT ?t { ?t :name B }",
    "SELECT ?t { ?t :name ?n FILTER(?n = B || ?n = A) }",
    "SELECT ?t { ?t :name ?n FILTER(?n NOT IN (A, B)) }",
    "SELECT ?t { ?t :name ?n FILTER(CONTAINS(?n, B) || STRENDS(?n, A) || STRSTARTS(?n, A)) }",
    "SELECT ?t { ?t :name ?n FILTER(?n < A) }",
    "SELECT ?t ?n { ?t :name ?n } ORDER BY DESC(?n) ?t",
    "SELECT ?k (MIN(?n) AS ?a) (MAX(?n) AS ?z) { ?t :name ?n ; :kind ?k } GROUP BY ?k",
    "SELECT (MAX(?n) AS ?z) { ?t :kind 1 OPTIONAL { ?t :name ?n FILTER(?n != A) } }",
    "SELECT ?t (MD5(?n) AS ?h) (STRBEFORE(?n, A) AS ?b) (STRAFTER(?n, 'a') AS ?a) { ?t :name ?n }",
]
ANSWERED_IN_ONE_BYTE = [
    "SELECT ?t (STRLEN(?n) AS ?l) (SUBSTR(?n, 2, 2) AS ?s) { ?t :name ?n }",
    "SELECT ?p { ?t :page ?p } ORDER BY ?p",
    "SELECT ?t (ENCODE_FOR_URI(?n) AS ?e) { ?t :name ?n }",
    "SELECT ?t { ?t :name ?n FILTER REGEX(?n, A, 'iq') }",
    "SELECT ?t { ?t :name ?n FILTER REGEX(?n, B) }",
    r"SELECT ?t (REPLACE(?n, '\\p{Lu}|[^\\w]', '<$0>') AS ?r) { ?t :name ?n }",
]
PERHAPS_REFUSED = [
    "SELECT (UCASE(?n) AS ?u) { ID :name ?n }",
    "SELECT (LCASE(?n) AS ?u) { ID :name ?n }",
    "SELECT (STRLEN(?n) AS ?l) (ENCODE_FOR_URI(?n) AS ?e) { ID :name ?n }",
    "SELECT (CONCAT(?n, B) AS ?c) { ID :name ?n }",
]


def _results(engine, query):
    return re.split(b"</?result>", b"".join(engine.query(query).serialize("xml")))


@pytest.mark.parametrize("encoding", LETTERS)
def test_generated_text_gives_the_same_answers_as_in_utf8(postgres, scratch, tmp_path, encoding):
    rng, files = random.Random(encoding), write_files(tmp_path, MAPPING)
    letters = LETTERS[encoding] + "aZ /<"
    names = ["plain", *letters, *("".join(rng.choices(letters, k=rng.randint(2, 5))) for _ in range(12))]
    values = ", ".join(f"({number}, '{name}')" for number, name in enumerate(names))
    sql = f"DROP TABLE IF EXISTS t; CREATE TABLE t (id int PRIMARY KEY, name text); INSERT INTO t VALUES {values}"
    execute(scratch, sql)
    with (
        temporary_database(postgres, sql, encoding) as dsn,
        Engine(db=dsn, **files) as engine,
        Engine(db=scratch, **files) as reference,
    ):
        for template in ALWAYS_ANSWERED + ANSWERED_IN_ONE_BYTE + PERHAPS_REFUSED:
            is_single_byte = encoding not in ("EUC_JP", "SQL_ASCII")
            must_answer = template in ALWAYS_ANSWERED or (template in ANSWERED_IN_ONE_BYTE and is_single_byte)
            for number in range(len(letters) if "ID" in template else 3):
                words = {"A": f"'{names[number]}'", "B": "'Ł😀'", "ID": f":{number}"}
                query = PREFIX + re.sub(r"\b(A|B|ID)\b", lambda word, words=words: words[word[0]], template)
                arranged = list if "ORDER BY" in query else sorted
                expected = arranged(_results(reference, query))
                try:
                    found = arranged(_results(engine, query))
                except Unsupported as refusal:
                    assert encoding in str(refusal) and not must_answer, query
                    assert number or template not in PERHAPS_REFUSED[:3], "text in ASCII is never refused"
                else:
                    assert found == expected, query


def test_case_and_templates_go_by_unicode_in_windows_1252(postgres, tmp_path):
    sql = "CREATE TABLE t AS SELECT 1 AS id, text 'Šäßÿ €' AS name"
    with (
        temporary_database(postgres, sql, "WIN1252") as dsn,
        Engine(db=dsn, **write_files(tmp_path, MAPPING)) as engine,
    ):
        query = "SELECT ?p (UCASE(?n) AS ?u) (ENCODE_FOR_URI(SUBSTR(?n, 1, 1)) AS ?e) { ?t :name ?n ; :page ?p }"
        assert rows(engine, query) == [":wiki/Šäßÿ%20€ ŠÄSSŸ € %C5%A0"]
