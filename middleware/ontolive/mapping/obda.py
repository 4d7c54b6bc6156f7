"""Reads Ontop's `.obda` syntax: prefixes, and entries that each have a name, a target and a source."""

import re
from dataclasses import dataclass, field

from ontolive.errors import InvalidInput, Position
from ontolive.mapping.model import OBDA, LogicalTable, MappingFiles, Remark, TriplesMap, bad_mapping, located
from ontolive.mapping.targets import Target, starts_predicate
from ontolive.terms import STANDARD_PREFIXES

_SECTION = re.compile(r"\s*+\[(\w+Declaration)\]")
_FIELD = re.compile(r"\s*+(mappingI[dD]|target|source)(?:\s++(.*))?")
_PREFIX = re.compile(r"\s*+(?:@prefix\s++|PREFIX\s++)?([\w.-]*+):(?:\s++|(?=<))(?:<([^\s>]++)>\s*+\.?|([^\s<>]++))\s*+")
_TARGET_START = re.compile(r"<\S|[\w.-]*+:(?!:)|(?i:graph)\s")
_KNOWN_PREFIXES = STANDARD_PREFIXES | {"obda": OBDA}


@dataclass(slots=True)
class _Entry:
    line: int
    #: The lines of each field, the one that is being read last.
    fields: dict[str, list[str]] = field(default_factory=dict)

    @property
    def current(self) -> str:
        return next(reversed(self.fields))

    def is_sql(self, start: re.Match[str]) -> bool:
        """A line of a long query may begin with a column called `source` or `target`."""
        keyword, rest = start[1], start[2] or ""
        if keyword == "target" and self.current == "source" and keyword not in self.fields:
            return bool(rest) and not _TARGET_START.match(rest)
        return keyword in ("source", "target") and keyword in self.fields

    def is_comment(self, line: str) -> bool:
        start = line.lstrip()
        if start.startswith("#"):  # in SQL it also begins operators
            return self.current != "source" or (line.startswith("#") and not line.startswith(("#>", "#-")))
        if not start.startswith(";"):
            return False
        is_unfinished = self.current == "target" and not self.fields["target"][-1].rstrip().endswith((".", ";"))
        return not (is_unfinished and (not start[1:].strip() or starts_predicate(start[1:])))


def is_obda(text: str) -> bool:
    return re.search(r"^[ \t]*+\[(?:Prefix|Mapping|Source)Declaration\]", text, re.MULTILINE) is not None


def read_obda(text: str, file: str, problems: list[InvalidInput]) -> MappingFiles:
    prefixes: dict[str, str] = {}
    entries: list[_Entry] = []
    section, entry = "", None
    for number, line in enumerate(text.split("\n"), 1):
        if header := _SECTION.match(line):
            section, entry = header[1], None
        elif line.strip() == "]]":
            section, entry = "", None
        elif not line.strip() and entry and entry.current == "source":
            entry.fields["source"].append(line)  # it may be part of a string
        elif (
            line.strip() in ("", "@collection [[", "[[")
            or section == "SourceDeclaration"
            or (entry.is_comment(line) if entry else line.lstrip().startswith((";", "#")))
        ):
            continue
        elif section == "PrefixDeclaration" and (prefix := _PREFIX.fullmatch(line)):
            prefixes[prefix[1]] = prefix[2] or prefix[3]
        elif (
            section == "MappingDeclaration"
            and (start := _FIELD.fullmatch(line))
            and not (entry and entry.is_sql(start))
        ):
            keyword = start[1].replace("ID", "Id")
            if keyword == "mappingId" or not entry:
                entries.append(entry := _Entry(number))
            entry.fields[keyword] = [start[2] or ""]
        elif entry:
            entry.fields[entry.current].append(line)
        else:
            message = f"cannot read this line: {line.strip()[:60]}"
            problems.append(InvalidInput(message, code="syntax-error", position=Position(number, file=file)))
    maps, remarks = [], []
    if section == "MappingDeclaration":
        remarks.append(Remark("loose-syntax", f"{file}: the mappings are not closed by ]]; is the file cut short?"))
    for entry in entries:
        fields = entry.fields
        name, place = " ".join(fields.get("mappingId", ["without a name"])).strip(), Position(entry.line, file=file)
        try:
            for missing in sorted({"target", "source"} - fields.keys()):
                raise bad_mapping(f"there is no {missing}")
            target = Target("\n".join(fields["target"]), _KNOWN_PREFIXES | prefixes)
            maps.append(
                TriplesMap(
                    name, place, LogicalTable("\n".join(fields["source"]).rstrip(), True, True), target.triples()
                )
            )
            remarks += (
                Remark("loose-syntax", f"{place}: in the triples map {name}: {doubt}") for doubt in target.doubts
            )
        except InvalidInput as error:
            problems.append(located(error, name, place))
    return MappingFiles(tuple(maps), prefixes, tuple(remarks))
