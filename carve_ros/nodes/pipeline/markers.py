"""What RViz shows of a decision: zones, who is asked for what, the commit point and the stop."""

import math

import numpy as np

from carve_ros.core.view import conflict_views
from carve_ros.io.wire.markers import Marker
from carve_ros.model.arrays import Floats
from carve_ros.model.certificate import Trajectory
from carve_ros.model.config import Config
from carve_ros.model.decision import Decision
from carve_ros.model.scene import Scene
from carve_ros.nodes.pipeline.scenes import Observed

_RED, _AMBER, _GREEN = (0.9, 0.15, 0.1), (1.0, 0.7, 0.0), (0.1, 0.8, 0.3)
_BLUE, _GREY, _WHITE = (0.2, 0.6, 1.0), (0.6, 0.6, 0.6), (1.0, 1.0, 1.0)
_MAX_LINE_POINTS = 60


def markers_of(decision: Decision, observed: Observed, config: Config) -> list[Marker]:
    """Groups are RViz namespaces, so that each can be hidden."""
    certificate, scene = decision.certificate, decision.carryover.apply(observed.scene)
    markers = [
        Marker("conflict_zones", _closed(view.zone), _RED if view.violated else _GREY)
        for view in conflict_views(scene, config)
    ]
    markers += _requests(decision, scene)
    if certificate.trajectory is not None:
        colour = _GREY if decision.fallback_active else _GREEN
        markers.append(
            Marker("repaired_trajectory", _thinned(certificate.trajectory[:, 1:3]), colour)
        )
    stop, action = certificate.fallback.stop, certificate.fallback.action
    if stop and not action:
        line = _across(stop.trajectory, stop.commit_by_s, scene)
        markers.append(Marker("commit_point", line, _AMBER))
        markers.append(
            Marker(
                "commit_point",
                line[:1],
                _AMBER,
                f"commit by {math.floor(stop.commit_by_s * 10) / 10} s",
            )
        )
    fallback = action or stop
    if fallback and fallback.trajectory is not None:
        if action:
            markers.append(Marker("fallback", _thinned(fallback.trajectory[:, 1:3]), _RED))
        if not action or action.kind in ("stop", "brake"):
            line = _across(fallback.trajectory, math.inf, scene)
            markers += [Marker("stop", line, _RED), Marker("stop", line[1:], _RED, "stop")]
    verdict = f"{certificate.category}: {certificate.advice}" + (
        f" ({action.kind})" if action else ""
    )
    markers.append(Marker("verdict", np.array([[scene.ego.x[0], scene.ego.y[0]]]), _WHITE, verdict))
    if observed.course is None:
        return markers
    poses = observed.course.poses
    return [marker._replace(height_m=_height_m(poses, marker.points)) for marker in markers]


def _requests(decision: Decision, scene: Scene) -> list[Marker]:
    markers = []
    for request in decision.certificate.requests:
        agent = scene.agents[scene.agents.ids.index(request.agent_id)]
        cos, sin = math.cos(agent.yaw), math.sin(agent.yaw)
        box = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) * (agent.length, agent.width) / 2
        centre = np.array([[agent.x, agent.y]])
        state = decision.request_states.get(agent.id, "pending")
        text = f"{agent.id[:8]}: slow by {request.speed_reduction_mps:g} m/s ({state})"
        outline = _closed(centre + box @ np.array([[cos, sin], [-sin, cos]]))
        markers += [Marker("requests", outline, _BLUE), Marker("requests", centre, _BLUE, text)]
    return markers


def _across(trajectory: Trajectory, time_s: float, scene: Scene) -> Floats:
    """A line across the path where the ego's front is at that time."""
    x, y, yaw = (np.interp(time_s, trajectory[:, 0], trajectory[:, k]) for k in (1, 2, 3))
    ahead, left = (
        np.array([math.cos(yaw), math.sin(yaw)]),
        np.array([-math.sin(yaw), math.cos(yaw)]),
    )
    front = np.array([x, y]) + ahead * scene.ego.length / 2
    return np.array([front + left * scene.ego.width, front - left * scene.ego.width])


def _thinned(points: Floats) -> Floats:
    count = min(len(points), _MAX_LINE_POINTS)
    return points[np.linspace(0, len(points) - 1, count).round().astype(np.int64)]


def _closed(outline: Floats) -> Floats:
    return np.concatenate([outline, outline[:1]])


def _height_m(poses: Floats, points: Floats) -> Floats:
    gaps = np.hypot(points[:, :1] - poses[:, 0], points[:, 1:] - poses[:, 1])
    heights: Floats = poses[gaps.argmin(axis=1), 2]
    return heights
