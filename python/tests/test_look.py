import os
import shutil
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient
from playwright.sync_api import expect, sync_playwright

import permeate

NOTEBOOKS = sorted((Path(__file__).resolve().parents[1] / "notebooks").glob("*.ipynb"))


def test_a_chart_has_the_runs_numbers():
    result = permeate.run("buckley-leverett")
    (axes,) = result.plot("mean saturation").axes
    assert axes.lines[0].get_xydata()[-1] == pytest.approx([1800, result.history["mean_saturation_water"][-1]])
    with pytest.raises(permeate.InputError, match="the titles are"):
        result.plot("nothing")


def test_a_field_has_a_plan_with_its_wells():
    figure = permeate.run("five-spot", {"mesh.cells": [6, 6, 2], "time.end": "100 d"}).plot()
    figure.savefig("all.png")
    (rate,) = (axes for axes in figure.axes if axes.get_title() == "Injectors: rate of water")
    assert rate.get_ylim()[0] < 19 and rate.get_ylim()[1] > 21
    plan = figure.subfigs[0]
    assert plan.get_suptitle() == "Plan view: Saturation of water"
    assert [text.get_text() for text in plan.axes[0].texts] == ["injector", "producer"]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_and_draws(path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = NotebookClient(nbformat.read(path, as_version=4), timeout=600).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not any("Warning" in output.get("text", "") for output in outputs)


def test_a_case_is_a_live_lesson_with_no_network(desk):
    case = permeate.Case("buckley-leverett")
    case["title"] = '</script>"><b id="injected">'
    case["rock"]["porosity"] = np.linspace(0.1, 0.3, 500)
    (desk / "cell.html").write_text(f'<!doctype html><meta charset="utf-8">{case._repr_html_()}', "utf-8")
    found = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=os.environ.get("CHROMIUM") or next(found))
        page = browser.new_context(offline=True).new_page()
        page.goto((desk / "cell.html").as_uri())
        lesson = page.frame_locator("iframe")
        expect(lesson.get_by_text("Oil viscosity")).to_be_visible(timeout=60_000)
        expect(lesson.get_by_text("30 min").first).to_be_visible(timeout=60_000)
        expect(page.locator("iframe")).not_to_have_attribute("height", "720")
        assert page.locator("#injected").count() + lesson.locator("#injected").count() == 0


def test_only_an_unchanged_case_has_its_lessons_words():
    case = permeate.Case("five-spot")
    assert [each._repr_html_().count("Water sweeps from an injector") for each in (case, case | {"title": "A"})] == [
        2,
        1,
    ]


def test_a_case_that_no_page_can_run_shows_why(series):
    assert "cannot open the files" in (permeate.Case(series) | {"rock": {"porosity": {"file": "a.npy"}}})._repr_html_()
    series["rock"]["permeability"] = series["rock"]["permeability"].T
    assert "[z, y, x]" in permeate.Case(series)._repr_html_()


@pytest.mark.filterwarnings("ignore::permeate.CaseWarning")
def test_the_manuals_examples_run():
    manual = (NOTEBOOKS[0].parents[2] / "docs/python.md").read_text("utf-8")
    names = {}
    for block in manual.split("```python")[1:]:
        exec(block.split("```")[0], names)
    assert names["simulation"].time == 100 * 86400 and names["best"].summary["status"] == "completed"
