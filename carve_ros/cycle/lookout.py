"""Gives way to a vehicle with right of way that stands, or creeps, and may move off at any time.

To wait for ever would be a standoff with a car that is parked, or is waving the ego on. So the ego
halts and offers it the way, and goes once it has left that offer for `move_off_wait_s`.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from carve_ros.model.certificate import Action, Certificate, EgoEdit, Trajectory
from carve_ros.model.config import Config
from carve_ros.motion.path import motion_of
from carve_ros.motion.profile import S, V
from carve_ros.repair import moving_off, stopping
from carve_ros.repair.explanation import may_move_off
from carve_ros.repair.scene_problem import SceneProblem

_HALTED_MPS = 0.5
_FASTER_MPS = 0.5
"""A vehicle that has gained this much since it was offered the way is taking it after all."""
_ROUNDING_S = 1e-6


class Hold(NamedTuple):
    """A stop to make although the certificate lets the ego go on."""

    ids: tuple[str, ...]
    reason: str
    action: Action


class _Offer(NamedTuple):
    since_s: float
    speed_mps: float


class Lookout:
    """Remembers how long each slow vehicle has had the way to itself."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._offers: dict[str, _Offer] = {}
        self._left: dict[str, _Offer] = {}
        """The offers that were not taken"""

    def hold(self, now_s: float, problem: SceneProblem, certificate: Certificate) -> Hold | None:
        """None if nobody needs waiting for, or if no safe stop is left to wait at."""
        situation, agents = problem.situation, problem.situation.scene.agents
        rows = {agents.ids[row]: row for row in moving_off.slow_vehicles(situation)}
        speeds = {name: max(float(agents.state[row, 3]), 0.0) for name, row in rows.items()}
        offers, self._offers = _no_faster(self._offers, speeds), {}
        self._left = _no_faster(self._left, speeds)
        watched = [row for name, row in rows.items() if name not in self._left]
        advised, edits = _advised(certificate)
        if not watched or advised is None:
            return None
        motion = motion_of(advised)
        threat = moving_off.threat(situation, motion, watched) if motion[-1, S] > 0 else None
        if threat is None:
            return None
        amounts = situation.amounts(certificate.requests)
        action = stopping.wait_short_of(situation, motion, threat.limit_m, amounts)
        if action is None:
            return None
        # While the ego too has to wait for others, so may that vehicle.
        goes_through = motion[-1, S] > threat.limit_m + 2 * situation.scene.ego.length
        clear = (certificate.guarded or goes_through) and all(e.type != "wait" for e in edits)
        for name in threat.ids if clear and motion[0, V] < _HALTED_MPS else ():
            offer = offers.get(name, _Offer(now_s, speeds[name]))
            over = now_s - offer.since_s >= self._config.move_off_wait_s - _ROUNDING_S
            (self._left if over else self._offers)[name] = offer
        return Hold(threat.ids, may_move_off(problem.name(threat.ids[0])), action)


def _no_faster(offers: Mapping[str, _Offer], speeds: Mapping[str, float]) -> dict[str, _Offer]:
    return {
        name: offer
        for name, offer in offers.items()
        if speeds.get(name, math.inf) <= offer.speed_mps + _FASTER_MPS
    }


def _advised(certificate: Certificate) -> tuple[Trajectory | None, tuple[EgoEdit, ...]]:
    """What the certificate by itself has the ego drive, unless that is uncertified."""
    action, spare = certificate.fallback.action, certificate.fallback.ego_repair
    if action is None:
        return certificate.trajectory, certificate.ego_edits
    return action.trajectory if action.certified else None, spare.ego_edits if spare else ()
