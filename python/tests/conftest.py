import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

os.environ["MPLBACKEND"] = "Agg"


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def fixtures():
    return Path(__file__).resolve().parents[2] / "tests" / "fixtures"


@pytest.fixture
def command():
    """The one that the wheel brings."""
    return lambda *arguments: subprocess.run(
        [Path(sys.executable).with_name("permeate"), *map(str, arguments)], capture_output=True, encoding="utf-8"
    )


@pytest.fixture
def series():
    """Water crosses four slabs in series, so it flows at density × A Δp / (μ Σ L / k) = 1.6 g/s."""
    return {
        "mesh": {"type": "box", "size": [4, 3, 1], "cells": [4, 3, 2]},
        "rock": {"porosity": 0.2, "permeability": np.broadcast_to([1e-14, 2e-14, 4e-14, 8e-14], (2, 3, 4))},
        "phase": [{"name": "water", "density": 1000, "viscosity": "1 cP"}],
        "initial": {"pressure": "1 bar"},
        "boundary": {
            "xmin": {"type": "pressure", "pressure": "2 bar"},
            "xmax": {"type": "pressure", "pressure": "1 bar"},
        },
        "time": {"end": 100},
    }


@pytest.fixture
def tank():
    """A well draws on one cell, whose pressure falls by 1 Pa for each litre."""
    return {
        "mesh": {"type": "box", "size": [100, 100, 100], "cells": [1, 1, 1]},
        "rock": {"porosity": 0.5, "permeability": "1 D", "compressibility": 2e-9},
        "phase": [{"name": "water", "density": 1000, "viscosity": "1 cP"}],
        "initial": {"pressure": "100 bar"},
        "well": [{"name": "P", "at": [50, 50], "diameter": 0.2, "surface_rate": 1e-3}],
        "time": {"end": 1000},
    }
