"""The threads that work takes, and the line that shows its progress."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from . import _native
from ._errors import mistake

Show = Callable[[float, float], None]
# Seconds before anything is shown, and between two lines of a log.
QUIET, LOG_PAUSE = 1.0, 10.0
MOST_THREADS = 1024


def thread_count(threads: int | None) -> int:
    if threads is None:
        return _native.cores()
    if not hasattr(threads, "__index__") or not 1 <= threads <= MOST_THREADS:
        raise mistake(f"`threads` cannot be {threads!r}", f"give a whole number from 1 to {MOST_THREADS}")
    return int(threads)


def at_time(seconds: float) -> str:
    return f"t = {_native.duration(seconds)}"


@contextlib.contextmanager
def progress_line(is_shown: bool, describe: Callable[[float], str]) -> Iterator[Show | None]:
    """Gives what the work calls with the fraction that is done, or 0 if it cannot tell, and a number for `describe`."""
    started = time.monotonic()
    due, width = started + QUIET, 0

    def show(fraction: float, detail: float) -> None:
        nonlocal due, width
        now = time.monotonic()
        if now < due or sys.stderr is None:
            return
        line = describe(detail)
        if fraction > 0.01:
            left = _native.duration(round((now - started) * (1 / fraction - 1)))
            line = f"{100 * fraction:3.0f} %  {line}, about {left} left"
        if sys.stderr.isatty() or "ipykernel" in sys.modules:
            print("\r" + line.ljust(width), end="", file=sys.stderr, flush=True)
            due, width = now + 0.25, max(width, len(line))
        else:
            print(line, file=sys.stderr, flush=True)
            due = now + LOG_PAUSE

    try:
        yield show if is_shown else None
    finally:
        if width > 0:
            print("\r" + " " * width + "\r", end="", file=sys.stderr, flush=True)
