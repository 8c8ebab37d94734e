"""The result of a run."""

from __future__ import annotations

import json
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from . import _native, _plot
from ._errors import mistake
from ._layout import Layout, OnMesh, check_field
from ._values import Array, columns

if TYPE_CHECKING:
    import pandas
    import xarray
    from matplotlib.figure import Figure


class Store(Protocol):
    """Where a result's numbers are kept."""

    def layout(self) -> Layout: ...
    def history(self) -> dict[str, Array]: ...
    def fields(self) -> list[str]: ...
    def field(self, name: str, report: int) -> Array:
        """In mesh order."""

    def figures(self) -> str: ...


class InMemory:
    """A run that has been concluded. It keeps each report's state, and works a field out from that."""

    def __init__(self, run: _native.Run) -> None:
        self.run = run

    def layout(self) -> Layout:
        return Layout(json.loads(self.run.layout()))

    def history(self) -> dict[str, Array]:
        return columns(self.run.history())

    def fields(self) -> list[str]:
        return list(self.layout().field_units)

    def field(self, name: str, report: int) -> Array:
        return np.frombuffer(self.run.field(name, report))

    def figures(self) -> str:
        return self.run.figures()


class Unpacked:
    """All of a run as plain values, which can be pickled."""

    def __init__(self, store: Store, reports: int) -> None:
        self._layout, self._history, self._figures = store.layout(), store.history(), store.figures()
        self._fields = {name: [store.field(name, report) for report in range(reports)] for name in store.fields()}
        self._centres = store.field("centres", 0)

    def layout(self) -> Layout:
        return self._layout

    def history(self) -> dict[str, Array]:
        return self._history

    def fields(self) -> list[str]:
        return list(self._fields)

    def field(self, name: str, report: int) -> Array:
        return (self._centres if name == "centres" else self._fields[name][report]).copy()

    def figures(self) -> str:
        return self._figures


def read_only(array: Array) -> Array:
    """A conversion in place, such as `times /= 86400`, would change what the result gives later."""
    array.flags.writeable = False
    return array


class Result(OnMesh):
    """What `run`, `sweep` and `open` give. All is in SI units."""

    __module__ = "permeate"
    summary: dict[str, Any]
    """The totals, as `summary.json` holds them."""
    times: Array
    """The time of each report, from 0. It is read-only."""

    def __init__(self, summary: dict[str, Any], store: Store) -> None:
        self.summary, self.times, self._store = summary, read_only(np.array(summary["report_times"], float)), store

    @cached_property
    def _layout(self) -> Layout:
        return self._store.layout()

    def _centres(self) -> Array:
        return self._store.field("centres", 0)

    @cached_property
    def history(self) -> dict[str, Array]:
        """The columns of `history.csv`, with a row for time 0 and for every step. They are read-only."""
        return {name: read_only(column) for name, column in self._store.history().items()}

    @cached_property
    def fields(self) -> tuple[str, ...]:
        """The names that `field` takes."""
        return tuple(self._store.fields())

    def field(self, name: str, report: int | None = None) -> Array:
        """A field by [report, z, y, x] on a grid, with NaN where there is no cell; and otherwise by [report, cell].

        Velocities and the permeability have one more axis, for x, y and z. With `report`, such as -1 for the last,
        it is of that report alone.
        """
        is_unwritten = name in self._layout.field_units
        check_field(name, self.fields, 'the run did not write it; add "vtk" to `output.formats`' * is_unwritten)
        reports = range(len(self.times))
        if report is None:
            return np.stack([self.field(name, each) for each in reports])
        if not isinstance(report, int | np.integer) or not -len(reports) <= report < len(reports):
            raise mistake(f"there is no report {report!r}", f"give its place in `times`, from 0 to {reports[-1]}")
        return self._layout.placed(name, self._store.field(name, reports[report]))

    def to_pandas(self) -> pandas.DataFrame:
        """The history, by its time. `attrs["units"]` has the units."""
        import pandas

        frame = pandas.DataFrame(self.history).set_index("time")
        frame.attrs["units"] = {name: self.units.get(name, "") for name in self.history}
        return frame

    def to_xarray(self, fields: Iterable[str] | None = None) -> xarray.Dataset:
        """Some fields or all, with their coordinates and units."""
        import xarray

        metres = {"units": "m"}
        if self._layout.edges is None:
            axes: tuple[str, ...] = ("cell",)
            places = {axis: ("cell", values, metres) for axis, values in zip("xyz", self.centres.T, strict=True)}
        else:
            axes = ("z", "y", "x")
            places = {axis: (axis, getattr(self, axis), metres) for axis in axes}
        coordinates = {"time": ("time", self.times, {"units": "s"}), "component": ["x", "y", "z"], **places}
        dataset = xarray.Dataset(coords=coordinates, attrs={"title": self.summary["title"]})
        for name in [fields] if isinstance(fields, str) else self.fields if fields is None else fields:
            values = self.field(name)
            dataset[name] = (
                ("time", *axes, "component")[: values.ndim],
                values,
                {"units": self.units.get(name) or "1"},
            )
        return dataset

    def plot(self, *titles: str) -> Figure:
        """Draws the figures of `report.html` with matplotlib: all, or those whose titles hold one of these words."""
        return _plot.draw(self._store.figures(), titles)

    def __reduce__(self) -> tuple[type[Result], tuple[dict[str, Any], Store]]:
        store = Unpacked(self._store, len(self.times)) if isinstance(self._store, InMemory) else self._store
        return Result, (self.summary, store)

    def __repr__(self) -> str:
        summary = self.summary
        ending = f"{summary['status']} at {_native.duration(summary['end_time'])}"
        return f"<permeate.Result: {ending}, {summary['cells']} cells, {len(self.times)} reports>"
