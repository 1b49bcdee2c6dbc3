"""One figure of the results: outcomes by method and by location, and the sweeps."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from carve_ros.errors import CarveError
from carve_ros.io.text.decode import naming
from carve_ros.tools.report.style import CATEGORIES

_OUTCOMES = ("satisfied", "ego_only", "elicited", "joint", "over_budget", "non_repairable")


def _outcomes(axes: Axes, title: str, rows: Mapping[str, Any]) -> None:
    for place, row in enumerate(rows.values()):
        left, total = 0.0, row["accept"]["denominator"]
        for category in _OUTCOMES:
            width = 100 * row["categories"].get(category, 0) / total
            axes.barh(place, width, left=left, color=CATEGORIES[category])
            left += width
        note = f"{row['accepted'] / total:.0%}"
        if wrong := row["priority_false_positives"]:
            note += f", {wrong} priority FP"
        axes.text(101, place, note, va="center", color="#c0262d" if wrong else "black")
    axes.set_yticks(range(len(rows)), list(rows))
    axes.set(xlim=(0, 100), ylim=(len(rows) - 0.4, -0.6))
    axes.set_title(title, loc="left")
    axes.spines[["top", "right"]].set_visible(False)


def save_figure(results: Mapping[str, Any], path: Path) -> None:
    """There must be at least one episode."""
    locations = results["breakdowns"]["location"]
    panels = {
        f"Methods on {results['episodes']} episodes, and the share accepted": results["methods"],
        "carve_greedy by location": {
            name: group["methods"]["carve_greedy"] for name, group in locations.items()
        },
        "carve_greedy with one change": results["sensitivity"],
    }
    heights = [len(rows) for rows in panels.values()]
    figure = Figure(figsize=(9, 2.2 + 0.24 * sum(heights)), layout="constrained")
    grid = figure.add_gridspec(len(panels), height_ratios=heights)
    for index, (title, rows) in enumerate(panels.items()):
        _outcomes(figure.add_subplot(grid[index]), title, rows)
    figure.axes[-1].set_xlabel("% of episodes")
    keys = [Patch(color=CATEGORIES[category], label=category) for category in _OUTCOMES]
    figure.axes[-1].legend(
        handles=keys, ncols=3, loc="upper center", bbox_to_anchor=(0.5, -0.22), frameon=False
    )
    with naming(path, CarveError):
        figure.savefig(path, dpi=100)
