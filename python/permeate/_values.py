"""From Python's values to those of a case file."""

import datetime
import io
import numbers
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import InputError, mistake

Array = NDArray[np.float64]
DEEPEST = 20


def columns(named: list[tuple[str, bytearray]]) -> dict[str, Array]:
    return {name: np.frombuffer(values) for name, values in named}


def seconds(time: object) -> float:
    """A number of seconds, a text with a unit, or a span of time."""
    value = Converter().plain(time, ["time"])
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise mistake(f"{time!r} is no time", 'give seconds, or a text such as "10 d"')
    return _native.seconds(value) if isinstance(value, str) else float(value)


class Converter:
    """Makes values plain. An array that stands for a field becomes a `.npy` file in `arrays`, or else a list."""

    def __init__(self, *, lists_fields: bool = False) -> None:
        self.arrays: dict[str, bytes] = {}
        self.lists_fields = lists_fields

    def document(self, case: Mapping[str, Any]) -> str:
        return _native.toml_document(self.plain(case, []))

    def assignment(self, key: str, value: object) -> str:
        if not isinstance(key, str) or "=" in key:
            raise mistake(f"{key!r} is no key of a case", 'give keys and values apart, as in {"time.end": "2 h"}')
        return f"{key}={_native.toml_value(self.plain(value, key.split('.')))}"

    def plain(self, value: Any, key: list[str]) -> Any:
        if len(key) > DEEPEST:
            raise refusal(key[:3], "is nested too deeply", "it may hold itself")
        if isinstance(value, datetime.timedelta | np.timedelta64):
            return f"{value / np.timedelta64(1, 's')} s"
        if isinstance(value, np.generic):
            value = value.item()
        if isinstance(value, str) and any("\ud800" <= letter <= "\udfff" for letter in value):
            raise refusal(key, "has bytes that are no text", "decode it by the encoding that it was saved in")
        if isinstance(value, int) and abs(value) > 1e300:
            raise refusal(key, "is too large", "check its value")
        if isinstance(value, str | int | float):
            return value
        if value is np.ma.masked:
            return float("nan")
        if isinstance(value, numbers.Real):
            return float(value)
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if isinstance(value, Mapping):
            return self.table(value, key)
        if isinstance(value, list | tuple | range):
            if is_listed_field(value, key):
                return self.field(value, key)
            return [self.plain(item, [*key, str(number)]) for number, item in enumerate(value, 1)]
        if hasattr(value, "magnitude"):
            raise refusal(key, "carries a unit of its own", 'give its magnitude in SI units, or a text such as "2 bar"')
        if hasattr(value, "__array__"):
            array = np.asanyarray(value)
            if array.ndim > 0 and _native.takes_field(key):
                return self.field(value, key)
            return self.plain(list(array) if array.ndim > 0 else array[()], key)
        mend = "leave the key out" if value is None else "give numbers, texts, lists, dicts and arrays"
        raise refusal(key, f"cannot be {value!r:.60}", mend)

    def table(self, entries: Mapping[Any, Any], key: list[str]) -> Any:
        for name in entries:
            if not isinstance(name, str):
                raise refusal(key, f"has the key {name!r}", "keys are texts")
        is_field = hasattr(entries.get("values"), "__array__") and _native.takes_field(key)
        names = (name for name in entries if not (is_field and name == "values"))
        table = {name: self.plain(entries[name], [*key, name]) for name in names}
        if not is_field:
            return table
        field = self.field(entries["values"], key)
        return [component | table for component in field] if isinstance(field, list) else field | table

    def field(self, value: Any, key: list[str]) -> Any:
        unit = getattr(value, "attrs", {}).get("units", "")
        stated = {"unit": unit} if isinstance(unit, str) and unit not in ("", "1") else {}
        has_components = "component" in getattr(value, "dims", ()) or np.ndim(value) == 4
        array = np.asanyarray(by_labels(value, key))
        if has_components and array.shape[-1] == 3 and _native.takes_field([*key, "1"]):
            return [self.field(array[..., axis], [*key, str(axis + 1)]) | stated for axis in range(3)]
        if array.dtype.kind not in "fiub":
            raise refusal(key, f"is an array of {array.dtype}", "give real numbers")
        array = np.ma.filled(array.astype(float, copy=False), np.nan)
        if self.lists_fields:
            # A list can hold no NaN, which a sound case has only where there is no cell.
            return {"values": np.nan_to_num(array, nan=np.nanmax(array, initial=0)).ravel().tolist()} | stated
        name, content = f"<array of {'.'.join(key)}>", io.BytesIO()
        np.save(content, np.ascontiguousarray(array))
        self.arrays[name] = content.getvalue()
        return {"file": name} | stated


def by_labels(array: Any, key: list[str]) -> Any:
    """An array that knows its axes and coordinates, as xarray's do, in mesh order. Others stay as they are."""
    if getattr(getattr(array, "index", None), "nlevels", 1) > 1:
        raise refusal(key, "has an index of several levels", "give its to_xarray(), or its values in mesh order")
    if not hasattr(array, "dims"):
        return array
    array = array.unstack()
    axes = {str(name).lower(): name for name in array.dims if name != "component"}
    if not set(axes) <= set("xyz"):
        if len(axes) > 1:
            raise refusal(key, f"has the axes {', '.join(axes)}", "rename them x, y and z, and select any other")
        return array.transpose(*axes.values(), ...)
    names = [axes[axis] for axis in "zyx" if axis in axes]
    return array.sortby([name for name in names if name in array.coords]).transpose(*names, ...)


def is_listed_field(items: list[Any] | tuple[Any, ...] | range, key: list[str]) -> bool:
    if not _native.takes_field(key):
        return False
    # Three permeabilities are its components, as in a case file, unless they are layers of lists.
    may_be_components = len(items) == 3 and _native.takes_field([*key, "1"])
    if may_be_components and not all(isinstance(item, list) for item in items):
        return False
    try:
        array = np.asarray(items)
        return array.dtype.kind in "fi" and (array.ndim == 3 or not may_be_components)
    except ValueError:
        return False


def refusal(key: list[str], complaint: str, mend: str) -> InputError:
    return mistake(f"`{'.'.join(key)}` {complaint}" if key else f"the case {complaint}", mend)
