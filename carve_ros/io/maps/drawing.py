"""A picture of a map: its lanes, who gives way, and where traffic stops."""

from collections import defaultdict
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from carve_ros.errors import InputError
from carve_ros.io.text.decode import StrPath, naming
from carve_ros.model.lane_map import LaneMap
from carve_ros.model.lanes import lane_points

_LANE_COLOURS = {
    "no rule": "#8d96a0",
    "has the right of way": "#009e73",
    "gives way": "#d55e00",
    "gives way to some": "#e6b800",
    "all-way stop": "#9467bd",
    "signal": "#0072b2",
}
_LINE_COLOURS = {"signal": "#00395c", "stop_sign": "#b00020", "crosswalk": "#56b4e9"}
_FORMATS = (".png", ".svg", ".pdf")


def plot_map(lane_map: LaneMap, path: StrPath) -> None:
    """Write the picture as PNG, SVG or PDF."""
    if Path(path).suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a picture's name must end in {', '.join(_FORMATS)}")
    figure = Figure(figsize=(12, 9), layout="constrained")
    axes = figure.subplots()
    draw_map(axes, lane_map)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.set_title(f"{Path(lane_map.path).name} ({lane_map.projector})", parse_math=False)
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    with naming(path):
        figure.savefig(Path(path), dpi=150)


def draw_map(axes: Axes, lane_map: LaneMap) -> None:
    """Draw the lanelets, each lane in the colour of its role, and the stop lines."""
    axes.add_collection(PolyCollection(lane_map.outlines, fc="#eef0f2", ec="#d0d4d9", lw=0.4))
    for label, lanes in _lanes_by_role(lane_map).items():
        lines = [lane_points(lane_map.lanes, lane)[:, :2] for lane in lanes]
        colour = _LANE_COLOURS[label]
        axes.add_collection(LineCollection(lines, color=colour, lw=1.1, label=label))
        tips = np.array([line[-1] for line in lines])
        steps = tips - np.array([line[-2] for line in lines])
        steps /= np.hypot(*steps.T)[:, None]
        axes.quiver(
            *tips.T,
            *steps.T,
            color=colour,
            pivot="tip",
            angles="xy",
            units="xy",
            scale=1,
            width=0.2,
        )
    for kind, colour in _LINE_COLOURS.items():
        if ends := [np.reshape(s.ends, (2, 2)) for s in lane_map.stop_lines if s.kind == kind]:
            label = f"{kind.replace('_', ' ')} line"
            axes.add_collection(LineCollection(ends, color=colour, lw=2.2, label=label))
    axes.set_aspect("equal", adjustable="datalim")
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.autoscale_view()


def _lanes_by_role(lane_map: LaneMap) -> dict[str, list[int]]:
    yielding = {pair for pair, rule in lane_map.precedence.items() if rule.agent_yields}
    over, under = {ego for ego, _ in yielding}, {agent for _, agent in yielding}
    all_way = {a for (a, _), rule in lane_map.precedence.items() if rule.source == "all_way_stop"}
    roles = {
        "signal": lane_map.signal_controls.keys(),
        "all-way stop": all_way,
        "gives way to some": over & under,
        "gives way": under,
        "has the right of way": over,
    }
    lanes = defaultdict(list)
    for lane in range(len(lane_map.lanelet_ids)):
        lanes[next((role for role in roles if lane in roles[role]), "no rule")].append(lane)
    return {role: lanes[role] for role in _LANE_COLOURS if role in lanes}
