"""Clocks, memory, and Markdown tables."""

import gc
import statistics
import time
from pathlib import Path


def timed(work):
    """Milliseconds, and the result."""
    started = time.perf_counter()
    result = work()
    return (time.perf_counter() - started) * 1000, result


def undisturbed(work):
    """As `timed`, without the collector, as `timeit` does."""
    gc.disable()
    try:
        return timed(work)
    finally:
        gc.enable()


def median_time(work, *, budget=800, least=3, most=25):
    """The median milliseconds of as many runs as fit the budget."""
    times = []
    while len(times) < least or (len(times) < most and sum(times) < budget):
        times.append(timed(work)[0])
    return statistics.median(times)


def median_times(works, *, budget=1500, least=3, most=12):
    """The median milliseconds of each work. They take turns, so that a slow spell of the machine falls on all alike.

    A turn is as many runs, up to five, as fit 50 ms. There are as many rounds as fit the budget for each work.
    """
    times, rounds = [[] for _ in works], 0
    while rounds < least or (rounds < most and sum(map(sum, times)) < budget * len(works)):
        rounds += 1
        for own, work in zip(times, works, strict=True):
            turn = []
            while len(turn) < 5 and sum(turn) < 50:
                turn.append(timed(work)[0])
            own += turn
    return list(map(statistics.median, times))


def megabytes(pid, field="VmRSS"):
    line = next(line for line in Path(f"/proc/{pid}/status").read_text().splitlines() if line.startswith(field))
    return int(line.split()[1]) / 1024


def shown(value):
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 100 else f"{value:.1f}" if value >= 10 else f"{value:.2f}"
    return "–" if value is None else f"{value:,}" if isinstance(value, int) else str(value)


def table(title, header, rows):
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|---|{'--:|' * (len(header) - 1)}")
    for row in rows:
        print(f"| {' | '.join(map(shown, row))} |", flush=True)
