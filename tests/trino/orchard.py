"""The example in mappings/orchard, set up on a cluster."""

import shutil
from pathlib import Path

from tests.support.databases import execute

FOLDER = Path(__file__).parents[2] / "mappings" / "orchard"
FILES = {"mappings": [FOLDER / "mapping.obda"], "ontologies": [FOLDER / "ontology.ttl"]}


def set_up(cluster, dsn):
    """Fill an empty database, and add the catalogs `postgres` and `files`. Returns the URL for `--db`."""
    execute(dsn, (FOLDER / "database.sql").read_text())
    cluster.add_postgres("postgres", dsn)
    shutil.copytree(FOLDER / "harvests", cluster.folder / "files" / "harvests")
    cluster.add_files("files", cluster.folder / "files")
    for statement in (FOLDER / "tables.sql").read_text().split(";")[:-1]:
        cluster.execute(statement)
    return cluster.url("postgres", "public")
