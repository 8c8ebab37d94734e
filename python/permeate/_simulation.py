"""A run that its caller steps and steers."""

from __future__ import annotations

import datetime
import json
from typing import Any, NoReturn

import numpy as np

from . import _native
from ._case import CaseLike, Overrides, Source
from ._errors import mistake, warn
from ._layout import Layout, OnMesh, check_field
from ._result import InMemory, Result
from ._values import Array, Converter, columns, seconds
from ._work import at_time, progress_line, thread_count

NOT_PICKLED = "a simulation stays in its process: pickle its result(), or run copies on threads, which use all cores"


class State:
    """A simulation as it was at one time, with its controls and its history. It lives in this process alone."""

    __module__ = "permeate"

    def __init__(self, saved: _native.Saved, time: float) -> None:
        self._saved, self.time = saved, time

    def __reduce__(self) -> NoReturn:
        raise TypeError(NOT_PICKLED)

    def __repr__(self) -> str:
        return f"<permeate.State at {_native.duration(self.time)}>"


class Simulation(OnMesh):
    """A case at time 0, to be stepped. It writes nothing. The arguments are as for `run`."""

    __module__ = "permeate"

    def __init__(
        self, case: CaseLike, set: Overrides | None = None, *, threads: int | None = None, progress: bool = True
    ) -> None:
        self._run = _native.Run(Source(case).overridden(set), thread_count(threads), True)
        self._progress = progress
        self._warned: frozenset[str] = frozenset()
        self._warn()

    def _warn(self) -> None:
        new = [message for message in self._run.warnings() if message not in self._warned]
        self._warned = self._warned.union(new)
        warn(new)

    @property
    def _layout(self) -> Layout:
        return Layout(json.loads(self._run.layout()))

    def _centres(self) -> Array:
        return np.frombuffer(self._run.field("centres", None))

    @property
    def time(self) -> float:
        """The time reached, in seconds."""
        return self._run.times()[0]

    @property
    def end(self) -> float:
        """The case's `time.end`, in seconds."""
        return self._run.times()[1]

    @property
    def is_finished(self) -> bool:
        """Whether it has reached the end."""
        return self.time >= self.end

    def _advance(self, until: float | None) -> None:
        with progress_line(self._progress, at_time) as show:
            self._run.advance(until, show)
        self._warn()

    def step(self) -> None:
        """Takes one step, of the length that the solver chooses. At the end it does nothing."""
        self._advance(None)

    def run_until(self, time: float | str | datetime.timedelta) -> None:
        """Steps to exactly this time since the start, in seconds or as a text such as "100 d".

        After a `SolverError` or Ctrl-C, the simulation is at its last good step, and can go on.
        """
        self._advance(seconds(time))

    def set(self, key: str, value: object) -> None:
        """Changes a control from now on, in place of what the case had planned for it.

        A control is a rate or a pressure of a well, a boundary or a source, as in "well.producer.pressure"; a well's
        "shut" or "inject"; or "centrifuge.speed". "well.NAME" takes a dict of several. The keys of `time` and `solver`
        may change too, and before the first step any may.
        """
        # An optimiser gives one number as an array.
        if isinstance(value, np.ndarray) and value.shape == (1,):
            value = value[0]
        converter = Converter()
        warning = self._run.set(converter.assignment(key, value), converter.arrays)
        warn([warning] if warning else [])

    @property
    def history(self) -> dict[str, Array]:
        """The columns of `history.csv` so far."""
        return columns(self._run.history())

    @property
    def fields(self) -> tuple[str, ...]:
        """The names that `field` takes."""
        return tuple(self._layout.field_units)

    def field(self, name: str) -> Array:
        """A field now: by [z, y, x] on a grid, with NaN where there is no cell; and otherwise by cell."""
        layout = self._layout
        check_field(name, layout.field_units)
        return layout.placed(name, np.frombuffer(self._run.field(name, None)))

    def save(self) -> State:
        """The present, for `restore`."""
        return State(self._run.save(), self.time)

    def restore(self, state: State) -> None:
        """Goes back to a state, with the case and the history that it had. The same steps then repeat exactly."""
        if not isinstance(state, State):
            raise mistake(f"{state!r:.60} is no state", "give what `save` returned")
        self._run.restore(state._saved)

    def copy(self) -> Simulation:
        """Another simulation in the same state, which goes its own way."""
        other = object.__new__(type(self))
        other.__dict__.update(self.__dict__, _run=_native.Run.resumed(self._run.save()))
        return other

    def __reduce__(self) -> NoReturn:
        raise TypeError(NOT_PICKLED)

    def __copy__(self) -> Simulation:
        return self.copy()

    def __deepcopy__(self, _: dict[int, Any]) -> Simulation:
        return self.copy()

    def result(self) -> Result:
        """All so far, with the present as its last report."""
        run = _native.Run.resumed(self._run.save())
        return Result(json.loads(run.conclude()), InMemory(run))

    def __repr__(self) -> str:
        return f"<permeate.Simulation at {_native.duration(self.time)} of {_native.duration(self.end)}>"
