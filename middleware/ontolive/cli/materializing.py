"""`materialize`."""

import contextlib
import enum
import gzip
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TYPE_CHECKING, Annotated, BinaryIO

import typer

from ontolive.cli.options import REASONING, SOURCE, configured, opened
from ontolive.cli.output import note, progress, written
from ontolive.errors import Unsupported

if TYPE_CHECKING:
    from ontolive.settings import Settings

Syntax = enum.StrEnum("Syntax", "nquads ntriples turtle trig rdfxml jsonld")
Compression = enum.StrEnum("Compression", "no_compression gzip zip")


@contextlib.contextmanager
def _compressed(file: BinaryIO, compression: Compression, name: str) -> Iterator[IO[bytes] | gzip.GzipFile]:
    if compression == Compression.gzip:
        with gzip.GzipFile(name, "wb", 6, file) as packed:
            yield packed
    elif compression == Compression.zip:
        with (
            zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive,
            archive.open(name, "w", force_zip64=True) as member,
        ):
            yield member
    else:
        yield file


@configured(*SOURCE, *REASONING)
def materialize(
    settings: "Settings",
    format: Annotated[
        Syntax, typer.Option("--format", "-f", help="Only nquads, trig and jsonld can hold named graphs.")
    ] = Syntax.nquads,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE", help="In place of standard output.")
    ] = None,
    compression: Annotated[Compression, typer.Option(case_sensitive=False)] = Compression.no_compression,
    separate_files: Annotated[bool, typer.Option("--separate-files", hidden=True)] = False,
    no_streaming: Annotated[bool, typer.Option("--no-streaming", hidden=True)] = False,
) -> None:
    """Write the whole graph, with what --entailment adds to it.

    Example: ontolive materialize --config shop.toml --entailment none -o shop.nq
    """
    from dataclasses import replace

    from ontolive.results.formats import FORMATS, write_graph
    from ontolive.sparql.descriptions import EVERYTHING

    if separate_files:
        raise Unsupported("Ontop's --separate-files is not supported", hint="leave it out, to write one file")
    started, lines = time.monotonic(), 0
    with (
        opened(replace(settings, statement_timeout=0)) as engine,
        written(output) as file,
        _compressed(file, compression, output.stem if output else f"graph.{format}") as stream,
        progress("lines") as advance,
    ):
        answer, syntax = engine.query(EVERYTHING), FORMATS[format.value]
        chunks = (
            answer.serialize(syntax)
            if format == Syntax.nquads
            else write_graph(syntax, answer.terms(), engine.upkeep.current().ontology.prefixes)
        )
        for chunk in chunks:
            stream.write(chunk)
            advance(count := chunk.count(b"\n"))
            lines += count
    note(
        f"{lines:,} {'triples' if format in (Syntax.nquads, Syntax.ntriples) else 'lines'} "
        f"in {time.monotonic() - started:.1f} s"
    )
