"""The stop for a vehicle with right of way that may move off, although the certificate holds."""

from collections.abc import Sequence
from typing import NamedTuple

from carve_ros.core.fallback import stopping
from carve_ros.core.geometry.path import motion_of
from carve_ros.core.geometry.profile import S, V
from carve_ros.core.situation import Situation
from carve_ros.core.traffic import moving_off
from carve_ros.core.traffic.assumptions import HALTED_MPS
from carve_ros.model.certificate import Action, Certificate, EgoEdit, Trajectory


class Hold(NamedTuple):
    """Whom the ego stops for, and how."""

    ids: tuple[str, ...]
    action: Action
    leaves_the_way: bool
    """The ego has halted, and nothing else keeps it or those vehicles from going."""


def hold_for(situation: Situation, certificate: Certificate, rows: Sequence[int]) -> Hold | None:
    """None if none of the agents `rows` needs waiting for, or no safe stop is left to wait at."""
    advised, edits = _advised(certificate)
    if not rows or advised is None:
        return None
    motion = motion_of(advised)
    threat = moving_off.threat(situation, motion, rows) if motion[-1, S] > 0 else None
    if threat is None:
        return None
    amounts = situation.amounts(certificate.requests)
    action = stopping.wait_short_of(situation, motion, threat.limit_m, amounts)
    if action is None:
        return None
    goes_through = motion[-1, S] > threat.limit_m + 2 * situation.scene.ego.length
    clear = (certificate.guarded or goes_through) and all(e.type != "wait" for e in edits)
    return Hold(threat.ids, action, clear and motion[0, V] < HALTED_MPS)


def _advised(certificate: Certificate) -> tuple[Trajectory | None, tuple[EgoEdit, ...]]:
    """What the certificate by itself has the ego drive, unless that is uncertified."""
    action, spare = certificate.fallback.action, certificate.fallback.ego_repair
    if action is None:
        return certificate.trajectory, certificate.ego_edits
    return action.trajectory if action.certified else None, spare.ego_edits if spare else ()
