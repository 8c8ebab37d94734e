import json

import numpy as np
import pytest

import permeate


@pytest.fixture
def flood():
    """Data from a run whose water has an exponent of 3, in uneven rock."""
    case = permeate.Case("buckley-leverett")
    case["mesh"]["cells"], case["time"] = [30, 1, 1], {"end": 8000}
    case["rock"]["permeability"] = np.geomspace(1e-13, 3e-13, 30)
    history = permeate.run(case, {"phase.water.relperm.exponent": 3}).history
    times = np.linspace(200, 8000, 30)
    drop = np.interp(times, history["time"], history["xmin_pressure"] - history["xmax_pressure"])
    case["measured"] = [{"quantity": "pressure_drop", "time": times, "values": drop, "sigma": 20}]
    parameter = {"key": "phase.water.relperm.exponent", "min": 1, "max": 6}
    case["fit"] = {"starts": 1, "max_refinement": 1, "parameter": [parameter]}
    return case


@pytest.mark.filterwarnings("ignore::permeate.CaseWarning")
@pytest.mark.parametrize("out", [None, "fitted"])
def test_a_fit_finds_the_curve_that_made_the_data(desk, flood, out):
    fit = permeate.fit(flood, out=out)
    assert fit["parameters"]["phase.water.relperm.exponent"]["value"] == pytest.approx(3, abs=0.02)
    curves = fit.curves
    true = curves["saturation_water"] ** 3
    assert (curves["relperm_water_low"] <= true + 1e-4).all() and (true <= curves["relperm_water_high"] + 1e-4).all()
    assert [axes.get_title() for axes in fit.plot("relative permeability").axes] == ["Relative permeability"]
    for fitted in [fit.cases[0], *[f"{out}/fitted.toml"] * bool(out)]:
        assert permeate.Case(fitted)["phase"][0]["relperm"]["exponent"] == pytest.approx(3, abs=0.02)
        assert permeate.Simulation(fitted).field("permeability").max() == pytest.approx(3e-13, abs=0)
    assert json.loads((desk / out / "fit.json").read_text()) == fit if out else not list(desk.iterdir())
