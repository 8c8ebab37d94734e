"""What the package adds to a run, and what a sweep gains from a second core. `cargo xtask bench python` runs it."""

import statistics
import time
from collections.abc import Iterable

import permeate


def spread(values: Iterable[float]) -> str:
    low, *_, high = ordered = sorted(values)
    return f"{statistics.median(ordered):.2f} ({low:.2f} to {high:.2f})"


def overhead(case: str | permeate.Case) -> float:
    """In ms."""
    started = time.perf_counter()
    result = permeate.run(case)
    return 1e3 * (time.perf_counter() - started - float(sum(result.summary["timings"].values())))


def sweep_seconds(threads: int) -> float:
    changes = [{"phase.oil.viscosity": 1e-3 * (1 + k / 10)} for k in range(100)]
    started = time.perf_counter()
    permeate.sweep("buckley-leverett", changes, threads=threads, progress=False)
    return time.perf_counter() - started


for name, flood in ("a name", "buckley-leverett"), ("a dict", permeate.Case("buckley-leverett")):
    print(f"Buckley-Leverett from {name}, beyond the solver's time: {spread(overhead(flood) for _ in range(101))} ms")
print(f"100 floods on two threads against one: {spread(sweep_seconds(1) / sweep_seconds(2) for _ in range(7))}")
