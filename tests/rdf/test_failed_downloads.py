"""What a failed download leaves in place of a document is never read as one."""

import pytest

from ontolive import InvalidInput
from ontolive.rdf import parse_rdf


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ('{"message": "Not Found"}', "holds no RDF"),
        ('[{"error": "x"}]', "holds no RDF"),
        ("{}", "holds no RDF"),
        ('{"@context": {}, "status": 500}', "holds no RDF"),
        ('{"@graph": [{"id": "a"}]}', "holds no RDF"),
        ('<?xml version="1.0"?><Error><Code>NoSuchKey</Code></Error>', "not RDF/XML"),
        ('<Error xmlns="http://s3.example/doc/"><Code>Denied</Code></Error>', "not RDF/XML"),
        ('<?xml version="1.0"?>\n<!-- a --><html xmlns="http://www.w3.org/1999/xhtml"><body/></html>', "web page"),
        ("<h1>502 Bad Gateway</h1>", "web page"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 1\n", "Git LFS"),
        ("404: Not Found", "failed download"),
        ('"Not Found"', "at"),
        ("null", "null"),
    ],
)
def test_an_error_page_is_refused(text, told):
    with pytest.raises(InvalidInput, match=told):
        parse_rdf(text, name="the request", base="http://e/")


@pytest.mark.parametrize(
    "text",
    [
        "",
        "# nothing yet",
        "[]",
        '{"@context": {"e": "http://e/"}, "@graph": []}',
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#"/>',
    ],
)
def test_an_empty_document_is_read(text):
    assert parse_rdf(text, name="the request").triples == []
