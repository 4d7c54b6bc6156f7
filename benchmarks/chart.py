"""The ratio of each query as a chart."""

import math

_TICKS = (0.5, 1, 2, 5, 10, 20, 50)
_HEIGHT, _TOP, _BOTTOM, _LEFT, _STEP = 300, 56, 250, 48, 18


def _y(ratio):
    clamped = min(max(ratio, _TICKS[0]), _TICKS[-1])
    return _BOTTOM - (_BOTTOM - _TOP) * math.log(clamped / _TICKS[0]) / math.log(_TICKS[-1] / _TICKS[0])


def write_chart(path, workloads):
    width = _LEFT + _STEP * sum(len(ratios) + 1 for ratios in workloads.values())
    parts = ['<rect width="100%" height="100%" fill="#fff"/>']
    parts.append(
        '<text x="12" y="26" font-size="15" font-weight="600">Ontop\'s time over Ontolive\'s, '
        "for each warm query</text>"
    )
    for tick in _TICKS:
        parts.append(
            f'<path d="M{_LEFT} {_y(tick):.1f}H{width - 8}" stroke="{"#475569" if tick == 1 else "#e2e8f0"}"/>'
        )
        parts.append(f'<text x="{_LEFT - 6}" y="{_y(tick) + 4:.1f}" text-anchor="end">{tick}×</text>')
    x = _LEFT + 4
    for title, ratios in workloads.items():
        parts.append(f'<text x="{x}" y="{_BOTTOM + 38}" font-size="13" font-weight="600">{title}</text>')
        for name, ratio in ratios.items():
            top, bottom = sorted((_y(ratio), _y(1)))
            parts.append(
                f'<rect x="{x}" y="{top:.1f}" width="13" height="{bottom - top:.1f}" '
                f'fill="{"#0f766e" if ratio >= 1 else "#b45309"}"/>'
            )
            parts.append(
                f'<text x="{x + 6}" y="{_BOTTOM + 16}" text-anchor="middle" font-size="10">{int(name[1:])}</text>'
            )
            x += _STEP
        x += _STEP
    frame = (
        f'xmlns="http://www.w3.org/2000/svg" width="{width}" height="{_HEIGHT}" font-family="system-ui, '
        f'sans-serif" font-size="11"'
    )
    path.write_text(f"<svg {frame}>\n" + "\n".join(parts) + "\n</svg>\n")
