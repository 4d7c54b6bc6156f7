"""Receipts, and how the log remembers them so that a change which is delivered twice is applied once."""

from collections.abc import Iterable
from typing import NotRequired, TypedDict

from ontolive.changes.log import Log, digest
from ontolive.changes.proposals import Proposal
from ontolive.errors import Unsupported
from ontolive.ontology.axioms import Axiom, Names
from ontolive.snapshot import MaintainedQuery

_MOST_SPELLED = 10_000

#: Each cell is a term as N-Triples writes it, or None if it is unbound.
SampleRow = list[str | None]


class Axioms(TypedDict):
    """A difference, with each axiom as the Turtle that adds or removes it."""

    added: list[str]
    removed: list[str]


class Samples(TypedDict):
    gained: list[SampleRow]
    lost: list[SampleRow]


class AnswerDifference(TypedDict):
    query: str
    variables: list[str]
    gained: int
    lost: int
    sample: Samples


class Rewritings(TypedDict):
    kept: int
    maintained: int


class Receipt(TypedDict):
    version: int
    added: int
    removed: int
    warnings: list[str]
    rewritings: Rewritings
    milliseconds: float
    replayed: NotRequired[bool]
    # Of a guarded change:
    constraints_checked: NotRequired[int]
    violations: NotRequired[list[object]]
    # Of a dry run:
    dry_run: NotRequired[bool]
    queries: NotRequired[list[MaintainedQuery]]
    difference: NotRequired[Axioms]
    answers: NotRequired[list[AnswerDifference]]


def spelled(added: Iterable[Axiom], removed: Iterable[Axiom], names: Names, *, abridge: bool = False) -> Axioms:
    most = _MOST_SPELLED if abridge else None
    return {"added": sorted(map(names.axiom, added))[:most], "removed": sorted(map(names.axiom, removed))[:most]}


def earlier_receipt(log: Log, proposal: Proposal) -> Receipt | None:
    """The receipt of the first delivery, if this is a repeat. Raises if an id is used for something else."""
    for key in proposal.keys:
        if (earlier := log.receipt(digest([key]))) is None:
            continue
        if "conditions" in earlier:
            if not proposal.dry_run and earlier["conditions"] != _conditions(proposal):
                was = "a dry run" if earlier["conditions"]["dry_run"] else "a change that was refused"
                message = f"this id came with {was}, and cannot make a change under other conditions"
                raise Unsupported(message, code="idempotency-key-reused", hint="give each request an id of its own")
        elif earlier["digest"] != proposal.digest():
            message = f"this idempotency key came with another change, at version {earlier['receipt']['version']}"
            raise Unsupported(message, code="idempotency-key-reused", hint="give each change a key of its own")
        else:
            receipt: Receipt = earlier["receipt"]
            return receipt | {"replayed": True}
    return None


def keep_receipt(log: Log, proposal: Proposal, receipt: Receipt) -> None:
    for key in proposal.keys:
        log.put_receipt(digest([key]), {"digest": proposal.digest(), "receipt": receipt})


def bind_event_ids(log: Log, proposal: Proposal) -> None:
    """Tie the ids of a request that made no change to its conditions.

    A signature does not cover the URL, so whoever sees a signed request could send it again without them.
    """
    for key in proposal.event_ids:
        if log.receipt(digest([key])) is None:
            # With a digest that nothing has, and a version, an earlier release refuses the id too.
            bound = {"conditions": _conditions(proposal), "digest": "", "receipt": {"version": log.span()[1]}}
            log.put_receipt(digest([key]), bound)


def _conditions(proposal: Proposal) -> dict[str, object]:
    return {"dry_run": proposal.dry_run, "guard": proposal.guard, "max_removed": proposal.max_removed}
