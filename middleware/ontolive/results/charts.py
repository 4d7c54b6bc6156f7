"""The impact of axioms as a bar chart."""

from collections.abc import Mapping
from typing import Any
from xml.sax.saxutils import escape

_BARS = 25
_WIDTH, _STEP, _TOP = 860, 38, 52
_LONGEST_LABEL = 120


def impact_chart(report: Mapping[str, Any]) -> str:
    ranked = [entry for entry in report["axioms"] if entry["reduction"] > 0][:_BARS]
    unit = "conjunctive queries" if report["measure"] == "ucq" else "clauses"
    title = (
        f"Of {report['size']:,} {unit}, how many go with each axiom" if ranked else "No axiom adds to these rewritings"
    )
    parts = [
        f'<title>{title}</title><rect width="100%" height="100%" fill="#fff"/><text '
        f'x="16" y="28" font-size="16" font-weight="600">{title}</text>'
    ]
    for place, entry in enumerate(ranked):
        label = "".join(character if character.isprintable() else " " for character in entry["axiom"])
        label = label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "…"
        y, length = _TOP + place * _STEP, max(2, round((_WIDTH - 110) * entry["reduction"] / ranked[0]["reduction"]))
        parts.append(f'<text x="16" y="{y + 10}" font-size="12">{escape(label)}</text>')
        parts.append(f'<rect x="16" y="{y + 15}" width="{length}" height="12" rx="2" fill="#5c8021"/>')
        parts.append(
            f'<text x="{length + 22}" y="{y + 25}" font-size="12" fill="#475569">{entry["reduction"]:,}</text>'
        )
    height = _TOP + len(ranked) * _STEP + 8
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" role="img" width="{_WIDTH}" '
        f'height="{height}" viewBox="0 0 {_WIDTH} {height}" '
        f'font-family="system-ui, sans-serif" fill="#0f172a">{"".join(parts)}</svg>\n'
    )
