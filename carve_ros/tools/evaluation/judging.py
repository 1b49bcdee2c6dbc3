"""Holds one certificate against the true roles and against what the drivers did."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from carve_ros.core.scene_problem import SceneProblem
from carve_ros.core.situation import violated
from carve_ros.core.view import conflict_views
from carve_ros.model.certificate import Certificate
from carve_ros.model.config import Config
from carve_ros.model.scene import ROLES, Role, Scene
from carve_ros.tools.evaluation.mining import Episode

MEASURABLE_MPS = 0.25
"""A driver who slows by less has shown no response."""
SAME_MAGNITUDE_MPS = 1.0


@dataclass(frozen=True, slots=True)
class Judgement:
    """What the metrics count. None means that a question does not apply to the certificate."""

    category: str
    accepted: bool
    cost: float | None
    latency_ms: float
    priority_false_positive: bool
    cpa: bool | None
    bcr: bool | None
    fallback: bool | None
    any_fallback: bool | None
    any_fallback_if_able: bool | None
    """Only for an ego that could still stop at the onset"""
    guarded: bool | None
    rha_type: bool | None
    rha_magnitude: bool | None


def judge(
    episode: Episode, scene: Scene, config: Config, certificate: Certificate, latency_ms: float
) -> Judgement:
    """`certificate` was made from `scene` and `config`, which a method may have changed."""
    roles = {conflict.agent_id: conflict.role for conflict in episode.conflicts}
    if unknown := amounts_asked(certificate).keys() - roles.keys():
        # Other settings bring others into conflict. In doubt they have priority.
        views = conflict_views(episode.scene, config)
        roles = dict.fromkeys(unknown, ROLES[0]) | {v.agent_id: v.role for v in views} | roles
    cooperative, fallback = bool(certificate.requests), certificate.fallback
    any_fallback = bool(fallback.ego_repair or fallback.stop) if cooperative else None
    same_type, same_magnitude = _agreement(episode, certificate)
    return Judgement(
        category=certificate.category,
        accepted=certificate.accepted,
        cost=certificate.cost.total if certificate.accepted else None,
        latency_ms=latency_ms,
        priority_false_positive=any(roles[r.agent_id] == "priority" for r in certificate.requests),
        cpa=_within_envelopes(episode, certificate),
        bcr=is_blame_consistent(scene, config, certificate, roles) if cooperative else None,
        fallback=fallback.ego_repair is not None if cooperative else None,
        any_fallback=any_fallback,
        any_fallback_if_able=any_fallback if episode.could_stop(config) else None,
        guarded=certificate.guarded if cooperative else None,
        rha_type=same_type,
        rha_magnitude=same_magnitude,
    )


def _within_envelopes(episode: Episode, certificate: Certificate) -> bool | None:
    inside = [
        slowed <= request.envelope_mps
        for request in certificate.requests
        if (slowed := -float(episode.speed_changes_mps(request.agent_id).min())) >= MEASURABLE_MPS
    ]
    return all(inside) if inside else None


def _agreement(episode: Episode, certificate: Certificate) -> tuple[bool | None, bool | None]:
    """Whether the same party gave way as in the recording, and by about as much."""
    asked = amounts_asked(certificate).get(episode.agent.id)
    ego_changes = episode.speed_changes_mps(episode.ego.id)
    if asked is not None:
        ego_first, error = True, asked + episode.speed_changes_mps(episode.agent.id).min()
    elif not certificate.ego_edits or certificate.trajectory is None:
        return None, None
    elif certificate.ego_edits[0].type == "speed_up":
        ego_first, error = True, certificate.ego_edits[0].amount - ego_changes.max()
    else:
        speeds = certificate.trajectory[:, 4]
        ego_first, error = False, speeds.min() - speeds[0] - ego_changes.min()
    same = ego_first == episode.ego_passed_first
    return same, same and bool(abs(error) <= SAME_MAGNITUDE_MPS)


def amounts_asked(certificate: Certificate) -> dict[str, float]:
    """The speed reduction of each agent that is asked."""
    return {request.agent_id: request.speed_reduction_mps for request in certificate.requests}


def duty_pairs(roles: Mapping[str, Role]) -> Iterator[tuple[str, str]]:
    """Each pair of agents with distinct duties, the lower duty first."""
    for lower, higher in itertools.permutations(roles, 2):
        if ROLES.index(roles[lower]) < ROLES.index(roles[higher]):
            yield lower, higher


def is_blame_consistent(
    scene: Scene, config: Config, certificate: Certificate, roles: Mapping[str, Role]
) -> bool:
    """No agent is asked more than one of higher duty that it could exchange requests with."""
    asked = amounts_asked(certificate)
    inverted = [(a, b) for a, b in duty_pairs(roles) if asked.get(a, 0) > asked.get(b, 0)]
    if not inverted:
        return True
    problem = SceneProblem(scene, config)
    situation, plans = problem.situation, problem.plans
    motion = plans.motions[plans.edits.index(certificate.ego_edits)]
    agents = situation.scene.agents
    speeds = dict(zip(agents.ids, agents.state[:, 3].tolist(), strict=True))
    for lower, higher in inverted:
        if asked[lower] <= config.envelope_mps(roles[higher], speeds.get(higher, 0.0)):
            swapped = asked | {lower: asked.get(higher, 0.0), higher: asked[lower]}
            amounts = np.array([swapped.get(name, 0.0) for name in agents.ids])
            if not violated(situation.margins(motion, amounts, mending=True)).any():
                return False
    return True
