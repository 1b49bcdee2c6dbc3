"""What one cycle's answer does to a vehicle that drives it."""

from typing import NamedTuple

import numpy as np

from carve_ros.core.geometry.path import ego_path, trajectory
from carve_ros.model.arrays import Floats
from carve_ros.model.certificate import Certificate, Trajectory, ordered_motion
from carve_ros.model.scene import Scene

DEPARTURE_MPS = 0.1
_NEXT_SECOND_S = np.linspace(0.0, 1.0, 11)
_GRAVITY = {"repair": 1, "ego_repair": 1, "stop": 2, "carry_on": 3, "slow_down": 3}
_EMERGENCY = 4


class Effect(NamedTuple):
    """A cycle's part in an episode. The texts are empty where it has none."""

    action: str = ""
    """`repair`, or the fallback's action; for a lifted stop, also `proceed`"""
    change_mps: float = 0.0
    """The largest departure from the candidate's speed within the next second"""
    stop_lifted: bool = False
    rule: str = ""
    cause: str = ""
    lingers: bool = False
    """It falls back though this cycle's own answer could be driven."""

    @property
    def intervenes(self) -> bool:
        """Whether the motion to drive departs from the planner's."""
        return self.change_mps != 0

    @property
    def goes_on(self) -> bool:
        """Whether the advice is anything but to fall back."""
        return self.action in ("proceed", "repair")

    @property
    def gravity(self) -> tuple[int, float]:
        """Emergencies, then other uncertified actions, stops and repairs; each by its size."""
        return _GRAVITY.get(self.action, _EMERGENCY), abs(self.change_mps)


def effect_of(certificate: Certificate, scene: Scene | None, stop_lifted: bool) -> Effect:
    """A lifted stop stays advice, so it never intervenes.

    Where there is no scene, the candidate is taken to keep its speed.
    """
    fallback, motion = certificate.fallback.action, ordered_motion(certificate)
    if certificate.advice == "fall_back":
        action: str = fallback.kind if fallback else "brake"
    else:
        action = "proceed" if certificate.category == "satisfied" else "repair"
    rule = certificate.binding_rule or ("" if certificate.accepted else certificate.category)
    about = (rule, certificate.explanation)
    if stop_lifted:
        return Effect(action, 0.0, True, *about)
    if action == "proceed" or motion is None or not len(motion):
        return Effect()
    driven = _speeds(motion)
    changes = driven - (_speeds(trajectory(*ego_path(scene.ego))) if scene else driven[0])
    change = float(changes[np.abs(changes).argmax()])
    if not DEPARTURE_MPS < abs(change) < np.inf:
        return Effect()
    lingers = certificate.guarded and certificate.advice == "fall_back"
    return Effect(action, round(change, 2), False, *about, lingers)


def _speeds(motion: Trajectory) -> Floats:
    speeds: Floats = np.interp(_NEXT_SECOND_S, motion[:, 0], np.abs(motion[:, 4]))
    return speeds
