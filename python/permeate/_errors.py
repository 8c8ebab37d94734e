"""Exceptions and warnings."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ._result import Result


class Error(Exception):
    """Anything that permeate raises. Its text is what the command would print."""

    __module__ = "permeate"


class InputError(Error, ValueError):
    """A mistake in a case, its files or the arguments."""

    __module__ = "permeate"


class SolverError(Error, RuntimeError):
    """A sound case has a step that cannot be solved."""

    __module__ = "permeate"
    result: Result | None = None
    """From `run` and `sweep`, all that was computed until then."""


class ResourceError(Error, OSError):
    """The machine lacks the memory, the disk or the threads."""

    __module__ = "permeate"


class InternalError(Error, RuntimeError):
    """A fault in permeate itself."""

    __module__ = "permeate"


class CaseWarning(UserWarning):
    """Something in a case or its run that may not be what was meant."""

    __module__ = "permeate"


def mistake(message: str, mend: str) -> InputError:
    return InputError(f"{message}\n  = help: {mend}")


def warn(messages: Iterable[str]) -> None:
    """Issues each as a warning at the line of the user's program that led here."""
    for message in messages:
        level, frame = 1, inspect.currentframe()
        while frame is not None and frame.f_globals.get("__package__") == __package__:
            level, frame = level + 1, frame.f_back
        warnings.warn(message, CaseWarning, stacklevel=level)
