"""Runs of a case to its end: one, or many at once."""

import json
import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from . import _folder, _native
from ._case import CaseLike, Overrides, Source
from ._errors import Error, InputError, SolverError, mistake, warn
from ._result import InMemory, Result
from ._work import at_time, progress_line, thread_count


def run(
    case: CaseLike,
    set: Overrides | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    resume: bool = False,
    threads: int | None = None,
    progress: bool = True,
) -> Result:
    """Runs a case to its end.

    Args:
        case: A case file, a built-in case's name, an Eclipse deck, or a dict with a case file's keys.
        set: Changes to it, by dotted keys, as in `{"phase.oil.viscosity": "2 cP"}`.
        out: A folder in which to write what the command would. Without it, nothing is written.
        resume: Whether to go on from the checkpoint in `out`.
        threads: At most so many. By default, one for each core.
        progress: Whether a run of over a second shows how far it is.

    Raises:
        InputError: If the case has a mistake.
        SolverError: If a step fails. Its `result` has all until then.
    """
    if resume and out is None:
        raise mistake("there is nothing to resume from", "give the earlier run's folder as `out`")
    native = _native.Run(Source(case).overridden(set), thread_count(threads), False)
    warn(known := native.warnings())
    with progress_line(progress, at_time) as show:
        if out is None:
            (summary, trouble), has_reports = native.finish(show), True
        else:
            (summary, trouble), has_reports = native.write(Path(out).expanduser(), resume, show)
    warn(native.warnings()[len(known) :])
    result = Result(json.loads(summary), InMemory(native))
    if out is not None:
        written = _folder.open(out)
        result = Result(written.summary, InMemory(native)) if has_reports else written
    if trouble is not None:
        raise failure(trouble, result)
    return result


def failure(message: str, result: Result) -> SolverError:
    error = SolverError(message)
    error.result = result
    return error


def sweep(
    case: CaseLike, changes: Iterable[Overrides], *, threads: int | None = None, progress: bool = True
) -> list[Result | Error]:
    """Runs a case once with each dict of changes, on all cores, and gives the results in that order.

    A run that fails has its exception in the place of its result, and a warning tells of it. After Ctrl-C, the
    `KeyboardInterrupt` has the list so far as its `results`. A `DataFrame` gives a run for each row.
    The arguments are as for `run`.
    """
    if isinstance(changes, Mapping | str):
        raise mistake("a sweep takes a list of changes", 'for example, [{"rock.porosity": x} for x in (0.1, 0.2)]')
    if hasattr(changes, "columns") and hasattr(changes, "to_dict"):
        changes = changes.to_dict("records")
    source = Source(case)
    prepared = [attempt(source, each) for each in changes]
    inputs = [each for each in prepared if not isinstance(each, InputError)]
    with progress_line(progress, lambda done: f"{done:.0f} of {len(inputs)} runs") as show:
        ended, interruption = _native.sweep(inputs, thread_count(threads), show)
    outcomes = iter(ended)
    results: list[Result | Error] = []
    messages: list[str] = []
    for each in prepared:
        outcome = each if isinstance(each, InputError) else next(outcomes, SolverError("interrupted before it began"))
        if isinstance(outcome, Error):
            results.append(outcome)
            continue
        native, (summary, trouble) = outcome
        result = Result(json.loads(summary), InMemory(native))
        results.append(result if trouble is None else failure(trouble, result))
        messages += native.warnings()
    if interruption is not None:
        vars(interruption)["results"] = results
        raise interruption
    warn(dict.fromkeys(messages))
    if failed := [index for index, each in enumerate(results) if isinstance(each, Error)]:
        places = ", ".join(map(str, failed[:10])) + ", …" * (len(failed) > 10)
        warn([f"{len(failed)} of {len(results)} runs failed, at index {places}. The first: {results[failed[0]]}"])
    return results


def attempt(source: Source, changes: Overrides) -> _native.Input | InputError:
    try:
        return source.overridden(changes)
    except InputError as error:
        return error
