"""Fits of a case to its measurements."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _native, _plot
from ._case import Case, CaseLike, Overrides, Source
from ._errors import mistake, warn
from ._values import Array, columns
from ._work import progress_line, thread_count

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_CASES = 20


class Fit(dict[str, Any]):
    """What `fit.json` holds, such as `fit["parameters"]`, with the curves and the fitted cases beside it."""

    __module__ = "permeate"
    curves: dict[str, Array]
    """The columns of `curves.csv`: a saturation, and each curve with the low and the high end of its 95 % band."""
    cases: list[Case]
    """Each case with the fitted values, ready to run."""
    _figures: str

    def plot(self, *titles: str) -> Figure:
        """Draws the curves and the data with matplotlib: all, or those whose titles hold one of these words."""
        return _plot.draw(self._figures, titles)


def fit(
    case: CaseLike | Sequence[CaseLike],
    set: Overrides | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    threads: int | None = None,
    progress: bool = True,
) -> Fit:
    """Fits the numbers that a case's `fit` names to its `measured` series; or those of a list of cases together.

    The arguments are as for `run`.
    """
    cases = list(case) if isinstance(case, Sequence) and not isinstance(case, str) else [case]
    if not 1 <= len(cases) <= MOST_CASES:
        raise mistake(f"a fit cannot take {len(cases)} cases", f"give from 1 to {MOST_CASES}")
    sources = [Source(each) for each in cases]
    inputs = [source.overridden(set) for source in sources]
    if out is not None and any(source.arrays for source in sources):
        # The fitted cases that are written must hold the arrays themselves. As lists, their shapes are not checked.
        for each in inputs:
            _native.Run(each, 1, False)
        inputs = [Source(each, lists_fields=True).overridden(set) for each in cases]
    folder = None if out is None else Path(out).expanduser()
    with progress_line(progress, lambda misfit: f"the least misfit is {misfit:.5g}") as show:
        fitted, curves = _native.fit(inputs, thread_count(threads), folder, show)
    warn(fitted["warnings"])
    answer = Fit(json.loads(fitted["summary"]))
    answer.curves, answer._figures = columns(curves), fitted["figures"]
    answer.cases = [source.case_of(text) for source, text in zip(sources, fitted["cases"], strict=True)]
    return answer
