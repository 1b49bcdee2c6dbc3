"""Collects the scenes of a page, and the lanes around them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from carve_ros.model.arrays import Bools, Floats
from carve_ros.model.certificate import Certificate
from carve_ros.model.config import Config
from carve_ros.model.lane_map import LaneMap
from carve_ros.model.scene import Scene
from carve_ros.tools.report import facts
from carve_ros.tools.report.document import compact_json
from carve_ros.tools.report.view import SceneView, scene_view

_SURROUNDINGS_M = 120.0


class Drawing(NamedTuple):
    """A cycle as the page's script reads it."""

    text: str
    """JSON, which the page parses only when the cycle is chosen"""
    map_digest: str = ""
    box: Sequence[float] = ()
    """What it shows of the map; empty where there is only text"""
    plainness: int = 0
    """Lowest for a guarded request, highest where no rule binds"""


def draw(
    certificate: Certificate | None,
    setting: tuple[Scene, Config] | None,
    exact: Certificate | None = None,
    remarks: Sequence[str] = (),
) -> Drawing:
    """Without the scene and its configuration, only the text is shown."""
    if certificate is None:
        return Drawing(compact_json({"remarks": list(remarks)}))
    view = scene_view(setting[0], certificate, setting[1], exact) if setting else None
    digest = setting[0].map.digest if setting and setting[0].map else ""
    content = {
        "category": certificate.category,
        "badges": facts.badges(certificate),
        "explanation": certificate.explanation,
        "remarks": list(remarks),
        "view": view and {**view, "map": digest},
    }
    plainness = (
        (not certificate.requests) + (not certificate.guarded) + 2 * (not certificate.binding_rule)
    )
    return Drawing(compact_json(content), digest, box_of(view) if view else (), plainness)


def box_of(view: SceneView) -> list[float]:
    """The view's extent in the map's frame."""
    return [edge + view["origin"][axis % 2] for axis, edge in enumerate(view["extent"])]


class Lanes:
    """The lanelets of one map that lie near any scene."""

    def __init__(self, lane_map: LaneMap) -> None:
        self._outlines = lane_map.outlines
        boxes = [(*outline.min(axis=0), *outline.max(axis=0)) for outline in self._outlines]
        self._boxes = np.array(boxes).reshape(-1, 4)
        self._near: Bools = np.zeros(len(boxes), dtype=bool)

    def visit(self, box: Sequence[float]) -> None:
        """Take in the lanelets around a scene."""
        low, high = np.reshape(box, (2, 2))
        self._near |= (self._boxes[:, :2] < high + _SURROUNDINGS_M).all(axis=1) & (
            self._boxes[:, 2:] > low - _SURROUNDINGS_M
        ).all(axis=1)

    def outlines(self) -> list[Floats]:
        """Of those taken in."""
        return [self._outlines[index] for index in np.flatnonzero(self._near).tolist()]


class Scenes:
    """The drawings of a page, on these maps."""

    def __init__(self, maps: Iterable[LaneMap]) -> None:
        self.texts: dict[int, str] = {}
        self._lanes = {lane_map.digest: Lanes(lane_map) for lane_map in maps}

    def add(self, cycle: int, drawing: Drawing) -> None:
        """Keep a cycle."""
        self.texts[cycle] = drawing.text
        if drawing.map_digest:
            self._lanes[drawing.map_digest].visit(drawing.box)

    def data(self) -> dict[str, object]:
        """What the page's script reads."""
        lanes = {
            digest: [np.round(outline, 2).tolist() for outline in near.outlines()]
            for digest, near in self._lanes.items()
        }
        return {"scenes": self.texts, "lanes": lanes}
