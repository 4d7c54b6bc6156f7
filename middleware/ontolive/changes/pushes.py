"""Following a git branch.

An event says only that it is time to look. What is applied is always the branch's head, so events that come twice or
out of order, and force pushes, need no care of their own.
"""

import contextlib
import logging
import tempfile
import threading
from concurrent.futures import Future
from pathlib import Path

from ontolive.changes.applying import Changes, Superseded
from ontolive.changes.log import Documents, Log
from ontolive.changes.proposals import Proposal
from ontolive.changes.receipts import Receipt
from ontolive.changes.repository import Checkout
from ontolive.errors import OntoliveError
from ontolive.runtime.background import renew_after_fork

#: The log's document with the commit that was applied last.
_APPLIED = "commit"

#: The branch's head, and the receipt unless that commit had been applied before.
Outcome = tuple[str, Receipt | None]

_log = logging.getLogger(__name__)


class Pushes:
    def __init__(self, changes: Changes) -> None:
        self._changes = changes
        renew_after_fork(self)

    def renew(self) -> None:
        self._lock, self._turn = threading.Lock(), threading.Lock()
        self._next: Future[Outcome] | None = None

    def look(self) -> Future[Outcome]:
        """Apply the branch's head in the background. All who ask before a look has begun share it."""
        with self._lock:
            if self._next is None:
                self._next = Future()
                threading.Thread(target=self._run, args=(self._next,), name="ontolive: git", daemon=True).start()
            return self._next

    def catch_up(self) -> None:
        """Look without an event, if the log follows the branch: one may have been lost with a worker, or never come."""
        if self._applied() is not None:
            self.look()

    def _applied(self) -> object:
        with self._changes.live.store.reading() as transaction:
            return Log(transaction).document(_APPLIED)

    def _run(self, outcome: Future[Outcome]) -> None:
        with self._turn:
            with self._lock:
                self._next = None
            try:
                outcome.set_result(self._apply_head())
            except Exception as error:
                _log.error("a push is not applied: %s", error, exc_info=not isinstance(error, OntoliveError))
                outcome.set_exception(error)

    def _apply_head(self) -> Outcome:
        """If another worker applies a commit meanwhile, that may be the newer one, so the branch is fetched again."""
        while True:
            with contextlib.suppress(Superseded):
                return self._attempt()

    def _attempt(self) -> Outcome:
        applied = self._applied()
        with tempfile.TemporaryDirectory(prefix="ontolive-git-") as folder:
            checkout = Checkout(self._changes.settings, Path(folder))
            if (commit := checkout.commit).id == applied:
                return commit.id, None
            change = checkout.read()
        origin = {"author": commit.author, "commit": commit.id}
        documents = Documents({_APPLIED: applied}, {_APPLIED: commit.id})
        receipt = self._changes.submit(Proposal(change, commit.message, origin=origin, documents=documents))
        _log.info("commit %s is applied, and the ontology is at version %d", commit.id[:12], receipt["version"])
        return commit.id, receipt
