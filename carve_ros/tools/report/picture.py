"""Draws a scene view as a static picture: from above, and as a space-time diagram."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Polygon, Rectangle
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation

from carve_ros.model.arrays import Floats
from carve_ros.tools.report.lettering import Lettering, set_apart
from carve_ros.tools.report.style import AREAS, MOTIONS
from carve_ros.tools.report.view import Rows, SceneView

_POINTS_PER_PIXEL = 0.75
_SMALL_M = 2.0
"""A body shorter than this gets a ring."""


def draw_picture(view: SceneView, lanes: Sequence[Floats], title: str, text: str) -> Figure:
    """Both panels under a title and a sentence."""
    letters = Lettering([text, view["diagram"]["title"], *(a["label"] for a in view["agents"])])
    view = view.copy()
    view["agents"] = [agent | {"label": letters(agent["label"])} for agent in view["agents"]]
    view["diagram"] = view["diagram"] | {"title": letters(view["diagram"]["title"])}
    with rc_context({"font.family": letters.families}):
        return _figure(view, lanes, title, letters(text))


def _figure(view: SceneView, lanes: Sequence[Floats], title: str, text: str) -> Figure:
    figure = Figure(figsize=(13, 6.4), dpi=110, layout="constrained")
    above, diagram = figure.subplots(1, 2, width_ratios=(6, 5))
    heading = "\n".join([title, *textwrap.wrap(text, 150, max_lines=3)])
    figure.suptitle(heading, x=0.01, ha="left", fontsize=11, parse_math=False)
    _draw_above(above, view, lanes)
    _draw_diagram(diagram, view)
    entries = {
        label: handle
        for axes in (above, diagram)
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    place: Any = "outside lower center"
    figure.legend(entries.values(), entries, loc=place, ncols=6, frameon=False, fontsize=9)
    FigureCanvasAgg(figure)
    figure.draw_without_rendering()
    bodies = [body for body in above.patches if isinstance(body, Rectangle)]
    labels = [label for label in above.texts if isinstance(label, Annotation) and label.get_text()]
    set_apart(labels, [body.get_window_extent().padded(5) for body in bodies], above.bbox)
    return figure


def _draw_above(axes: Axes, view: SceneView, lanes: Sequence[Floats]) -> None:
    origin = np.array(view["origin"])
    for outline in lanes:
        axes.add_artist(Polygon(outline, **{**_area("lane"), "label": None}))
    for conflict in view["conflicts"]:
        axes.plot(*(origin + conflict["route"]).T, scalex=False, scaley=False, **_line("route"))
        zone = origin + conflict["zone"]
        axes.add_artist(Polygon(zone, **_area("violated" if conflict["violated"] else "kept")))
    for name, rows in view["motions"].items():
        axes.plot(*(origin + np.array(rows)[:, 1:3]).T, scalex=False, scaley=False, **_line(name))
    _body(axes, origin, view["motions"]["candidate"], view["ego"], "ego")
    for agent in view["agents"]:
        _body(axes, origin, agent["free"], agent, agent["part"])
        if agent["part"] != "other":
            _label(axes, agent["label"], origin + agent["free"][0][1:3], (10, 8))
    for mark in view["marks"]:
        _mark(axes, mark["name"], mark["motion"], origin + mark["row"][1:3])
    corners = origin + np.reshape(view["extent"], (2, 2))
    half = np.ptp(corners, axis=0) / 2
    half = np.maximum(half, half[::-1] * (1.4, 1 / 1.4))
    (x0, y0), (x1, y1) = corners.mean(axis=0) - half, corners.mean(axis=0) + half
    axes.set(xlim=(x0, x1), ylim=(y0, y1), aspect="equal", xlabel="x (m)", ylabel="y (m)")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.set_title("From above", loc="left", fontsize=10)


def _draw_diagram(axes: Axes, view: SceneView) -> None:
    diagram = view["diagram"]
    for name, outline in diagram["areas"].items():
        axes.add_artist(Polygon(outline, **_area(name)))
    for name, rows in view["motions"].items():
        axes.plot(*np.array(rows)[:, (0, 5)].T, **_line(name))
    for mark in view["marks"]:
        point = (mark["row"][0], mark["row"][5])
        _mark(axes, f"{mark['name']} {mark['time']}", mark["motion"], point)
    axes.set(xlim=(0, view["horizon_s"]), xlabel="time from the scene's instant (s)")
    axes.set(ylim=(0, diagram["top_m"]), ylabel="distance along the ego's path (m)")
    axes.grid(color="#e9edf2")
    axes.set_axisbelow(True)
    axes.set_title(diagram["title"], loc="left", fontsize=10, parse_math=False)


def _body(axes: Axes, origin: Floats, rows: Rows, size: Any, part: str) -> None:
    """A footprint where it is now, with an arrow to where it will be in a second."""
    motion = np.array(rows)
    centre = origin + motion[0, 1:3]
    length, width = max(size["length"], 0.8), max(size["width"], 0.8)
    corner = (centre[0] - length / 2, centre[1] - width / 2)
    angle = float(np.degrees(motion[0, 3]))
    look = _area(part)
    axes.add_artist(
        Rectangle(corner, length, width, angle=angle, rotation_point="center", zorder=7, **look)
    )
    if length < _SMALL_M and part != "other":
        ring: Any = {"mfc": "none", "mec": AREAS[part].colour, "ms": 11, "zorder": 7}
        axes.plot(*centre, "o", scalex=False, scaley=False, **ring)
    ahead = origin + np.array([np.interp(1.0, motion[:, 0], motion[:, i]) for i in (1, 2)])
    if part != "ego" and np.hypot(*(ahead - centre)) > length / 2:
        arrow = {"arrowstyle": "->", "color": AREAS[part].colour}
        axes.annotate("", tuple(ahead), tuple(centre), arrowprops=arrow).set_in_layout(False)


def _mark(axes: Axes, text: str, motion: str, point: Any) -> None:
    axes.plot(*point, "o", color=MOTIONS[motion].colour, mfc="white", zorder=5)
    _label(axes, text, point, (4, 7) if text == "commit" else (4, -13))


def _label(axes: Axes, text: str, point: Any, offset: tuple[int, int]) -> None:
    axes.annotate(
        text,
        tuple(point),
        offset,
        textcoords="offset points",
        fontsize=9,
        zorder=6,
        parse_math=False,
        path_effects=[withStroke(linewidth=2.5, foreground="white")],
    ).set_in_layout(False)


def _line(name: str) -> dict[str, Any]:
    label, colour, width, dashes = MOTIONS[name]
    style = (0, [dash / width for dash in dashes]) if dashes else "-"
    return {"label": label, "color": colour, "lw": width * _POINTS_PER_PIXEL, "linestyle": style}


def _area(name: str) -> dict[str, Any]:
    label, colour, opacity, edge = AREAS[name]
    return {"label": label, "facecolor": to_rgba(colour, opacity), "edgecolor": edge, "lw": 0.6}
