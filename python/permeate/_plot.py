"""Draws what `figures.json` holds. The report chooses the figures and their units, and nothing here does."""

from __future__ import annotations

import base64
import io
import json
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ._errors import mistake

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

Plot = dict[str, Any]
# In inches.
CHART_WIDTH, CHART_HEIGHT, CAPTION_HEIGHT = 4.2, 3.1, 0.8
COLUMNS = 3
MOST_NAMES = 40


def draw(figures: str, words: Sequence[str]) -> Figure:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("plots need matplotlib: pip install matplotlib") from error
    maps, charts = chosen(json.loads(figures)["sections"], words)
    columns = min(COLUMNS, max([len(charts), *(len(each["pictures"]) for each in maps)]))
    heights = [rows(each["pictures"], columns) * picture_height(each) + 0.6 for each in maps]
    heights += [CHART_HEIGHT * rows(charts, columns)] if charts else []
    figure = pyplot.figure(figsize=(CHART_WIDTH * columns + 0.8, sum(heights)), layout="constrained")
    parts = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    for part, each in zip(parts, maps, strict=False):
        draw_maps(part, each, columns)
    for axes, chart in zip(grid(parts[-1], charts, columns), charts, strict=True):
        draw_chart(axes, chart)
    return figure


def chosen(sections: list[Plot], words: Sequence[str]) -> tuple[list[Plot], list[Plot]]:
    """The maps and the charts. A whole title picks only that, and a section's heading all that is in it."""
    maps = [
        each | {"title": f"{part['heading']}: {each['title']}", "note": part["note"]}
        for part in sections
        for each in part["maps"]
    ]
    charts = [each | {"heading": part["heading"]} for part in sections for each in part["charts"]]
    picked: list[Plot] = [] if words else maps + charts
    for word in map(str.lower, words):
        exact = [each for each in maps + charts if word in (each["title"].lower(), each.get("heading", "").lower())]
        found = exact or [each for each in maps + charts if word in each["title"].lower()]
        if not found:
            titles = "; ".join(dict.fromkeys(each["title"] for each in maps + charts))
            raise mistake(f"no figure has `{word}` in its title", f"the titles are {titles}")
        picked += [each for each in found if each not in picked]
    return [each for each in picked if "pictures" in each], [each for each in picked if "lines" in each]


def rows(items: Sequence[object], columns: int) -> int:
    return -(-len(items) // columns)


def picture_height(maps: Plot) -> float:
    return float(0.75 * CHART_WIDTH / max(maps["aspect"], 1) + CAPTION_HEIGHT)


def grid(part: SubFigure, items: Sequence[object], columns: int) -> list[Axes]:
    return [part.add_subplot(rows(items, columns), columns, place + 1) for place in range(len(items))]


def draw_chart(axes: Axes, chart: Plot) -> None:
    for line in (line for line in chart["lines"] if line["points"]):
        x, y = np.array(line["points"], float).T
        look: Plot = {"color": tuple(np.divide(line["colour"], 255)), "label": literal(line["label"] or "")}
        if line["style"] == "band":
            axes.fill(x, y, alpha=0.2, linewidth=0, **look)
        elif line["style"] == "measured":
            axes.plot(x, y, "o", markersize=4, markerfacecolor="none", alpha=0.7, zorder=1.5, **look)
        else:
            axes.plot(x, y, linewidth=0.8 if line["style"] == "exact" else 1.6, **look)
    scale = "log" if chart["logarithmic"] else "linear"
    axes.set(xlabel=chart["x_label"], ylabel=literal(chart["y_label"]), xscale=scale, yscale=scale)
    low, high = axes.get_ylim()
    # Rounding must not set the scale of a constant.
    if high - low < 1e-8 * abs(high):
        axes.set_ylim(low - 0.1 * abs(low), high + 0.1 * abs(high))
    if not chart["logarithmic"]:
        axes.ticklabel_format(useOffset=False)
    axes.set_title(literal(chart["title"]), fontsize="medium")
    axes.grid(alpha=0.3)
    if any(line["label"] for line in chart["lines"]):
        axes.legend(fontsize="small")


def draw_maps(part: SubFigure, maps: Plot, columns: int) -> None:
    from matplotlib import cm, colors, image

    (across, (left, right)), (up, (bottom, top)) = maps["axes"]
    panels = grid(part, maps["pictures"], columns)
    for axes, (caption, address) in zip(panels, maps["pictures"], strict=True):
        pixels = image.imread(io.BytesIO(base64.b64decode(address.partition(",")[2])))
        axes.imshow(pixels, extent=(left, right, bottom, top), aspect="auto", interpolation="nearest")
        axes.set(xlabel=f"{across}, m", ylabel=f"{up}, m", box_aspect=1 / maps["aspect"], autoscale_on=False)
        axes.set_title(caption, fontsize="small")
        for well in maps["wells"]:
            draw_well(axes, well, is_named=len(maps["wells"]) <= MOST_NAMES)
    scale = (colors.LogNorm if maps["logarithmic"] else colors.Normalize)(*maps["range"])
    bar = part.colorbar(cm.ScalarMappable(scale, maps["colours"]), ax=panels, label=maps["label"], shrink=0.8)
    if maps["logarithmic"]:
        ticks = np.geomspace(maps["range"][0], maps["range"][1], 3)
        bar.set_ticks(list(ticks), labels=[f"{float(f'{tick:.3g}'):g}" for tick in ticks])
        bar.minorticks_off()
    part.supxlabel(textwrap.fill(maps["note"], 70 * columns), fontsize="small", x=0.01, ha="left")
    part.suptitle(literal(maps["title"]), fontsize="medium", x=0.01, ha="left", weight="bold")


def draw_well(axes: Axes, well: Plot, *, is_named: bool) -> None:
    x, y = np.array(well["points"]).reshape(-1, 2).T
    inside, rim = ("white", "black") if well["injects"] else ("black", "white")
    axes.plot(x, y, color="white", marker="o", markevery=[0], markersize=5, mfc=inside, mec=rim, clip_on=False)
    if is_named and len(x) > 0:
        box = {"facecolor": "white", "alpha": 0.8, "linewidth": 0, "pad": 0.5}
        axes.annotate(literal(well["name"]), (x[0], y[0]), (4, 4), textcoords="offset points", size="x-small", bbox=box)


def literal(text: str) -> str:
    """Matplotlib takes what lies between dollars for a formula, and leaves a label out if it starts with `_`."""
    return text.replace("$", r"\$") if not text.startswith("_") else " " + text.replace("$", r"\$")
