"""Lays out a scene's conflicts for markers, reports and the evaluation."""

from typing import Literal

import numpy as np

from carve_ros.core.geometry.profile import S, arrival_s, departure_s
from carve_ros.core.situation import Situation
from carve_ros.core.traffic.assumed import Assumed
from carve_ros.core.traffic.motion import drive_in, time_to
from carve_ros.model.arrays import Floats
from carve_ros.model.config import Config
from carve_ros.model.conflict_view import ConflictView
from carve_ros.model.scene import Scene
from carve_ros.model.validation import check_scene

_KINDS: tuple[Literal["crossing", "merge", "lead"], ...] = ("crossing", "merge", "lead")


def conflict_views(scene: Scene, config: Config) -> list[ConflictView]:
    """Every conflict of the candidate as it stands, by agent id."""
    check_scene(scene)
    situation = Situation(Assumed(scene, config))
    motion, views = situation.path.motion, []
    for zone, violated in zip(situation.zones, situation.violated.tolist(), strict=True):
        agent = int(zone["agent"])
        ego_in, ego_out, agent_in, agent_out = (
            float(zone[name]) for name in ("ego_in", "ego_out", "agent_in", "agent_out")
        )
        drive = drive_in(zone, situation.pace[agent, 0], 0.0, 1.0, 0.0)
        role, source = situation.roles.of(agent)
        views.append(
            ConflictView(
                agent_id=situation.scene.agents.ids[agent],
                kind=_KINDS[zone["kind"]],
                role=role,
                role_source=source,
                violated=violated,
                ego_m=(ego_in, ego_out),
                ego_s=(arrival_s(motion, ego_in), departure_s(motion, ego_out)),
                agent_m=(agent_in, agent_out),
                agent_s=(time_to(drive, agent_in, True), time_to(drive, agent_out, False)),
                route=situation.conflicts.routes.polyline(zone["route"]),
                zone=_outline(situation, ego_in, ego_out),
            )
        )
    return views


def _outline(situation: Situation, ego_in: float, ego_out: float) -> Floats:
    """The ego's lane from its front at entry to its rear at exit."""
    poses, ego = situation.path.poses, situation.scene.ego
    begin, end = sorted((ego_in + ego.length / 2, ego_out - ego.length / 2))
    at = np.linspace(begin, max(end, begin + 0.5), int(min(end - begin, 400) / 2) + 2)
    x, y, yaw = (np.interp(at, poses[:, S], poses[:, column]) for column in (1, 2, 3))
    forward = np.column_stack((np.cos(yaw), np.sin(yaw)))
    centre = np.column_stack((x, y)) + forward * np.maximum(at - poses[-1, S], 0)[:, None]
    left = forward[:, ::-1] * (-ego.width / 2, ego.width / 2)
    return np.vstack((centre + left, (centre - left)[::-1]))
