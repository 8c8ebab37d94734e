"""Where a run's numbers lie, and their units."""

import difflib
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from ._errors import mistake
from ._values import Array


class Layout:
    """What `layout.json` holds."""

    def __init__(self, content: dict[str, Any]) -> None:
        self.content = content
        self.field_units: dict[str, str] = content["units"]["fields"]
        self.edges: tuple[Array, ...] | None = content["grid"] and tuple(map(np.array, content["grid"]["edges"]))

    @cached_property
    def is_cell(self) -> np.typing.NDArray[np.bool_]:
        """For each voxel of a grid, by [z, y, x]."""
        nx, ny, nz = (len(edges) - 1 for edges in self.edges or ())
        starts, ends = np.array(self.content["grid"]["rows"]).T[:, :, None]
        return np.broadcast_to((starts <= np.arange(nx)) & (np.arange(nx) < ends), (nz, ny, nx))

    def placed(self, name: str, values: Array) -> Array:
        """From mesh order onto the grid, if there is one."""
        components = (3,) if name.startswith("velocity_") or name in ("permeability", "centres") else ()
        values = values.reshape(-1, *components)
        if self.edges is None:
            return values
        if len(values) == self.is_cell.size:
            return values.reshape(self.is_cell.shape + components)
        on_grid = np.full(self.is_cell.shape + components, np.nan)
        on_grid[self.is_cell] = values
        return on_grid


def check_field(name: str, known: Iterable[str], advice: str = "") -> None:
    known = list(known)
    if name not in known:
        guess = "".join(f"did you mean `{close}`? " for close in difflib.get_close_matches(str(name), known, 1))
        raise mistake(f"there is no field `{name}`", advice or f"{guess}The fields are {', '.join(known)}")


class OnMesh:
    """What a result and a simulation both tell of their cells."""

    @property
    def _layout(self) -> Layout:
        raise NotImplementedError

    def _centres(self) -> Array:
        raise NotImplementedError

    @property
    def units(self) -> dict[str, str]:
        """The SI unit of each field and each column of the history. That of a plain number is empty."""
        return dict(self._layout.content["units"]["history"] | self._layout.field_units)

    @property
    def wells(self) -> list[str]:
        """The names of the wells, which the field `well` counts from 1."""
        return list(self._layout.content["wells"])

    @property
    def zones(self) -> list[str]:
        """The names of an imported mesh's zones, which the field `zone` counts from 1."""
        return list(self._layout.content["zones"])

    @property
    def edges(self) -> tuple[Array, ...]:
        """Where the faces of a grid's cells lie along x, y and z, in metres."""
        if self._layout.edges is None:
            raise mistake("this mesh is no grid", "`centres` has the place of each cell")
        return tuple(edges.copy() for edges in self._layout.edges)

    def _middles(self, axis: int) -> Array:
        edges = self.edges[axis]
        return (edges[1:] + edges[:-1]) / 2

    @property
    def x(self) -> Array:
        """The centres of a grid's cells along x, in metres."""
        return self._middles(0)

    @property
    def y(self) -> Array:
        """The centres of a grid's cells along y, in metres."""
        return self._middles(1)

    @property
    def z(self) -> Array:
        """The centres of a grid's cells along z, in metres."""
        return self._middles(2)

    @property
    def centres(self) -> Array:
        """The x, y and z of each cell in metres, by [z, y, x, axis] on a grid and otherwise by [cell, axis]."""
        if self._layout.edges is None:
            return self._centres().reshape(-1, 3)
        return np.stack(np.meshgrid(self.z, self.y, self.x, indexing="ij")[::-1], axis=-1)
