"""Fetches Trino, and starts a coordinator and a worker on loopback. It needs Maven for the download, and Java 24."""

import atexit
import base64
import contextlib
import functools
import glob
import hashlib
import os
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
import uuid
from pathlib import Path

import trino
from psycopg.conninfo import conninfo_to_dict

from ontolive.sources.postgres.embedded import free_port

VERSION = 476
_SHA256 = "cfd5accde17e8ebd251eeeb78aed1f490e77bb3a164d95a0f454bf8a7c1cbd3f"
_OLDEST_JAVA = 24
#: The connector to PostgreSQL needs the types of `geospatial`.
_PLUGINS = {"geospatial", "hive", "memory", "password-authenticators", "postgresql"}
_START_SECONDS = 600
# A short run on a small machine is over before the optimising compiler has paid for itself.
_JVM = (
    "-Xmx2G -XX:+UseG1GC -XX:TieredStopAtLevel=1 -XX:ReservedCodeCacheSize=256M -XX:+ExitOnOutOfMemoryError "
    "-Djdk.attach.allowAttachSelf=true -XX:+EnableDynamicAgentLoading -Dfile.encoding=UTF-8 -Duser.timezone=UTC"
)
_CONFIGURATION = {
    "catalog.management": "dynamic",
    "query.max-memory-per-node": "1200MB",
    "query.remote-task.max-error-duration": "15s",
    # The unions of a rich ontology are wide.
    "query.max-stage-count": "1000",
    "query.max-length": "10000000",
    "query.max-history": "20",
    "query.min-expire-age": "30s",
}
_COORDINATOR = {"catalog.store": "memory", "node-scheduler.include-coordinator": "true", "web-ui.enabled": "false"}


def java():
    """The newest Java that Trino can run on, from JAVA_HOME, the PATH, or where packages install it."""
    homes = [os.environ.get("JAVA_HOME", ""), *glob.glob("/usr/lib/jvm/*")]
    homes += glob.glob("/Library/Java/JavaVirtualMachines/*/Contents/Home")
    homes += [Path(found).resolve().parents[1] for found in [shutil.which("java")] if found]
    versions = {}
    for release in (Path(home, "release") for home in homes if home):
        if release.is_file() and (version := re.search(r'JAVA_VERSION="(\d+)', release.read_text())):
            versions[int(version[1])] = release.with_name("bin") / "java"
    if max(versions, default=0) < _OLDEST_JAVA:
        sys.exit(f"Trino needs Java {_OLDEST_JAVA} or later: install it, or set JAVA_HOME")
    return versions[max(versions)]


def installed():
    """The folder of the server. The first call downloads 821 MB, and keeps a quarter of that in the user's cache."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "ontolive")
    if not (home := cache / f"trino-server-{VERSION}").is_dir():
        cache.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=cache) as folder:
            with tarfile.open(_downloaded(folder)) as archive:
                archive.extractall(folder, filter="data")
            # Plug-ins share their libraries by hard links, so they can only be left out afterwards.
            for plugin in Path(folder, home.name, "plugin").iterdir():
                if plugin.name not in _PLUGINS:
                    shutil.rmtree(plugin)
            Path(folder, home.name).rename(home)
    return home


def _downloaded(folder):
    if not (maven := shutil.which("mvn")):
        sys.exit("Trino is fetched with Maven: install it (in Debian, the package maven)")
    print(f"Fetching Trino {VERSION}", file=sys.stderr, flush=True)
    artifact = f"-Dartifact=io.trino:trino-server:{VERSION}:tar.gz"
    subprocess.run([maven, "-B", "-q", "dependency:copy", artifact, "-DoutputDirectory=."], cwd=folder, check=True)
    with (archive := Path(folder, f"trino-server-{VERSION}.tar.gz")).open("rb") as file:
        if hashlib.file_digest(file, "sha256").hexdigest() != _SHA256:
            sys.exit(f"the download of Trino {VERSION} does not have the expected checksum")
    return archive


class Cluster(contextlib.ExitStack):
    """It takes catalogs while it runs. The coordinator works too, and `settings` are further properties of its own."""

    def __init__(self, port=None, workers=0, settings=None):
        super().__init__()
        self.port, self.nodes = port or free_port(), []
        self._wanted, self._settings, self._secret = workers, settings or {}, uuid.uuid4().hex

    def url(self, catalog, schema):
        return f"trino://ontolive@127.0.0.1:{self.port}/{catalog}/{schema}"

    def execute(self, sql, catalog=None, schema=None):
        names = {"user": "ontolive", "catalog": catalog, "schema": schema}
        with trino.dbapi.connect("127.0.0.1", self.port, **names, timezone="UTC") as connection:
            return connection.cursor().execute(sql).fetchall()

    def add_catalog(self, name, connector, properties):
        escaped = {key: str(value).replace("'", "''") for key, value in properties.items()}
        listed = ", ".join(f""""{key}" = '{value}'""" for key, value in escaped.items())
        self.execute(f'CREATE CATALOG IF NOT EXISTS "{name}" USING {connector}' + f" WITH ({listed})" * bool(listed))

    def add_postgres(self, name, dsn):
        given = {"host": "127.0.0.1", "port": 5432, "user": "postgres"} | conninfo_to_dict(dsn)
        properties = {
            "connection-url": "jdbc:postgresql://{host}:{port}/{dbname}".format_map(given),
            "connection-user": given["user"],
            **({"connection-password": given["password"]} if "password" in given else {}),
            "case-insensitive-name-matching": "true",
            "case-insensitive-name-matching.cache-ttl": "0s",
            "decimal-mapping": "allow_overflow",
            "decimal-default-scale": 18,
        }
        self.add_catalog(name, "postgresql", properties)

    def add_files(self, name, folder):
        """A catalog whose tables are files below a folder, which Trino knows as `local:///` and writes to."""
        properties = {"fs.native-local.enabled": "true", "local.location": Path(folder).resolve()}
        self.add_catalog(
            name, "hive", properties | {"hive.metastore": "file", "hive.metastore.catalog.dir": "local:///.metastore"}
        )

    def __enter__(self):
        try:
            self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="trino")))
            self._start({"coordinator": "true", "http-server.http.port": self.port, **_COORDINATOR, **self._settings})
            self.add_workers(self._wanted)
        except BaseException:
            self.close()
            raise
        return self

    def add_workers(self, count):
        for _ in range(count):
            self._start({"coordinator": "false", "http-server.http.port": free_port()})
        running, end = [node for node in self.nodes if node.poll() is None], time.monotonic() + _START_SECONDS
        while self._active() != len(running):
            if time.monotonic() > end or any(node.poll() is not None for node in running):
                logs = "\n".join(log.read_text()[-3000:] for log in self.folder.glob("*/log"))
                raise RuntimeError(f"Trino did not start:\n{logs}")
            time.sleep(1)

    def _active(self):
        with contextlib.suppress(trino.exceptions.Error, trino.exceptions.HttpError):
            return self.execute("SELECT count(*) FROM system.runtime.nodes WHERE state = 'active'")[0][0]

    def _start(self, own):
        home, folder = installed(), self.folder / f"node{len(self.nodes)}"
        folder.mkdir()
        properties = _CONFIGURATION | own
        properties |= {
            "node.environment": "ontolive",
            "node.id": folder.name,
            "node.bind-ip": "127.0.0.1",
            "node.internal-address": "127.0.0.1",
            "discovery.uri": f"http://127.0.0.1:{self.port}",
            "internal-communication.shared-secret": self._secret,
            "plugin.dir": (home / "plugin").as_posix(),
            "http-server.log.enabled": "false",
        }
        (folder / "config").write_text("".join(f"{key}={value}\n" for key, value in properties.items()))
        command = [java(), *_JVM.split(), "-cp", home / "lib" / "*", "-Dconfig=config", "io.trino.server.TrinoServer"]
        with (folder / "log").open("w") as log:
            node = self.enter_context(subprocess.Popen(command, cwd=folder, stdout=log, stderr=log))
        self.callback(node.kill)
        self.nodes.append(node)


#: "sample" or "all" has the tests run on Trino too. `python run.py trino test` sets it.
EXTENT = os.environ.get("ONTOLIVE_TEST_TRINO")
PASSWORD, TOKEN_KEY = "p@ss/wörd", uuid.uuid4().hex * 2


@functools.cache
def running():
    """The cluster of the tests. It has a second port, with TLS, on which it asks for a password or a token."""
    stack = contextlib.ExitStack()
    atexit.register(stack.close)
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="trino")))
    certificate, key, users, port = folder / "certificate.pem", folder / "key.pem", folder / "users", free_port()
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=trino -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(["openssl", *request.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    key.write_text(key.read_text() + certificate.read_text())
    users.write_text(
        f"ontolive:1000:00ff:{hashlib.pbkdf2_hmac('sha1', PASSWORD.encode(), bytes([0, 255]), 1000).hex()}"
    )
    (folder / "authenticator").write_text(f"password-authenticator.name=file\nfile.password-file={users.as_posix()}")
    (folder / "token-key").write_bytes(base64.b64encode(TOKEN_KEY.encode()))
    settings = {
        "http-server.https.enabled": "true",
        "http-server.https.port": port,
        "http-server.https.keystore.path": key.as_posix(),
        "http-server.authentication.type": "password,jwt",
        "http-server.authentication.allow-insecure-over-http": "true",
        "http-server.authentication.jwt.key-file": (folder / "token-key").as_posix(),
        "password-authenticator.config-files": (folder / "authenticator").as_posix(),
    }
    cluster = stack.enter_context(Cluster(settings=settings))
    cluster.tls_port, cluster.certificate = port, certificate
    return cluster


@functools.cache
def _catalog(dsn):
    running().add_postgres(name := conninfo_to_dict(dsn)["dbname"], dsn)
    return name


def on_trino(dsn, folder):
    """The settings under which an Engine sees the tables of a PostgreSQL database through Trino."""
    return {"db": running().url(_catalog(dsn), "public")}
