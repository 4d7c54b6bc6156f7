"""The benchmark's databases, each made when it is first asked for."""

import contextlib
import tempfile
from pathlib import Path

from tests.support.corpus import corpus_folder, load_benchmark
from tests.support.databases import execute, temporary_database

CORPUS = corpus_folder()
#: In the order of their foreign keys.
_LUBM_TABLES = "departments teachers students courses researchgroups heads publications coauthors ra ta takescourses"


class Databases(contextlib.ExitStack):
    """With `short`, sections choose smaller sizes and fewer runs."""

    def __init__(self, server, *, short=False):
        super().__init__()
        self._server, self._made, self.short = server, {}, short

    def folder(self):
        return Path(self.enter_context(tempfile.TemporaryDirectory()))

    def empty(self, sql=None):
        return self.enter_context(temporary_database(self._server, sql))

    def get(self, name, copies=1):
        if (name, copies) not in self._made:
            dsn = self._made[name, copies] = self.empty()
            load_benchmark(dsn, CORPUS / name)
            if copies > 1:
                _multiply(dsn, copies)
        return self._made[name, copies]


def _multiply(dsn, copies):
    """Every row of LUBM belongs to university 0, so a copy needs only another number."""
    for name in _LUBM_TABLES.split():
        listing = f"SELECT attname FROM pg_attribute WHERE attrelid = '{name}'::regclass AND attnum > 0 ORDER BY attnum"
        columns = ", ".join(
            "copy" if column in ("uniid", "universityid") else column for (column,) in execute(dsn, listing)
        )
        rows = f"SELECT {columns} FROM generate_series(1, {copies - 1}) AS copy, {name} ORDER BY copy"
        execute(dsn, f"SET session_replication_role = replica; INSERT INTO {name} {rows}")
    execute(dsn, "VACUUM ANALYZE")
