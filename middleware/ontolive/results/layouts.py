"""Formats with a line for each row, as the text around values, so that Python and SQL write the same rows."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import orjson

from ontolive.results.escaping import xml_attribute
from ontolive.terms import XSD_STRING

XML_NAMESPACE = "http://www.w3.org/2005/sparql-results#"
XML_PROLOGUE = f'<?xml version="1.0" encoding="utf-8"?>\n<sparql xmlns="{XML_NAMESPACE}">\n'


@dataclass(frozen=True, slots=True)
class Layout:
    """A row is `row_open`, its cells with `cell_separator` between them, and `row_close`.

    `cell(variable, kind, datatype, language)` is the text before and after an escaped value, where the kind is "iri",
    "blank" or "literal". `escape` names an entry of `escaping.ESCAPES`, which is applied to IRIs and labels too.
    """

    header: Callable[[Sequence[str]], bytes]
    footer: bytes
    row_open: str
    row_close: str
    row_separator: str
    cell_separator: str
    skips_unbound: bool
    escape: str
    cell: Callable[[str, str, str, str], tuple[str, str]]


def _json_header(variables: Sequence[str]) -> bytes:
    return b'{"head":{"vars":' + orjson.dumps(list(variables)) + b'},"results":{"bindings":[\n'


def _json_cell(variable: str, kind: str, datatype: str, language: str) -> tuple[str, str]:
    term = {"type": _ELEMENTS[kind]}
    if kind == "literal" and language:
        term["xml:lang"] = language
    elif kind == "literal" and datatype != XSD_STRING:
        term["datatype"] = datatype
    return f'{orjson.dumps(variable).decode()}:{orjson.dumps(term).decode()[:-1]},"value":"', '"}'


def _xml_header(variables: Sequence[str]) -> bytes:
    names = "".join(f'<variable name="{xml_attribute(variable)}"/>' for variable in variables)
    return f"{XML_PROLOGUE}<head>{names}</head>\n<results>\n".encode()


def xml_annotation(datatype: str, language: str, datatype_attribute: str = "datatype") -> str:
    """The attribute, if any, that gives a literal its language or datatype."""
    if language:
        return f' xml:lang="{xml_attribute(language)}"'
    return "" if datatype == XSD_STRING else f' {datatype_attribute}="{xml_attribute(datatype)}"'


def _xml_cell(variable: str, kind: str, datatype: str, language: str) -> tuple[str, str]:
    element = _ELEMENTS[kind]
    annotation = xml_annotation(datatype, language) if kind == "literal" else ""
    return f'<binding name="{xml_attribute(variable)}"><{element}{annotation}>', f"</{element}></binding>"


def _csv_cell(variable: str, kind: str, datatype: str, language: str) -> tuple[str, str]:
    return "_:" if kind == "blank" else "", ""


def _tsv_cell(variable: str, kind: str, datatype: str, language: str) -> tuple[str, str]:
    if kind != "literal":
        return ("<", ">") if kind == "iri" else ("_:", "")
    if language:
        return '"', f'"@{language}'
    return '"', '"' if datatype == XSD_STRING else f'"^^<{datatype}>'


_ELEMENTS = {"iri": "uri", "blank": "bnode", "literal": "literal"}

LAYOUTS = {
    "json": Layout(
        header=_json_header,
        footer=b"\n]}}\n",
        row_open="{",
        row_close="}",
        row_separator=",\n",
        cell_separator=",",
        skips_unbound=True,
        escape="json",
        cell=_json_cell,
    ),
    "xml": Layout(
        header=_xml_header,
        footer=b"</results>\n</sparql>\n",
        row_open="<result>",
        row_close="</result>\n",
        row_separator="",
        cell_separator="",
        skips_unbound=True,
        escape="xml",
        cell=_xml_cell,
    ),
    "csv": Layout(
        header=lambda variables: (",".join(variables) + "\r\n").encode(),
        footer=b"",
        row_open="",
        row_close="\r\n",
        row_separator="",
        cell_separator=",",
        skips_unbound=False,
        escape="csv",
        cell=_csv_cell,
    ),
    "tsv": Layout(
        header=lambda variables: ("\t".join(f"?{variable}" for variable in variables) + "\n").encode(),
        footer=b"",
        row_open="",
        row_close="\n",
        row_separator="",
        cell_separator="\t",
        skips_unbound=False,
        escape="turtle",
        cell=_tsv_cell,
    ),
    "nquads": Layout(
        header=lambda variables: b"",
        footer=b"",
        row_open="",
        row_close=" .\n",
        row_separator="",
        cell_separator=" ",
        skips_unbound=True,
        escape="turtle",
        cell=_tsv_cell,
    ),
}


def frame(layout: Layout, variables: Sequence[str], batches: Iterable[list[bytes]]) -> Iterator[bytes]:
    """A document of finished rows, a chunk for each batch.

    The header waits for the first batch, so a source that fails at once fails before anything is sent.
    """
    separator = layout.row_separator.encode()
    lead, started = layout.header(variables), False
    for batch in batches:
        if batch:
            yield lead + separator.join(batch)
            lead, started = separator, True
    if last := layout.footer if started else lead + layout.footer:
        yield last
