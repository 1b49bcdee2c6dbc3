"""Runs every method on one episode, and checks the integrity of the answers."""

import json
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace

from carve_ros.core.certify import certify
from carve_ros.core.rules import LINE_RULES
from carve_ros.io.files.certificate import certificate_to_json
from carve_ros.io.files.scene import scene_from_dict, scene_to_dict
from carve_ros.model.certificate import Certificate
from carve_ros.model.config import Config
from carve_ros.model.scene import MOTOR_KINDS, Scene
from carve_ros.tools.evaluation.judging import Judgement, judge
from carve_ros.tools.evaluation.methods import VERIFIED, Method
from carve_ros.tools.evaluation.mining import Episode
from carve_ros.verifier.verify import verify


@dataclass(frozen=True, slots=True)
class Trial:
    """One episode's facts, and each method's and sweep's result."""

    name: str
    location: str
    recording: str
    ego_id: str
    agent_id: str
    frame: int
    agent_kind: str
    role: str
    role_source: str
    agents: int
    """How many veto the candidate"""
    priority_veto: str
    """Who with priority is among them: a key of `PRIORITY_VETOES`"""
    road_rule: str
    """A rule of the road that the candidate breaks too, and that no request mends; else none"""
    ego_passed_first: bool
    explanation: str
    replays: bool
    rejections: Mapping[str, str]
    """By method, why the verifier rejects its accepted certificate"""
    results: Mapping[str, Judgement]

    @property
    def false_veto(self) -> bool:
        """The drivers resolved it, as in every episode, and the ego alone cannot."""
        return not self.results["ego_only_exact"].accepted


PRIORITY_VETOES = ("mined_agent", "pedestrian", "other_vehicle", "lead_car", "nobody")
"""The first that applies is taken."""


def episode_name(episode: Episode, location: str, recording: str) -> str:
    """Unique in a data set, and fit for a file's name."""
    ego = "".join(c if c.isalnum() else f"%{ord(c):x}" for c in episode.ego.id)
    return f"{location}_{recording}_ego{ego}_frame{episode.frame}"


def run_trial(
    episode: Episode, location: str, recording: str, methods: Mapping[str, Method]
) -> Trial:
    """Certify, judge, verify and replay."""
    results, certificates, rejections = {}, {}, {}
    for name, method in methods.items():
        scene = method.scene(episode)
        start = time.perf_counter()
        certificate = certificates[name] = certify(scene, method.config, solver=method.solver)
        latency_ms = 1e3 * (time.perf_counter() - start)
        results[name] = judge(episode, scene, method.config, certificate, latency_ms)
        checked = name in VERIFIED and certificate.accepted
        if checked and (reasons := verify(scene, certificate, method.config).reasons):
            rejections[name] = "; ".join(reasons)
    own = next(c for c in episode.conflicts if c.agent_id == episode.agent.id)
    return Trial(
        name=episode_name(episode, location, recording),
        location=location,
        recording=recording,
        ego_id=episode.ego.id,
        agent_id=episode.agent.id,
        frame=episode.frame,
        agent_kind=episode.agent.kind,
        role=own.role,
        role_source=own.role_source,
        agents=len({c.agent_id for c in episode.conflicts if c.violated}),
        priority_veto=_priority_veto(episode),
        road_rule=_road_rule(certificates["carve_greedy"]),
        ego_passed_first=episode.ego_passed_first,
        explanation=certificates["carve_greedy"].explanation,
        replays=replays(
            episode.scene, methods["carve_greedy"].config, certificates["carve_greedy"]
        ),
        rejections=rejections,
        results=results,
    )


def _road_rule(certificate: Certificate) -> str:
    broken = {margin.rule for margin in certificate.margins if margin.before < 0}
    return next((rule.name for rule in LINE_RULES if rule.name in broken), "none")


def _priority_veto(episode: Episode) -> str:
    found = {"nobody"}
    for conflict in episode.conflicts:
        if conflict.violated and conflict.role == "priority":
            if conflict.agent_id == episode.agent.id:
                found.add("mined_agent")
            elif episode.recording.tracks[conflict.agent_id].kind not in MOTOR_KINDS:
                found.add("pedestrian")
            else:
                found.add("lead_car" if conflict.kind == "lead" else "other_vehicle")
    return min(found, key=PRIORITY_VETOES.index)


def replays(scene: Scene, config: Config, certificate: Certificate) -> bool:
    """Whether the scene, saved and read back, gives the saved certificate to the last digit."""
    saved = certificate_to_json(certificate)
    read = scene_from_dict(json.loads(json.dumps(scene_to_dict(replace(scene, map=None)))))
    assert isinstance(read, Scene)
    again = certify(replace(read, map=scene.map), config, solver=certificate.solver)
    return certificate_to_json(again) == saved
