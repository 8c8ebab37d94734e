"""Cases, however they are given."""

from __future__ import annotations

import copy
import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from . import _lesson, _native
from ._errors import Error, mistake, warn
from ._values import Array, Converter, columns

CaseLike: TypeAlias = str | os.PathLike[str] | Mapping[str, Any]
Overrides: TypeAlias = Mapping[str, Any]

LESSONS = dict(_native.builtin_cases())
BUILTIN_CASES = tuple(LESSONS)
"""The names of the built-in cases."""


class Case(dict[str, Any]):
    """A case as a dict to change, with a case file's keys. A notebook shows it as a live lesson.

    `source` is a case file, the name of a built-in case, an Eclipse deck's `.DATA` file, or a dict, which is copied.
    The paths of a file's data are made absolute.
    """

    __module__ = "permeate"
    # The text that it was read from, and that of the built-in case which lends it a lesson.
    _text = ""
    _lender = ""

    def __init__(self, source: CaseLike) -> None:
        if isinstance(source, Mapping):
            super().__init__(copy.deepcopy(dict(source)))
            self.__dict__.update(vars(source) if isinstance(source, Case) else {})
            return
        path = as_path(source)
        if is_deck(path):
            text, fields, notes = _native.import_deck(path)
            warn([f"left out of {path}, and notes on it:\n  " + "\n  ".join(notes)] if notes else [])
            super().__init__(parse(text, path, columns(fields)))
            return
        self._text = _native.case_text(path)
        if str(path) in LESSONS and not path.is_file():
            self._lender = self._text + LESSONS[str(path)]
        super().__init__(parse(self._text, path, {}))

    def copy(self) -> Case:
        """A copy that shares nothing with this one."""
        return Case(self)

    def __or__(self, other: Any) -> Case:  # type: ignore[override]
        changed = self.copy()
        changed.update(other)
        return changed

    def to_toml(self) -> str:
        """The text of a case file, with any arrays as lists."""
        # As lists, arrays have no shape and no NaN to be refused for.
        if (source := Source(self)).arrays:
            _native.Run(source.input, 1, False)
        converter = Converter(lists_fields=True)
        text = converter.document(self)
        is_unchanged = self._text and converter.document(_native.parse_toml("case", self._text)) == text
        return self._text if is_unchanged else text

    def _repr_html_(self) -> str:
        try:
            return _lesson.html(self.to_toml(), str(self.get("title", "Simulation")), self._lender)
        except Error as error:
            return _lesson.as_text(str(error), "")


def as_path(source: object) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise mistake(f"{source!r:.60} is no case", "give a path, the name of a built-in case, or a dict")
    if "\n" in str(source):
        raise mistake("a case's text cannot stand for its path", "give tomllib.loads(text)")
    return Path(source).expanduser()


def is_deck(path: Path) -> bool:
    return path.suffix.upper() == ".DATA"


def parse(text: str, path: Path, arrays: Mapping[str, Array]) -> dict[str, Any]:
    """The case in a file at `path`, with these arrays in place of the files that they are named after."""

    def resolved(value: Any, key: str) -> Any:
        if isinstance(value, list):
            return [resolved(item, key) for item in value]
        if not isinstance(value, dict):
            is_path = isinstance(value, str) and (key.endswith(".file") or key == ".mesh.path")
            return str(path.absolute().parent / value) if is_path else value
        if isinstance(value.get("file"), str) and value["file"] in arrays:
            array = arrays[value.pop("file")]
            return {"values": array} | value if value else array
        return {name: resolved(item, f"{key}.{name}") for name, item in value.items()}

    return dict(resolved(_native.parse_toml(str(path), text), ""))


class Source:
    """A case, ready for the solver. A file goes as its own text, so that messages have its lines."""

    def __init__(self, case: CaseLike, *, lists_fields: bool = False) -> None:
        if not isinstance(case, Mapping) and is_deck(as_path(case)):
            case = Case(case)
        converter = Converter(lists_fields=lists_fields)
        self.path = Path("case") if isinstance(case, Mapping) else as_path(case)
        text = converter.document(case) if isinstance(case, Mapping) else _native.case_text(self.path)
        self.input = _native.Input(str(self.path), text, self.path.absolute().parent, converter.arrays)
        self.arrays, self.lists_fields = converter.arrays, lists_fields

    def overridden(self, overrides: Overrides | None) -> _native.Input:
        if overrides is None:
            return self.input
        if not isinstance(overrides, Mapping):
            raise mistake(f"{overrides!r:.60} is no dict of changes", 'for example, {"time.end": "2 h"}')
        converter = Converter(lists_fields=self.lists_fields)
        assignments = [converter.assignment(key, value) for key, value in overrides.items()]
        self.arrays = self.arrays | converter.arrays
        return self.input.overridden(assignments, converter.arrays)

    def case_of(self, text: str) -> Case:
        """Of a text that names the same files and arrays."""
        return Case(parse(text, self.path, {name: np.load(io.BytesIO(file)) for name, file in self.arrays.items()}))
