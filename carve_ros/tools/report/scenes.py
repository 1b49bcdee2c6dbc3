"""Collects the scenes of a page, and the lanes around them."""

from collections.abc import Sequence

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


class Lanes:
    """The lanelets of one map that lie near any scene."""

    def __init__(self, lane_map: LaneMap) -> None:
        self._outlines = lane_map.outlines
        boxes = [(*outline.min(axis=0), *outline.max(axis=0)) for outline in self._outlines]
        self._boxes = np.array(boxes).reshape(-1, 4)
        self._near: Bools = np.zeros(len(boxes), dtype=bool)

    def visit(self, view: SceneView) -> None:
        """Take in the lanelets around a scene."""
        low, high = np.reshape(view["extent"], (2, 2)) + view["origin"]
        self._near |= (self._boxes[:, :2] < high + _SURROUNDINGS_M).all(axis=1) & (
            self._boxes[:, 2:] > low - _SURROUNDINGS_M
        ).all(axis=1)

    def outlines(self) -> list[Floats]:
        """Of those taken in."""
        return [self._outlines[index] for index in np.flatnonzero(self._near).tolist()]


class Scenes:
    """Each scene is kept as JSON text, which the page parses only when it is chosen."""

    def __init__(self) -> None:
        self.texts: dict[int, str] = {}
        self._lanes: dict[str, Lanes] = {}

    def add(
        self,
        cycle: int,
        certificate: Certificate | None,
        setting: tuple[Scene, Config] | None,
        exact: Certificate | None = None,
        remarks: Sequence[str] = (),
    ) -> None:
        """Keep a cycle. Without the scene and its configuration, only the text is shown."""
        if certificate is None:
            self.texts[cycle] = compact_json({"remarks": list(remarks)})
            return
        view, digest = None, ""
        if setting is not None:
            scene, config = setting
            view = scene_view(scene, certificate, config, exact)
            if scene.map is not None:
                digest = scene.map.digest
                if digest not in self._lanes:
                    self._lanes[digest] = Lanes(scene.map)
                self._lanes[digest].visit(view)
        content = {
            "category": certificate.category,
            "badges": facts.badges(certificate),
            "explanation": certificate.explanation,
            "remarks": list(remarks),
            "view": view and {**view, "map": digest},
        }
        self.texts[cycle] = compact_json(content)

    def data(self) -> dict[str, object]:
        """What the page's script reads."""
        lanes = {
            digest: [np.round(outline, 2).tolist() for outline in near.outlines()]
            for digest, near in self._lanes.items()
        }
        return {"scenes": self.texts, "lanes": lanes}
