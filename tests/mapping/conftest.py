import contextlib
import json

import pytest

from ontolive import Engine
from tests.support.databases import execute
from tests.support.examples import write_files


@pytest.fixture
def settings_for(scratch, tmp_path):
    """A function that fills the module's database anew and writes the files. `lenses` is a list of their objects, and
    `files` gives the setting and the text of each other file by its name."""

    def make(sql, mapping, ontology="", lenses=(), files=None, **settings):
        execute(scratch, f"DROP SCHEMA IF EXISTS public, old CASCADE; CREATE SCHEMA public; {sql}")
        texts = {"lenses.json": json.dumps({"relations": lenses})} if lenses else {}
        for name, text in (texts | (files or {})).items():
            (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
            settings.setdefault(name.partition(".")[0].rstrip("0123456789"), []).append(tmp_path / name)
        return {"db": scratch, "schema_check_interval": 0, **write_files(tmp_path, mapping, ontology), **settings}

    return make


@pytest.fixture
def start(settings_for):
    """As `settings_for`, and gives an engine."""
    with contextlib.ExitStack() as stack:
        yield lambda *arguments, **settings: stack.enter_context(Engine(**settings_for(*arguments, **settings)))
