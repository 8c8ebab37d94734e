import pickle
import signal
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import permeate

SMALL_CORE = {"mesh.cells": [6, 6, 9], "time": {"end": 900, "report": 300}}


def test_a_flood_follows_buckley_and_leverett_and_writes_nothing(desk):
    result = permeate.run("buckley-leverett", set={"time.end": "15 min"})
    water = result.field("saturation_water", -1)[0, 0]
    # With squares for curves and oil twice as viscous, the shock is at S = 1/√3 and moves at (1 + √3)/2.
    front = (1 + 3**0.5) / 2 * 2.7102e-6 * 900 / 0.2
    assert result.x[np.argmax(water < 0.5 / 3**0.5)] == pytest.approx(front, rel=0.05)
    assert result.times[-1] == 900 and result.summary["status"] == "completed"
    assert not list(desk.iterdir())


@pytest.mark.parametrize(
    "dress",
    [
        lambda k: k,
        np.ravel,
        np.asfortranarray,
        lambda k: k.astype(">f4"),
        lambda k: k.tolist(),
        lambda k: pd.Series(k.ravel()),
        lambda k: xr.DataArray(k, dims=["z", "y", "x"]).transpose("x", "z", "y"),
        lambda k: xr.DataArray(k, dims=["Z", "Y", "X"]).stack(cell=["X", "Y", "Z"]),
        lambda k: xr.DataArray(k / 9.869233e-16, dims=["z", "y", "x"], attrs={"units": "mD"}),
        lambda k: np.stack([k, 0 * k + 1e-15, 2 * k], axis=-1),
        lambda k: {"values": k / 9.869233e-16, "unit": "mD"},
        lambda k: [k, 1e-15, k[..., ::-1]],
        lambda k: {"xx": k, "yy": k, "zz": 1e-15},
    ],
)
def test_a_field_may_be_any_kind_of_array(series, dress):
    series["rock"]["permeability"] = dress(series["rock"]["permeability"])
    assert permeate.run(series).history["xmin_water_mass"][-1] == pytest.approx(0.16, rel=1e-3)


def test_an_xarray_goes_by_its_coordinates_and_may_be_a_results_own(series):
    result = permeate.run(series)
    north_up = result.to_xarray()["permeability"].isel(time=0).sortby("x", ascending=False)
    again = permeate.Simulation(series, {"rock.permeability": north_up})
    np.testing.assert_array_equal(again.field("permeability"), result.field("permeability", 0))


def test_a_result_cannot_be_changed_by_accident(series):
    result = permeate.run(series)
    for array in result.times, result.history["time"]:
        with pytest.raises(ValueError, match="read-only"):
            array /= 86400


def test_arrays_stand_for_lists_and_go_in_overrides(series):
    changes = {"time.report": np.arange(1, 4) * np.timedelta64(10, "s"), "mesh.size": np.array([4, 6, 1])}
    result = permeate.run(
        series, changes | {"rock.permeability": np.full(24, 1e-14), "rock.porosity": np.float32(0.25)}
    )
    assert list(result.times) == [0, 10, 20, 30, 100]
    assert result.history["xmin_water_mass"][-1] == pytest.approx(0.15, rel=1e-3)
    saturation = np.linspace(0, 1, 201)
    table = {"model": "table", "saturation": saturation, "values": saturation**2}
    short = {"time.end": 300}
    exact, tabulated = (permeate.run("buckley-leverett", short | more) for more in ({}, {"phase.oil.relperm": table}))
    assert np.abs(exact.field("saturation_oil") - tabulated.field("saturation_oil")).mean() < 1e-4


def test_a_cylinders_fields_lie_on_its_grid_and_can_start_another_run():
    result = permeate.run("core-flood-small", SMALL_CORE)
    water, centres = result.field("saturation_water"), result.centres
    assert water.shape == (3, 9, 6, 6) and result.field("velocity_oil").shape == (3, 9, 6, 6, 3)
    assert (np.isnan(water[0]) == (np.hypot(centres[..., 0], centres[..., 1]) > result.edges[0][-1])).all()
    assert np.nansum(1000 * water * result.field("pore_volume"), axis=(1, 2, 3))[-1] == pytest.approx(
        result.history["mass_water"][-1]
    )
    again = permeate.Simulation("core-flood-small", SMALL_CORE | {"initial.saturation.water": water[-1]})
    np.testing.assert_allclose(again.field("saturation_water"), water[-1], atol=1e-15)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"rock.porosity": 2}, "rock.porosity"),
        ({"rock.permeabilty": 1e-13}, "did you mean `permeability`"),
        ({"rock.permeability": np.full((4, 3, 2), 1e-13)}, r"\[z, y, x\]"),
        ({"rock.permeability": np.full(24, 100.0)}, "mD"),
        ({"rock.porosity": np.ma.masked_equal(np.arange(24) / 100, 0.05)}, "cell 5"),
        ({"rock.porosity": np.full(24, 0.2j)}, "real numbers"),
        ({"rock.porosity": np.zeros(0)}, "0 values"),
        ({"rock.porosity": xr.DataArray(np.full((6, 4), 0.2), dims=["north", "east"])}, "rename them"),
        ({"rock.porosity": xr.DataArray(np.full((6, 4), 0.2)).to_series()}, "several levels"),
        ({"rock.porosity": None}, "leave the key out"),
        ({"mesh.size": np.ma.masked_equal([4, 3, 1], 3)}, "mesh.size.2"),
        ({"time.end": float("nan")}, "time.end"),
        ({"time.end": 10**400}, "time.end"),
        ({"title": "\ud800"}, "title"),
        ({"time": {1: 2}}, "keys are texts"),
        ({"time.end=3": 4}, "no key"),
        (["time.end=3"], "no dict"),
    ],
)
def test_a_mistake_is_an_input_error(series, changes, words):
    with pytest.raises(permeate.InputError, match=words):
        permeate.run(series, changes)


def test_a_mistake_in_a_file_has_the_commands_message(desk, command):
    (desk / "a.toml").write_text(permeate.Case("five-spot").to_toml().replace("porosity = 0.2", "porosity = 20"))
    with pytest.raises(ValueError) as raised:
        permeate.run("a.toml")
    assert command("run", "a.toml").stderr.strip() == f"error: {raised.value}"


def test_a_step_that_fails_leaves_what_was_computed(tank):
    del tank["well"]
    tank["source"] = [{"point": [50, 50, 50], "withdraw": "20 m3/s"}]
    with pytest.raises(permeate.SolverError, match="pressure") as raised:
        permeate.run(tank)
    result = raised.value.result
    assert result.summary["status"] == "failed" and result.times[-1] == pytest.approx(500, rel=0.02)
    assert result.field("pressure", -1) < 2e5


def test_a_run_too_large_is_refused():
    with pytest.raises(permeate.ResourceError, match="memory"):
        permeate.run("five-spot", {"mesh.cells": [5000, 5000, 5000]})


def test_warnings_are_pythons_and_point_at_the_caller(series):
    with pytest.warns(permeate.CaseWarning, match="no effect") as caught:
        permeate.run(series, {"time.step": 50, "time.max_step": 10})
    assert [each.filename for each in caught] == [__file__]


def test_a_panic_is_an_exception():
    with pytest.raises(permeate.InternalError, match="on purpose"):
        permeate._native.panic()


@pytest.mark.parametrize(
    "work",
    [
        lambda: permeate.run("core-flood", {"mesh.cells": [45, 45, 92]}),
        lambda: permeate.fit("plug-fit", {"mesh.cells": [3000, 1, 1]}),
    ],
)
def test_long_work_lets_other_threads_run_and_stops_on_ctrl_c(work):
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        work()


def test_long_work_shows_its_progress(capsys, monkeypatch):
    monkeypatch.setattr("permeate._work.QUIET", 0)
    for progress in False, True:
        permeate.run("five-spot", progress=progress)
        assert ("%  t = " in capsys.readouterr().err) == progress


@pytest.mark.skipif(sys.platform != "linux", reason="only there do programs fork")
def test_a_forked_process_can_run_on_threads():
    program = """if True:
        import multiprocessing, permeate
        def run(_): return permeate.run("five-spot", {"mesh.cells": [80, 80, 1], "time.end": "5 d"}, threads=2)
        first = run(0)
        with multiprocessing.get_context("fork").Pool(1) as pool:
            assert (pool.map(run, [0])[0].field("pressure") == first.field("pressure")).all()
    """
    subprocess.run([sys.executable, "-c", program], check=True, timeout=120)


def test_results_go_to_pandas_xarray_and_pickle(series):
    result = pickle.loads(pickle.dumps(permeate.run(series)))
    frame, dataset = result.to_pandas(), result.to_xarray()
    assert frame.loc[100, "xmin_water_mass"] == pytest.approx(0.16, rel=1e-3)
    assert frame.attrs["units"]["xmin_pressure"] == dataset["pressure"].attrs["units"] == "Pa"
    speed = dataset["velocity_water"].sel(time=100, component="x")
    assert speed.dims == ("z", "y", "x") and np.allclose(speed, 1.6e-6 / 3, rtol=1e-3, atol=0)
    assert dataset["permeability"].sel(x=2.5).max() == 4e-14


def test_the_package_needs_only_numpy():
    program = "import sys, permeate; assert not {'pandas', 'xarray', 'matplotlib'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", program], check=True)


def test_a_loaded_case_finds_its_files_from_anywhere(desk, series):
    (desk / "study").mkdir()
    np.save("study/k.npy", series["rock"]["permeability"])
    series["rock"]["permeability"] = {"file": "k.npy", "unit": "m2"}
    (desk / "study/a.toml").write_text(permeate.Case(series).to_toml())
    for case in "study/a.toml", dict(permeate.Case(desk / "study/a.toml")):
        assert permeate.run(case).history["xmin_water_mass"][-1] == pytest.approx(0.16, rel=1e-3)


def test_a_deck_runs_as_its_import_does(fixtures, command):
    deck = fixtures / "deck/LAYERS.DATA"
    assert command("import", deck, "--out", "imported").returncode == 0
    with pytest.warns(permeate.CaseWarning, match="left out"):
        direct = permeate.run(deck)
    np.testing.assert_array_equal(direct.field("pressure"), permeate.run("imported/case.toml").field("pressure"))


def test_a_case_is_read_as_the_command_reads_it(desk):
    (desk / "a.toml").write_text("title = 'Süd'\r\ntime = {\r\n  end = 5,\r\n}\r\n[[well]]\r\nat = [1, 2.5]", "utf-16")
    assert permeate.Case("a.toml") == {"title": "Süd", "time": {"end": 5}, "well": [{"at": [1, 2.5]}]}
    (desk / "a.toml").write_text("title = 'A'\nend = 5 min")
    with pytest.raises(permeate.InputError, match=r"a\.toml:2"):
        permeate.Case("a.toml")


@pytest.mark.parametrize("porosity", [np.full((4, 3, 2), 0.2), np.append(np.full(23, 0.2), np.nan)])
def test_an_unsound_array_is_not_written_as_a_sound_list(series, porosity):
    series["rock"]["porosity"] = porosity
    with pytest.raises(permeate.InputError, match=r"rock\.porosity"):
        permeate.Case(series).to_toml()
