"""The ontology at the head of the configured git branch, read with the `git` program."""

import dataclasses
import os
import re
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from ontolive.changes.file_edits import require_written
from ontolive.changes.log import decoded, encoded
from ontolive.changes.proposals import FromGit
from ontolive.changes.resolving import require_declaration
from ontolive.errors import InvalidInput, OntoliveError, Position, SourceError
from ontolive.files import read_text
from ontolive.ontology.loading import load_ontology
from ontolive.settings import Settings

_GIT_SECONDS = 300
_HEAD = "refs/heads/fetched"
_CREDENTIALS = re.compile(r"(?<=://)[^/\s]*@")


@dataclass(frozen=True, slots=True)
class Commit:
    id: str
    author: str
    message: str


class Checkout:
    """The branch's newest commit, fetched into an empty folder."""

    def __init__(self, settings: Settings, folder: Path) -> None:
        self._settings, self._git, self._tree = settings, folder.resolve() / "git", folder.resolve() / "tree"
        self._run("init", "--bare")
        self._run("fetch", "--depth=1", "--no-tags", "origin", f"+refs/heads/{settings.git_branch}:{_HEAD}")
        described = self._run(
            "log", "-1", "--no-show-signature", "--encoding=UTF-8", "--format=%H%n%an <%ae>%n%B", _HEAD
        )
        commit, author, message = described.split("\n", 2)
        self.commit = Commit(commit, author, message.strip())

    def read(self) -> FromGit:
        """The ontology files with all that they import. Errors name a file as the repository does."""
        settings = self._settings
        names = settings.git_files or [path.name for path in settings.ontologies]
        if not names:
            raise InvalidInput("no file of the repository is named as the ontology", hint="set git_files")
        self._tree.mkdir()
        self._run(f"--work-tree={self._tree}", "checkout", "--force", "--detach", _HEAD)
        paths = [self._tree / name.lstrip("/") for name in names]
        try:
            require_written(paths)
            ontology = load_ontology(
                paths,
                allow_network_imports=settings.allow_network_imports,
                xml_catalog=settings.xml_catalog,
                may_read=self._may_read,
            )
            if not ontology.axioms:
                require_declaration(read_text(paths[0]), names[0])
        except OntoliveError as error:
            position = error.position or Position()
            error.position = dataclasses.replace(position, file=self._relative(position.file or "") or None)
            error.message = f"commit {self.commit.id[:12]} is not applied: {self._relative(error.message)}"
            raise
        # A relative IRI must not depend on this folder, so it is resolved as in the server's own copy of the files.
        home = settings.ontologies[0].resolve().parent if settings.ontologies else Path(self._tree.anchor)
        base, texts = home.as_uri().removesuffix("/"), encoded(ontology.axioms)
        axioms = decoded(
            text.replace(paths[0].parent.as_uri(), base).replace(self._tree.as_uri(), base) for text in texts
        )
        return FromGit(axioms, tuple(self._relative(note.text) for note in ontology.notes))

    def _may_read(self, path: Path) -> bool:
        """An import may be in the repository, or beside the server's own catalog; no other file is read for it."""
        catalog = self._settings.xml_catalog
        return any(map(path.resolve().is_relative_to, [self._tree, *([catalog.resolve().parent] if catalog else [])]))

    def _relative(self, text: str) -> str:
        return text.replace(f"{self._tree.as_uri()}/", "").replace(f"{self._tree}{os.sep}", "")

    def _run(self, *arguments: str) -> str:
        # The address may hold a token, so it is kept out of the command line. A symbolic link becomes a plain file.
        options = {
            "remote.origin.url": self._settings.git_repository or "",
            "core.symlinks": "false",
            "core.hooksPath": os.devnull,
            "http.lowSpeedLimit": "1",
            "http.lowSpeedTime": "60",
        }
        first = int(os.environ.get("GIT_CONFIG_COUNT") or 0)
        environment = os.environ | {"GIT_TERMINAL_PROMPT": "0", "GIT_CONFIG_COUNT": str(first + len(options))}
        for number, (name, value) in enumerate(options.items(), first):
            environment |= {f"GIT_CONFIG_KEY_{number}": name, f"GIT_CONFIG_VALUE_{number}": value}
        # Files rather than pipes, which a helper of git's could keep open after git is ended.
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            command = ["git", f"--git-dir={self._git}", *arguments]
            try:
                done = subprocess.run(
                    command,
                    env=environment,
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=errors,
                    timeout=_GIT_SECONDS,
                )
            except OSError as error:
                raise _unavailable(f"git cannot be run: {error.strerror}") from None
            except subprocess.TimeoutExpired:
                raise _unavailable(f"git took more than {_GIT_SECONDS} seconds") from None
            said = errors if done.returncode else output
            said.seek(0)
            text = said.read().decode(errors="replace")
        if done.returncode:
            raise _unavailable(_CREDENTIALS.sub("", text.strip().partition("\n")[0]))
        return text


def _unavailable(cause: str) -> SourceError:
    hint = "look at git_repository and git_branch, then deliver the event again"
    return SourceError(f"the repository cannot be read: {cause}", code="repository-unavailable", hint=hint)
