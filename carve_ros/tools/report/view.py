"""Lays out a scene and its certificate as plain lists, which the page and the picture both draw."""

import math
from collections.abc import Sequence
from typing import Any, TypedDict

import numpy as np

from carve_ros.core.geometry.path import ego_path, trajectory
from carve_ros.core.view import conflict_views
from carve_ros.model.arrays import Floats
from carve_ros.model.certificate import Certificate
from carve_ros.model.config import Config
from carve_ros.model.conflict_view import ConflictView
from carve_ros.model.scene import Agent, Scene
from carve_ros.tools.report import facts, motions

Rows = list[list[float]]

_HORIZON_S = (6.0, 25.0)
_BORDER_M = 12.0
_MOST_BYSTANDERS = 80
_MOST_CONFLICTS = 40


class SceneView(TypedDict):
    """Positions count from `origin`, where the ego is. Boxes are x0, y0, x1, y1."""

    origin: list[float]
    extent: list[float]
    horizon_s: float
    ego: dict[str, float]
    motions: dict[str, Rows]
    """The ego's, named as in `style.MOTIONS`: rows of t, x, y, yaw, speed, distance"""
    advised: str
    marks: list[dict[str, Any]]
    agents: list[dict[str, Any]]
    conflicts: list[dict[str, Any]]
    diagram: dict[str, Any]
    margins: list[list[str]]
    repair: list[tuple[str, str]]


def scene_view(
    scene: Scene, certificate: Certificate, config: Config, exact: Certificate | None = None
) -> SceneView:
    """`exact` is a second opinion, whose repair is drawn where it differs."""
    conflicts = _by_urgency(conflict_views(scene, config), certificate)
    layout = _Layout(scene, certificate, config, conflicts[:_MOST_CONFLICTS])
    ego_motions = layout.ego_motions(exact)
    preferred = ("action", "stop") if certificate.advice == "fall_back" else ("certified",)
    return SceneView(
        origin=layout.origin.tolist(),
        extent=layout.extent(),
        horizon_s=layout.horizon_s,
        ego={"length": scene.ego.length, "width": scene.ego.width},
        motions={name: layout.timed(motion) for name, motion in ego_motions.items()},
        advised=next((name for name in preferred if name in ego_motions), "candidate"),
        marks=layout.marks(ego_motions.get("stop")),
        agents=[layout.agent(agent) for agent in layout.agents.values()],
        conflicts=[layout.conflict(conflict) for conflict in reversed(layout.conflicts)],
        diagram=layout.diagram(),
        margins=facts.margin_rows(certificate, conflicts),
        repair=list(facts.repair_rows(certificate)),
    )


def _by_urgency(conflicts: list[ConflictView], certificate: Certificate) -> list[ConflictView]:
    """The binding conflict first, then the other violated ones, then the tightest."""
    binding = [margin for margin in certificate.margins if margin.rule == certificate.binding_rule]
    agent_id = min(binding, key=lambda margin: margin.before).agent_id if binding else None
    in_lane = certificate.binding_rule == "following_gap"

    def urgency(c: ConflictView) -> tuple[bool, bool, bool, float]:
        gap_s = max(c.agent_s[0] - c.ego_s[1], c.ego_s[0] - c.agent_s[1])
        other_kind = (c.kind == "crossing") == in_lane
        return not c.violated, c.agent_id != agent_id, other_kind, gap_s

    return sorted(conflicts, key=urgency)


def _rows(values: Floats) -> Rows:
    rows: Rows = values.round(2).tolist()
    return rows


class _Layout:
    """One scene's parts, given its conflicts with the binding one first."""

    def __init__(
        self,
        scene: Scene,
        certificate: Certificate,
        config: Config,
        conflicts: Sequence[ConflictView],
    ) -> None:
        self.scene, self.certificate, self.config = scene, certificate, config
        self.conflicts = conflicts
        self.origin = np.array([scene.ego.x[0], scene.ego.y[0]], dtype=np.float64)
        self.requests = {request.agent_id: request for request in certificate.requests}
        self.conflict_of = {conflict.agent_id: conflict for conflict in reversed(conflicts)}
        self.agents = self._drawn_agents()
        self.path = trajectory(*ego_path(scene.ego))
        self.horizon_s = self._horizon_s()
        candidate = motions.sampled(self.path, self.horizon_s)
        assert candidate is not None  # The scene has been checked.
        self.candidate = candidate

    def _drawn_agents(self) -> dict[str, Agent]:
        agents = self.scene.agents
        nearest = np.argsort(np.hypot(*(agents.state[:, :2] - self.origin).T), kind="stable")
        return {
            agents.ids[index]: agents[index]
            for rank, index in enumerate(nearest.tolist())
            if rank < _MOST_BYSTANDERS or agents.ids[index] in self.conflict_of
        }

    def _horizon_s(self) -> float:
        times = [0.0]
        for conflict in self.conflicts[:1]:
            name = conflict.agent_id
            drive = motions.drive_of(self.agents[name], self.config, self.requests.get(name))
            if conflict.kind == "crossing":
                times += [*conflict.ego_s, *conflict.agent_s, *motions.occupied_s(conflict, drive)]
            else:
                times += [conflict.ego_s[0] + 3, conflict.agent_s[0] + 3]
        if stop := self.certificate.fallback.stop:
            times += stop.trajectory[-1:, 0].tolist()
        latest = max(time for time in times if time < _HORIZON_S[1])
        return float(np.clip(math.ceil(latest + 2), *_HORIZON_S))

    def timed(self, motion: Floats) -> Rows:
        moved = motion.copy()
        moved[:, 1:3] -= self.origin
        return _rows(moved)

    def ego_motions(self, exact: Certificate | None) -> dict[str, Floats]:
        certificate, fallback = self.certificate, self.certificate.fallback
        differs = exact is not None and exact.ego_edits != certificate.ego_edits
        repair, action = fallback.ego_repair, fallback.action
        trajectories = {
            "certified": certificate.trajectory,
            "exact": exact.trajectory if exact and differs else None,
            "ego_repair": repair.trajectory if repair and certificate.requests else None,
            "stop": fallback.stop.trajectory if fallback.stop else None,
            "action": action.trajectory if action else None,
        }
        drawn = {name: motions.sampled(t, self.horizon_s) for name, t in trajectories.items()}
        return {"candidate": self.candidate} | {k: v for k, v in drawn.items() if v is not None}

    def marks(self, motion: Floats | None) -> list[dict[str, Any]]:
        stop = self.certificate.fallback.stop
        if stop is None or motion is None:
            return []
        times = {"commit": stop.commit_by_s, "stop": float(stop.trajectory[-1, 0])}
        rows = {
            name: np.array([[np.interp(time, motion[:, 0], column) for column in motion.T]])
            for name, time in times.items()
            if 0 <= time <= self.horizon_s
        }
        texts = {"commit": facts.deadline_text(times["commit"]), "stop": f"{times['stop']:.1f} s"}
        return [
            {"name": name, "time": texts[name], "motion": "stop", "row": self.timed(row)[0]}
            for name, row in rows.items()
        ]

    def _motion_of(self, agent: Agent, *, asked: bool) -> Floats:
        if agent.id not in self.conflict_of:
            return motions.straight_on(agent, self.horizon_s)
        drive = motions.drive_of(agent, self.config, self.requests[agent.id] if asked else None)
        return motions.along_route(agent, self.conflict_of[agent.id].route, drive, self.horizon_s)

    def agent(self, agent: Agent) -> dict[str, Any]:
        request, label = self.requests.get(agent.id), facts.short_id(agent.id)
        return {
            "label": f"{label} −{request.speed_reduction_mps:g} m/s" if request else label,
            "caption": f"{agent.kind} {agent.id} at {abs(agent.speed):.1f} m/s",
            "part": "asked" if request else "involved" if agent.id in self.conflict_of else "other",
            "length": round(agent.length, 2),
            "width": round(agent.width, 2),
            "free": self.timed(self._motion_of(agent, asked=False)),
            "asked": self.timed(self._motion_of(agent, asked=True)) if request else None,
        }

    def conflict(self, conflict: ConflictView) -> dict[str, Any]:
        route = conflict.route if len(conflict.route) <= 60 else conflict.route[::2]
        return {
            "caption": f"{conflict.kind} with {conflict.agent_id}, role {conflict.role}",
            "violated": conflict.violated,
            "zone": _rows(conflict.zone - self.origin),
            "route": _rows(route - self.origin),
        }

    def extent(self) -> list[float]:
        """The ego, the next seconds of its way, and the conflicts that matter with their agents."""
        points = [self.candidate[self.candidate[:, 0] <= 4, 1:3]]
        telling = [c for c in self.conflicts if c.violated or c.agent_id in self.requests]
        for conflict in telling or self.conflicts[:1]:
            agent = self.agents[conflict.agent_id]
            zone = conflict.zone if conflict.kind == "crossing" else conflict.zone[:1]
            points += [zone, np.array([[agent.x, agent.y]])]
        cloud = np.vstack(points) - self.origin
        return _rows(np.hstack((cloud.min(0) - _BORDER_M, cloud.max(0) + _BORDER_M))[None])[0]

    def diagram(self) -> dict[str, Any]:
        top_m = max(float(self.candidate[-1, 5]), 10.0)
        if not self.conflicts:
            return {"title": "Space and time: no conflict", "areas": {}, "top_m": round(top_m)}
        conflict = self.conflicts[0]
        areas = self._zone(conflict) if conflict.kind == "crossing" else self._band(conflict)
        reach_m = (
            conflict.ego_m[1] if conflict.kind == "crossing" else conflict.ego_m[0] + top_m / 2
        )
        which = f"the {'binding' if conflict.violated else 'tightest'} conflict, {conflict.kind}"
        return {
            "title": f"Space and time: {which} with {facts.short_id(conflict.agent_id)}",
            "areas": {name: _rows(outline) for name, outline in areas.items() if len(outline)},
            "top_m": round(min(1.4 * min(reach_m, 1e4) + 8, max(top_m, conflict.ego_m[0] + 15))),
        }

    def _zone(self, conflict: ConflictView) -> dict[str, Floats]:
        config, spans = self.config, {"blocked": conflict.agent_s}
        if request := self.requests.get(conflict.agent_id):
            drive = motions.drive_of(self.agents[conflict.agent_id], config, request)
            spans["yielded"] = motions.occupied_s(conflict, drive)
        before_s, after_s = config.time_gap_ego_first_s, config.time_gap_ego_second_s
        for name, (entry_s, exit_s) in list(spans.items()):
            spans[f"{name}_gap"] = (entry_s - before_s, exit_s + after_s)
        near, far = conflict.ego_m
        return {
            name: np.clip([(begin, near), (end, near), (end, far), (begin, far)], -1e3, 1e3)
            for name, (begin, end) in spans.items()
        }

    def _band(self, conflict: ConflictView) -> dict[str, Floats]:
        agent, path = self.agents[conflict.agent_id], self.path[:, 1:3]
        cases = {"blocked": False} | ({"yielded": True} if agent.id in self.requests else {})
        return {
            name: motions.shared_lane_band(
                self._motion_of(agent, asked=asked), agent, path, self.scene.ego
            )
            for name, asked in cases.items()
        }
