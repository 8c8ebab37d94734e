import json
import os
import subprocess

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLPUnstructuredGridReader, vtkXMLUnstructuredGridReader

import permeate

CORE = {"mesh.cells": [6, 6, 9], "time": {"end": 900, "report": 300}}


def on_ranks(case, out):
    """The wheel has no MPI, so this is the command that the other tests have built."""
    if "PERMEATE" not in os.environ:
        pytest.skip("PERMEATE names no command with MPI")
    allowed = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    environment = os.environ | allowed | {"OMPI_MCA_rmaps_base_oversubscribe": "1"}
    environment["PRTE_MCA_rmaps_default_mapping_policy"] = ":oversubscribe"
    subprocess.run(
        ["mpirun", "-n", "3", os.environ["PERMEATE"], "run", case, "--out", out], env=environment, check=True
    )


@pytest.fixture
def zoned(fixtures, series):
    series["mesh"] = {"type": "gmsh", "path": str(fixtures / "meshes/box-41.msh")}
    series["rock"]["permeability"] = 1e-13
    del series["boundary"]
    series["rock"]["compressibility"] = 1e-9
    return series


@pytest.mark.parametrize("kind", ["vtk", "npy", "csv"])
def test_the_commands_folder_is_the_same_result(desk, command, kind):
    (desk / "core.toml").write_text((permeate.Case("core-flood-small") | {"output": {"formats": kind}}).to_toml())
    settings = ["--set", "mesh.cells=[6,6,9]", "--set", "time={end=900,report=300}"]
    assert command("run", "core.toml", "--out", "out", *settings).returncode == 0
    opened, direct = permeate.open("out"), permeate.run("core.toml", CORE)
    assert opened.units == direct.units and opened.summary.keys() == direct.summary.keys()
    assert opened.fields == (direct.fields if kind == "vtk" else direct.fields[:7])
    np.testing.assert_equal(opened.history, direct.history)
    for name in opened.fields:
        np.testing.assert_allclose(opened.field(name), direct.field(name), rtol=1e-12, atol=1e-18)
    assert json.loads(opened._store.figures()) == json.loads(direct._store.figures())


@pytest.mark.parametrize("is_imported", [False, True])
def test_a_folder_from_three_ranks_is_in_mesh_order(desk, zoned, is_imported):
    case = permeate.Case(zoned if is_imported else "core-flood-small")
    if is_imported:
        case["source"] = [{"point": permeate.Simulation(case).centres[0], "rate": {"water": 1e-12}}]
    else:
        case["mesh"]["cells"], case["time"] = CORE.values()
    (desk / "case.toml").write_text(case.to_toml())
    on_ranks("case.toml", "out")
    opened, direct = permeate.open("out"), permeate.run(case)
    assert opened.summary["ranks"] == 3 and opened.zones == direct.zones
    np.testing.assert_allclose(opened.centres, direct.centres)
    for name in "permeability", "pore_volume", "saturation_water", *["zone"] * is_imported:
        np.testing.assert_allclose(opened.field(name), direct.field(name), atol=5e-3 * np.nanmax(direct.field(name)))
    reader = vtkXMLPUnstructuredGridReader(file_name="out/vtk/0001.pvtu")
    reader.Update()
    assert reader.GetOutput().GetNumberOfCells() == opened.summary["cells"]


def read_vtk(path, names, field):
    reader = vtkXMLUnstructuredGridReader(file_name=path)
    reader.Update()
    listed = reader.GetOutput().GetFieldData().GetAbstractArray(names)
    values = vtk_to_numpy(reader.GetOutput().GetCellData().GetArray(field))
    return [listed.GetValue(k) for k in range(listed.GetNumberOfValues())], values


def test_vtk_itself_reads_the_wells_and_the_zones(zoned):
    permeate.run("five-spot", {"mesh.cells": [3, 3, 1], "well.injector.name": "Süd-1"}, out="wells")
    names, wells = read_vtk("wells/vtk/0000.vtu", "well_names", "well")
    assert names == ["Süd-1", "producer"] and list(wells) == [1, 0, 0, 0, 0, 0, 0, 0, 2]
    result = permeate.run(zoned, out="zones")
    names, zones = read_vtk("zones/vtk/0000.vtu", "zone_names", "zone")
    assert names == result.zones == ["all", "right"]
    assert (zones == 1 + (result.centres[:, 0] > 1)).all()


def test_a_run_into_a_folder_can_be_resumed(tank):
    first = permeate.run(tank, out="out")
    longer = permeate.run(tank, {"time.end": 3000}, out="out", resume=True)
    assert list(longer.times) == [0, 1000, 3000]
    assert 1e7 - longer.field("pressure").ravel() == pytest.approx([0, 1000, 3000], rel=1e-4)
    assert first.field("pressure").shape == (2, 1, 1, 1)


def test_a_folder_that_is_replaced_or_damaged_is_not_misread(desk, tank):
    permeate.run(tank, out="out")
    opened = permeate.open("out")
    permeate.run(tank, {"initial.pressure": "50 bar"}, out="out")
    with pytest.raises(permeate.InputError, match="open it again"):
        opened.field("pressure")
    with (desk / "out/history.csv").open("a") as history:
        history.write("1001,1,0.")
    vtu = desk / "out/vtk/0001.vtu"
    vtu.write_bytes(vtu.read_bytes()[:-60])
    opened = permeate.open("out")
    assert opened.history["time"][-1] == 1000
    with pytest.raises(permeate.InputError, match="cannot read"):
        opened.field("pressure")


def test_a_folder_without_a_layout_gives_lists_of_cells(desk, series):
    expected = permeate.run(series, out="out").field("pressure")
    (desk / "out/layout.json").unlink()
    np.testing.assert_array_equal(permeate.open("out").field("pressure"), expected.reshape(2, 24))


def test_a_folder_of_layout_1_opens(fixtures):
    result = permeate.open(fixtures / "layout-1")
    assert result.units["P_water_rate"] == "m3/s" and result.wells == ["P"] and list(result.x) == [50]
    assert 1e7 - result.field("pressure").ravel() == pytest.approx([0, 1000], rel=1e-4)
    assert result.plot("bottom-hole").axes[0].get_ylabel().startswith("bar")
