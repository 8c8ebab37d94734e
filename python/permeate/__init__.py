"""Fully implicit, block-coupled simulation of multiphase flow in porous rock.

>>> import permeate
>>> result = permeate.run("buckley-leverett", set={"time.end": "10 min"})
>>> result.field("saturation_water").shape[1:]
(1, 1, 500)

A case is a path, the name of a built-in case, or a dict with a case file's keys. All results are in SI units.
"""

from ._case import BUILTIN_CASES, Case
from ._errors import CaseWarning, Error, InputError, InternalError, ResourceError, SolverError
from ._fit import Fit, fit
from ._folder import open
from ._native import VERSION as __version__
from ._result import Result
from ._run import run, sweep
from ._simulation import Simulation, State

__all__ = [
    "BUILTIN_CASES",
    "Case",
    "CaseWarning",
    "Error",
    "Fit",
    "InputError",
    "InternalError",
    "ResourceError",
    "Result",
    "Simulation",
    "SolverError",
    "State",
    "__version__",
    "fit",
    "open",
    "run",
    "sweep",
]
