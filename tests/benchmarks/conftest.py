"""Times geoplumb beside its plain-Python reference and its peer, and prints the one table."""

import time

import pytest

import geoplumb as gp

ROWS = []


def fastest(function, patience=1.5, rounds=7):
    """The shortest of several runs of `function`, in seconds, and its result."""
    times = []
    while len(times) < rounds and sum(times) < patience:
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return min(times), result


@pytest.fixture(autouse=True)
def two_threads():
    gp.set_threads(2)
    yield
    gp.set_threads(None)


@pytest.fixture
def race(benchmark):
    """Times one case, and gives each contestant's result under its keyword.

    `python` is `(function, factor)` and `peer` is `(name, function)` or `(name, function, factor)`.
    A function that does only a sample of the work has its time multiplied by `factor`. A peer
    that was timed elsewhere is given by its seconds.
    """

    def run(case, *, geoplumb, python=None, peer=None):
        once, _ = fastest(geoplumb, rounds=1)
        results = {"geoplumb": benchmark.pedantic(geoplumb, rounds=int(min(1 + 2 / once, 25)))}
        row = {"case": case, "geoplumb": benchmark.stats["min"]}
        if python is not None:
            seconds, results["python"] = fastest(python[0], patience=0.5)
            row["python"] = seconds * python[1]
        if peer is not None:
            row["peer_name"], function, factor = (*peer, 1)[:3]
            seconds, results["peer"] = fastest(function) if callable(function) else (function, None)
            row["peer"] = seconds * factor
        benchmark.extra_info.update(row)
        ROWS.append(row)
        return results

    return run


@pytest.fixture
def note():
    """Adds a case that was timed by the test itself."""
    return lambda case, seconds: ROWS.append({"case": case, "geoplumb": seconds})


def _seconds(value):
    return f"{value * 1000:.3g} ms" if value < 0.9995 else f"{value:,.{int(value < 100)}f} s"


def _cells(row, key):
    if key not in row:
        return ["", ""]
    ratio = row[key] / row["geoplumb"]
    return [_seconds(row[key]), f"{ratio:,.{(ratio < 10) + (ratio < 100)}f}"]


def pytest_terminal_summary(terminalreporter):
    if not ROWS:
        return
    lines = [["Case", "geoplumb", "Plain Python", "Ratio", "Peer", "Its time", "Ratio"]]
    lines.append(["---", "--:", "--:", "--:", "---", "--:", "--:"])
    for row in ROWS:
        ours = [row["case"], _seconds(row["geoplumb"])]
        lines.append(
            ours + _cells(row, "python") + [row.get("peer_name", "")] + _cells(row, "peer")
        )
    terminalreporter.section(f"two threads, {gp.vector_path()}")
    for line in lines:
        terminalreporter.write_line(f"| {' | '.join(line)} |")
