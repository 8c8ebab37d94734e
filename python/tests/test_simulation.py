import copy

import numpy as np
import pytest

import permeate

COARSE = {"mesh.cells": [10, 10, 1]}


def last(simulation, column):
    return simulation.history[column][-1]


def test_a_boundarys_pressure_changes_from_now_on_whatever_was_planned(series):
    series["boundary"]["xmin"]["pressure"] = {"steps": [[0, "2 bar"], ["10 s", "3 bar"], [60, "9 bar"]]}
    simulation = permeate.Simulation(series)
    simulation.run_until(30)
    simulation.set("boundary.xmin.pressure", "7 bar")
    simulation.set("boundary.xmin.pressure", "5 bar")
    simulation.run_until("100 s")
    assert simulation.is_finished and simulation.time == 100
    assert last(simulation, "xmin_water_mass") == pytest.approx(0.0016 * (10 + 2 * 20 + 4 * 70), rel=1e-3)


@pytest.mark.parametrize("version", [1, 2])
def test_a_well_is_steered_shut_opened_and_turned_round(tank, version):
    simulation = permeate.Simulation(tank | {"format": version})
    script = [
        ("well.P.surface_rate", 2e-3, -200),
        ("well.P.shut", True, -200),
        ("well.P.shut", False, -400),
        ("well.P.mass_rate", "5 kg/s", -900),
        ("well.P.pressure", "10 bar", -1400),
        ("well.P", {"inject": "water", "surface_rate": 1e-3}, -1300),
    ]
    for key, value, litres in script:
        simulation.set(key, value)
        simulation.run_until(simulation.time + 100)
        assert simulation.field("pressure").item() - 1e7 == pytest.approx(litres, rel=1e-4)


def test_a_steered_run_is_the_one_that_a_schedule_gives():
    planned = permeate.run("five-spot", COARSE | {"well.injector.surface_rate": {"steps": [[0, 2e-4], [3e7, 5e-4]]}})
    simulation = permeate.Simulation("five-spot", COARSE)
    for rate, until in (2e-4, 3e7), (5e-4, simulation.end):
        simulation.set("well.injector.surface_rate", rate)
        simulation.run_until(until)
    steered = simulation.result()
    np.testing.assert_array_equal(steered.times, planned.times)
    for name in "saturation_water", "velocity_water":
        np.testing.assert_allclose(steered.field(name), planned.field(name), atol=1e-3 * planned.field(name).max())
    assert max(steered.summary["mass_error"].values()) < 1e-8


def test_a_well_that_is_set_leaves_its_schedule_and_says_so(tank):
    tank["well"][0]["schedule"] = [{"time": 100, "mass_rate": 9}, {"time": 500, "shut": True}]
    simulation = permeate.Simulation(tank)
    simulation.run_until(100)
    with pytest.warns(permeate.CaseWarning, match="later stage"):
        simulation.set("well.P.surface_rate", 2e-3)
    simulation.run_until(1000)
    assert last(simulation, "P_water_mass") == pytest.approx(-1900)


def test_an_inlet_changes_its_phase():
    simulation = permeate.Simulation("buckley-leverett")
    simulation.run_until(100)
    simulation.set("boundary.xmin.darcy_velocity", {"oil": 1e-6})
    simulation.run_until(300)
    assert last(simulation, "xmin_water_mass") == pytest.approx(1000 * 2.7102e-6 * 0.035**2 * 100)
    assert last(simulation, "xmin_oil_mass") == pytest.approx(800 * 1e-6 * 0.035**2 * 200)


def test_rates_that_must_balance_change_together(series):
    del series["boundary"]
    series["source"] = [
        {"point": [0.5, 0.5, 0.2], "rate": {"water": 1e-8}},
        {"point": [3.5, 0.5, 0.2], "withdraw": 1e-8},
    ]
    simulation = permeate.Simulation(series)
    simulation.run_until(10)
    simulation.set("source.1.rate.water", 2e-8)
    with pytest.raises(permeate.InputError):
        simulation.step()
    simulation.set("source.2.withdraw", 2e-8)
    simulation.run_until(20)
    assert last(simulation, "source2_water_mass") == pytest.approx(-3e-4)


def test_copies_and_restored_states_repeat_exactly():
    simulation = permeate.Simulation("five-spot", COARSE)
    simulation.run_until("300 d")
    state, twin = simulation.save(), copy.deepcopy(simulation)
    simulation.run_until("600 d")
    expected = simulation.history
    for detour in lambda: simulation.run_until("650 d"), lambda: simulation.set("well.producer.pressure", "150 bar"):
        simulation.restore(state)
        detour()
        simulation.step()
        simulation.restore(state)
        assert simulation.time == state.time
        simulation.run_until("600 d")
        np.testing.assert_equal(simulation.history, expected)
    twin.run_until("600 d")
    np.testing.assert_equal(twin.history, expected)


def test_a_file_that_changes_later_does_not_change_the_rock(series):
    np.save("k.npy", series["rock"]["permeability"])
    simulation = permeate.Simulation(series, {"rock.permeability": {"file": "k.npy", "unit": "m2"}})
    simulation.run_until(50)
    np.save("k.npy", np.full(24, 1e-12))
    simulation.set("time.end", 200)
    simulation.run_until(200)
    assert last(simulation, "xmin_water_mass") == pytest.approx(0.32, rel=1e-3)


def test_times_that_differ_by_rounding_are_one(series):
    simulation = permeate.Simulation(series, {"time": {"end": 0.3, "report_every": 0.1}})
    for k in 0, 1, 2, 3, 3:
        simulation.run_until(0.1 * k)
    assert list(simulation.result().times) == pytest.approx([0, 0.1, 0.2, 0.3])
    assert simulation.history["dt"][1:].min() > 1e-9


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda s: s.set("rock.porosity", 0.3), "cannot change"),
        (lambda s: s.set("well.Q.pressure", 1e6), "use P"),
        (lambda s: s.set("well.P.pressure", "3 mD"), "pressure"),
        (lambda s: s.set("boundary.xmin.pressure", 1e6), "has no `boundary.xmin`"),
        (lambda s: s.set("time.end", 5), "before"),
        (lambda s: s.run_until(5), "already"),
        (lambda s: s.run_until("1 d"), "time.end"),
        (lambda s: s.run_until(float("nan")), "cannot go"),
        (lambda s: s.field("presure"), "did you mean `pressure`"),
    ],
)
def test_a_mistake_changes_nothing(tank, act, words):
    simulation = permeate.Simulation(tank)
    simulation.run_until(10)
    with pytest.raises(permeate.InputError, match=words):
        act(simulation)
    simulation.run_until(1000)
    assert last(simulation, "P_water_mass") == pytest.approx(-1000)


def test_a_tracer_starts_as_an_array_and_its_inlet_is_steered(series):
    series["tracer"] = [{"name": "dye"}]
    series["initial"]["concentration"] = {"dye": np.broadcast_to([0, 1e-3, 0, 0], (2, 3, 4))}
    simulation = permeate.Simulation(series)
    simulation.run_until(50)
    simulation.set("boundary.xmin.concentration.dye", "1 %")
    simulation.run_until(100)
    assert last(simulation, "xmin_dye_mass") == pytest.approx(0.0016 * 50 * 0.01, rel=1e-3)
    assert last(simulation, "mass_dye") == pytest.approx(0.6 + 0.0008, rel=1e-6)
