"""What `tbox diff` prints."""

import enum
import re
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from ontolive.cli.output import harmless, print_json, print_table

if TYPE_CHECKING:
    from ontolive.changes.comparison import Comparison
    from ontolive.changes.receipts import AnswerDifference

#: GitHub takes comments of 65,536 characters.
_MOST_IN_MARKDOWN = 100


class Layout(enum.StrEnum):
    table = "table"
    json = "json"
    markdown = "markdown"


class Finding(enum.StrEnum):
    axioms = "axioms"
    answers = "answers"
    lost = "lost"
    never = "never"


def has_finding(comparison: "Comparison", finding: Finding) -> bool:
    lost, gained = (any(answer[side] for answer in comparison["answers"]) for side in ("lost", "gained"))
    return {
        Finding.axioms: bool(comparison["added"] or comparison["removed"]),
        Finding.answers: lost or gained,
        Finding.lost: lost,
        Finding.never: False,
    }[finding]


def print_comparison(comparison: "Comparison", names: Sequence[str], file: str, layout: Layout) -> None:
    """`names` are those of the queries, and `file` that of the document, if it is with one."""
    if layout == Layout.json:
        return print_json(comparison)
    target = file if comparison["to"] is None else f"version {comparison['to']}"
    counts = f"{comparison['added']} axioms added, {comparison['removed']} removed"
    title, answers = f"From version {comparison['from']} to {target}: {counts}", comparison["answers"]
    if layout == Layout.markdown:
        print(f"### {_escaped(title)}")
        _print_fenced(list(_axioms(comparison, _MOST_IN_MARKDOWN)))
    else:
        print("\n".join(map(harmless, [title, *_axioms(comparison, None)])))
    for name, answer in zip(names, answers, strict=True):
        heading, rows = f"{name}: {answer['gained']} rows gained, {answer['lost']} lost", list(_rows(answer))
        header = ["", *answer["variables"]]
        if layout == Layout.markdown:
            print(f"\n#### {_escaped(heading)}" + "\n" * bool(rows))
            lines = [list(map(_escaped, row)) for row in (header, *rows)]
            for line in [lines[0], ["---"] * len(header), *lines[1:]] if rows else ():
                print(f"| {' | '.join(line)} |")
        else:
            print(f"\n{harmless(heading)}")
            if rows:
                print_table(header, rows)
    return None


def _axioms(comparison: "Comparison", most: int | None) -> Iterator[str]:
    spelled = comparison["difference"]
    for sign, axioms, count in (
        ("-", spelled["removed"][:most], comparison["removed"]),
        ("+", spelled["added"][:most], comparison["added"]),
    ):
        yield from (f"{sign} {axiom} ." for axiom in axioms)
        if count > len(axioms):
            yield f"{sign} … and {count - len(axioms)} more"


def _rows(answer: "AnswerDifference") -> Iterator[list[str]]:
    sample = answer["sample"]
    for sign, rows, count in (("-", sample["lost"], answer["lost"]), ("+", sample["gained"], answer["gained"])):
        yield from ([sign, *(cell or "" for cell in row)] for row in rows)
        if count > len(rows):
            yield [f"{sign} … and {count - len(rows)} more", *[""] * len(answer["variables"])]


def _print_fenced(lines: Sequence[str]) -> None:
    if lines:
        text = "\n".join(map(harmless, lines))
        fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
        print(f"\n{fence}diff\n{text}\n{fence}")


def _escaped(text: str) -> str:
    """Data stays text: it makes no markup, HTML, link or column."""
    return re.sub(r"[\\`*_\[\]<>|&~#!$@]|:(?=//)", lambda found: f"\\{found[0]}", harmless(text))
