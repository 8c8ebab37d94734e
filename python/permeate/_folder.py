"""The output folder of a run, as a result."""

import contextlib
import csv
import json
import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np

from . import _vtk
from ._errors import Error, mistake
from ._layout import Layout
from ._result import Result
from ._values import Array

NEWEST_FORMAT = 1


def open(folder: str | os.PathLike[str]) -> Result:
    """The result in a folder that `permeate run` or `run` wrote, on any number of ranks.

    Its fields are those of the case's `output.formats`. Each is read from the disk when it is asked for.
    """
    path = Path(folder).expanduser().absolute()
    if not (path / "summary.json").is_file():
        raise mistake(f"{folder} holds no run", "give the folder that has summary.json")
    store = Folder(path)
    return Result(store.summary, store)


@contextlib.contextmanager
def reading(path: Path) -> Iterator[None]:
    try:
        yield
    except Error:
        raise
    except (OSError, ValueError, KeyError, StopIteration, ParseError) as error:
        raise mistake(f"cannot read {path}: {error}", "copy the whole folder again") from error


def read_json(path: Path) -> dict[str, Any]:
    with reading(path):
        content: dict[str, Any] = json.loads(path.read_bytes())
        if content["format"] > NEWEST_FORMAT:
            raise mistake(f"{path} has format {content['format']}", "use the newer permeate that wrote it")
        return content


def read_csv(path: Path) -> dict[str, Array]:
    with reading(path):
        # A run that is still going may be halfway through the last line.
        heading, *rows = path.read_text("utf-8").split("\n")[:-1]
        return dict(zip(next(csv.reader([heading])), np.loadtxt(rows, delimiter=",", ndmin=2).T.copy(), strict=True))


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.begun = self.when_begun()
        self.summary = read_json(path / "summary.json")
        self._history = read_csv(path / "history.csv")
        # A folder from before `layout.json` has its fields as lists of cells.
        bare: dict[str, Any] = {"grid": None, "wells": [], "zones": [], "units": {"fields": {}, "history": {}}}
        self._layout = Layout(bare if self.begun is None else read_json(path / "layout.json"))

    def when_begun(self) -> int | None:
        layout = self.path / "layout.json"
        return layout.stat().st_mtime_ns if layout.is_file() else None

    def check_same_run(self) -> None:
        if self.when_begun() != self.begun:
            raise mistake(f"{self.path} no longer holds the run that was opened", "open it again")

    def layout(self) -> Layout:
        return self._layout

    def history(self) -> dict[str, Array]:
        return self._history

    def readers(self, report: int) -> dict[str, Callable[[], Array]]:
        """For each field that a report has in some format, what reads it from the quickest."""
        self.check_same_run()
        stem, found = f"{report:04}", dict[str, Callable[[], Array]]()
        if (table := self.path / "fields" / f"{stem}.csv").is_file():
            with table.open(encoding="utf-8") as file:
                names = next(csv.reader(file))[3:]
            found |= {name: partial(lambda name: read_csv(table)[name], name) for name in names}
            found["centres"] = lambda: np.stack(list(read_csv(table).values())[:3], axis=-1)
        for index in (self.path / "vtk" / f"{stem}.{ending}" for ending in ("vtu", "pvtu")):
            if index.is_file():
                found |= {name: partial(_vtk.read, index, name) for name in _vtk.names(index) if name != "cell"}
        names = list(self._layout.field_units) or [path.name[5:-4] for path in self.path.glob(f"fields/{stem}.*.npy")]
        files = {name: f"{stem}.{name}.npy" for name in names} | {"centres": "centres.npy"}
        paths = {name: self.path / "fields" / file for name, file in files.items()}
        return found | {name: partial(np.load, path) for name, path in paths.items() if path.is_file()}

    def fields(self) -> list[str]:
        with reading(self.path):
            found = self.readers(len(self.summary["report_times"]) - 1)
        return [name for name in self._layout.field_units or found if name in found and name != "centres"]

    def field(self, name: str, report: int) -> Array:
        with reading(self.path):
            reader = self.readers(report).get(name)
            if reader is None:
                raise mistake(f"{self.path} has no `{name}` of report {report}", "copy the whole folder again")
            return reader()

    def figures(self) -> str:
        self.check_same_run()
        if not (self.path / "figures.json").is_file():
            raise mistake(f"{self.path} has no figures", "a run writes them when it stops; resume it, or run it again")
        return json.dumps(read_json(self.path / "figures.json"))
