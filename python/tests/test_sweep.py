import contextlib
import signal

import numpy as np
import pandas as pd
import pytest

import permeate


def test_results_come_in_order(series):
    results = permeate.sweep(series, ({"rock.permeability": np.full(24, k * 1e-14)} for k in range(1, 21)))
    masses = [result.history["xmin_water_mass"][-1] for result in results]
    np.testing.assert_allclose(masses, 0.075 * np.arange(1, 21), rtol=1e-3)
    assert permeate.sweep(series, []) == []


def test_failures_stand_in_their_places(tank):
    emptied = {"well": [], "source": [{"point": [50, 50, 50], "withdraw": "20 m3/s"}]}
    with pytest.warns(permeate.CaseWarning, match="3 of 5 runs failed, at index 1, 2, 3"):
        first, unsound, strange, failed, last = permeate.sweep(
            tank, [{}, {"rock.porosity": 7}, {"rock.porosity": None}, emptied, {"time.end": 10}]
        )
    assert isinstance(unsound, permeate.InputError) and isinstance(strange, permeate.InputError)
    assert isinstance(failed, permeate.SolverError) and failed.result.summary["status"] == "failed"
    assert [each.history["P_water_mass"][-1] for each in (first, last)] == pytest.approx([-1000, -10])


def test_ctrl_c_keeps_the_runs_that_have_ended(monkeypatch):
    @contextlib.contextmanager
    def interrupting(*_):
        yield lambda _, done: signal.raise_signal(signal.SIGINT) if done else None

    monkeypatch.setattr("permeate._run.progress_line", interrupting)
    changes = pd.DataFrame({"mesh.cells": [[4, 4, 4]] + [[45, 45, 92]] * 9})
    with pytest.raises(KeyboardInterrupt) as raised:
        permeate.sweep("core-flood", changes, threads=2)
    first, *rest = raised.value.results
    assert first.summary["status"] == "completed" and [type(each) for each in rest] == [permeate.SolverError] * 9
