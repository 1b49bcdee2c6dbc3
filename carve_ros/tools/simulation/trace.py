"""Prints each cycle of one run, and can keep its scenes and draw it."""

from pathlib import Path
from typing import TextIO

import numpy as np
from matplotlib.figure import Figure

from carve_ros.io.files.scene import save_scene
from carve_ros.tools.simulation.drive import Moment
from carve_ros.tools.simulation.itinerary import LENGTH_M, WIDTH_M

_PANELS = 6
_PANEL_STEPS = 10
_VIEW_M = 35.0
_CORNERS = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j, 1.3, 1 + 1j])
_OUTLINE = _CORNERS.real * LENGTH_M / 2 + 1j * _CORNERS.imag * WIDTH_M / 2


class Trace:
    """A watcher of `drive`."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._moments: list[Moment] = []

    def __call__(self, moment: Moment) -> None:
        """Print one line."""
        self._moments.append(moment)
        ego = moment.scene.ego
        line = f"{moment.time_s:4.1f} s {moment.at_m:5.1f} m ({ego.x[0]:6.1f},{ego.y[0]:6.1f})"
        line += f" {ego.speed[0]:4.1f} m/s"
        if moment.decision:
            certificate, reason = moment.decision.certificate, moment.decision.reason
            action = certificate.fallback.action
            line += f"  {certificate.category:<14} {certificate.advice:<16}"
            line += f" {action.kind if action else '-':<10} {certificate.explanation}"
            line += f" [{reason}]" * (reason not in ("", certificate.explanation))
        print(line, file=self._stream)

    def save(self, folder: Path) -> None:
        """Each scene as it was certified, and a picture of the last seconds as they truly were."""
        (folder / "scenes").mkdir(parents=True, exist_ok=True)
        for moment in self._moments:
            scene = moment.scene
            scene = moment.decision.carryover.apply(scene) if moment.decision else scene
            save_scene(scene, folder / "scenes" / f"{moment.time_s:04.1f}.json")
        self._picture().savefig(folder / "trace.png")

    def _picture(self) -> Figure:
        figure = Figure(figsize=(14, 9.6), dpi=90, layout="constrained")
        shown = self._moments[::-_PANEL_STEPS][:_PANELS][::-1]
        x, y = shown[-1].scene.ego.x[0], shown[-1].scene.ego.y[0]
        for index, moment in enumerate(shown):
            axes, scene = figure.add_subplot(2, 3, index + 1), moment.scene
            for outline in scene.map.outlines if scene.map else ():
                axes.fill(*outline.T, facecolor="#eeeeee", edgecolor="#cccccc", linewidth=0.5)
            ego = scene.ego
            axes.plot(ego.x, ego.y, color="#009e73", linewidth=1)
            rows = dict(zip(map(str, moment.truth.vehicles), moment.truth.state, strict=True))
            yaw = 0.0 if ego.yaw is None else ego.yaw[0]
            rows["ego"] = np.array([ego.x[0], ego.y[0], yaw, ego.speed[0]])
            for name, (east, north, heading, speed) in rows.items():
                body = east + 1j * north + _OUTLINE * np.exp(1j * heading)
                axes.fill(body.real, body.imag, "#009e73" if name == "ego" else "#e69f00", zorder=3)
                axes.text(east + 1.5, north + 1.5, f"{name}: {speed:.1f}", size=8, clip_on=True)
            advice = moment.decision.certificate.advice if moment.decision else "no advice"
            axes.set(xlim=(x - _VIEW_M, x + _VIEW_M), ylim=(y - _VIEW_M, y + _VIEW_M), aspect=1)
            axes.set_title(f"{moment.time_s:.1f} s: {advice}")
        figure.suptitle("Each car with its speed in m/s; axes in m")
        return figure
