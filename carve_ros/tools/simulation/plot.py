"""A summary as one picture."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from carve_ros.tools.simulation.policies import POLICIES
from carve_ros.tools.simulation.summary import Data

_PALETTE = ("#999999", "#444444", "#56b4e9", "#009e73", "#0072b2", "#e69f00", "#d55e00")
_COLOURS = dict(zip(POLICIES, _PALETTE, strict=True))


def plot_summary(summary: Data, path: Path) -> None:
    """Delay at each junction, and collisions at each rate of compliance."""
    figure = Figure(figsize=(12, 4.8), dpi=110, layout="constrained")
    delay, collisions = figure.subplots(1, 2, width_ratios=(5, 4))
    whole = {"all": summary["policies"]}
    rates = {f"{float(k):.0%} comply": v for k, v in summary["by"]["compliance"].items()}
    _bars(delay, whole | summary["by"]["junction"], collisions=False)
    _bars(collisions, whole | rates, collisions=True)
    delay.set(title="Ego delay", ylabel="mean, s")
    collisions.set(title="Collisions", ylabel="% of runs")
    figure.legend(*delay.get_legend_handles_labels(), loc="outside lower center", ncols=7)
    figure.suptitle(f"{summary['runs']} seeds for each policy, with 95% confidence intervals")
    figure.savefig(path)


def _bars(axes: Axes, groups: dict[str, Data], collisions: bool) -> None:
    names = list(groups["all"])
    width = 0.8 / len(names)
    for place, policies in enumerate(groups.values()):
        for index, name in enumerate(names):
            figures, x = policies[name], place - 0.4 + (index + 0.5) * width
            height, interval = figures["mean_delay_s"] or 0.0, figures["mean_delay_s_ci"]
            if collisions:
                height = 100 * figures["collisions"] / figures["runs"]
                interval = [100 * rate for rate in figures["collision_rate_ci"]]
            axes.bar(x, height, width, color=_COLOURS[name], label=None if place else name)
            if interval:
                axes.vlines(x, *interval, color="black", linewidth=0.8)
    axes.set_xticks(range(len(groups)), list(groups))
    axes.spines[["top", "right"]].set_visible(False)
