"""One drive as a picture: the road from above at one moment, and the speeds over time."""

import textwrap
from itertools import groupby
from pathlib import Path

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from search.drive import Drive
from search.faults import Fault, Trial
from search.geometry import LEVEL_M, Body
from search.loop import Step, Trace
from search.traffic import may_go
from search.twins import speed_in_a_second, twin_answers

_GROUNDS = {"crosswalk": "#f3e3a1", "rails": "#c9a98a", "cycle track": "#bfe3c0"}
_EGO, _CAREFUL, _OTHER, _FAULT = "#1f5fbf", "#2a9d55", "#555555", "#d62728"
_ACTIONS = {
    "ego_repair": "#cfe3ff",
    "stop": "#ffe2b8",
    "brake": "#ffb3b3",
    "clear": "#e3b8ff",
    "slow_down": "#fff7a8",
    "carry_on": "#dddddd",
}
_TRAIL_S = 3.0
_LABEL = {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 1}


def draw(trial: Trial, faults: list[Fault], path: Path) -> None:
    """The moment is that of the gravest fault, or else that of the closest pass."""
    step = min(trial.trace, key=lambda step: step.gap_m)
    if faults and faults[0].symptom.check == "not through":
        step = trial.trace[-1]
    elif faults:
        step = next(one for one in trial.trace if one.view.time_s == faults[0].symptom.time_s)
    figure = Figure(figsize=(11, 9), layout="constrained")
    above, speeds = figure.subplots(2, height_ratios=(2, 1))
    lines = [f"{kind}, at {one.time_s:.1f} s: {one.text}" for kind, one in faults[:1]]
    lines = [*(lines or ["no fault"]), str(trial.drive)]
    figure.suptitle(
        "\n".join(textwrap.fill(line, 130) for line in lines), x=0.01, ha="left", size=10
    )
    _from_above(above, trial, step)
    _speeds(speeds, trial)
    for index, (_, symptom) in enumerate(faults):
        speeds.axvline(symptom.time_s, color=_FAULT, linewidth=1, label="_" * index + "fault")
    speeds.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)


def _from_above(axes: Axes, trial: Trial, step: Step) -> None:
    drive, view = trial.drive, step.view

    def line(places: np.ndarray, **style: object) -> None:
        places = drive.frame.place(np.asarray(places))
        axes.plot(places.real, places.imag, **style)

    def area(shape: shapely.Geometry, **style: object) -> None:
        places = drive.frame.place(shapely.get_coordinates(shape) @ (1, 1j))
        axes.fill(places.real, places.imag, **style)

    for lane in drive.road.lanes.values():
        on_level = np.abs(lane.way.z - view.ego.z).min() < LEVEL_M
        if not on_level:
            area(lane.outline, fill=False, edgecolor="#999999", linestyle=":", zorder=2)
        else:
            colour = _GROUNDS.get(lane.kind, "#ececec")
            area(lane.outline, facecolor=colour, edgecolor="#cccccc", zorder=lane.kind in _GROUNDS)
        for kind, place, group in lane.lines if on_level else ():
            # Neighbouring lanes can share a line, so it is drawn across each lane by itself.
            at_m, lit = float(lane.way.locate(place)[0]), step.lamps.get(group, frozenset())
            colour = "black" if kind != "signal" else _CAREFUL if may_go(lit, lane.turn) else _FAULT
            line([lane.way.pose(at_m, side)[0] for side in (-1.5, 1.5)], color=colour, linewidth=2)
    axes.plot([], color="black", linewidth=2, label="stop line; a light's is red or green")
    line(drive.trip.way.places, color=_EGO, linewidth=0.8, linestyle="--", label="the ego's path")

    earlier = [one for one in trial.trace if 0 <= view.time_s - one.view.time_s <= _TRAIL_S]
    for index, body in enumerate(step.others):
        line([one.others[index].place for one in earlier], color=_OTHER, linewidth=1)
        area(
            body.footprint(),
            color=_OTHER,
            zorder=3,
            label="_" * index + "others, and their last 3 s",
        )
        _name(axes, drive, body, index)
    for index, body in enumerate(view.report.objects_now()):
        label = "_" * index + "as perceived"
        area(body.footprint(), fill=False, edgecolor="#ff7f0e", zorder=4, label=label)
        if not body.source:
            _name(axes, drive, body, 0)
    area(view.ego.footprint(), color=_EGO, zorder=3, label="ego")
    careful = min(trial.careful, key=lambda one: abs(one.view.time_s - view.time_s)).view.ego
    area(careful.footprint(), fill=False, edgecolor=_CAREFUL, zorder=5, label="careful driver")

    # The view holds the ego and whomever the advice names at this moment or just before it.
    names = {one.answer.about for one in earlier[-10:]} | {step.nearest}
    named = [body.place for body in step.others if body.source in names]
    shown = drive.frame.place(np.array([view.ego.place, *named]))
    centre = complex(*((part.max() + part.min()) / 2 for part in (shown.real, shown.imag)))
    half_m = max(35.0, np.ptp(shown.real) / 2 + 15, np.ptp(shown.imag) + 20)
    axes.set(xlim=centre.real + half_m * np.array([-1, 1]), xlabel="x (m)", ylabel="y (m)")
    axes.set(ylim=centre.imag + half_m * np.array([-0.52, 0.52]), aspect="equal")
    axes.legend(
        loc="upper left", bbox_to_anchor=(1, 1), fontsize=8, title=f"at {view.time_s:.1f} s"
    )


def _name(axes: Axes, drive: Drive, body: Body, index: int) -> None:
    """Above and below in turn, so that neighbours' names do not cover each other."""
    place, text = drive.frame.place(body.place), f"{body.name}, {body.speed:.1f} m/s"
    axes.annotate(
        text,
        (place.real, place.imag),
        (0, -30 if index % 2 else 24),
        textcoords="offset points",
        size=8,
        ha="center",
        bbox=_LABEL,
        arrowprops={"arrowstyle": "-", "linewidth": 0.5},
        zorder=6,
    )


def _speeds(axes: Axes, trial: Trial) -> None:
    def plot(trace: Trace, speeds: list[float], **style: object) -> None:
        axes.plot([step.view.time_s for step in trace], speeds, **style)

    trace, labelled = trial.trace, set()
    for action, steps in groupby(trace, lambda step: step.answer.action):
        if action:
            times_s, label = (
                [step.view.time_s for step in steps],
                "_" * (action in labelled) + action,
            )
            colour = _ACTIONS[action]
            axes.axvspan(times_s[0], times_s[-1] + 0.1, color=colour, linewidth=0, label=label)
            labelled.add(action)
    plot(trace, [step.view.ego.speed for step in trace], color=_EGO, label="ego")
    careful = [step.view.ego.speed for step in trial.careful]
    plot(trial.careful, careful, color=_CAREFUL, label="careful driver")
    orders = {"ordered for 1 s later": ([step.answer for step in trace], _EGO)}
    orders[f"the same, with {trial.drive.twin}"] = twin_answers(trial.drive, trace), _FAULT
    for label, (answers, colour) in orders.items():
        if answers:
            speeds = [
                speed_in_a_second(a.order, s.view) for a, s in zip(answers, trace, strict=True)
            ]
            plot(trace, speeds, color=colour, linestyle=":", label=label)
    axes.set(xlabel="time (s)", ylabel="speed (m/s)", ylim=(-0.3, None))
