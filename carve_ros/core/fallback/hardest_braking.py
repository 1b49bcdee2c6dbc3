"""The fallback for a cycle whose input cannot be used: the hardest braking, along a known path."""

import numpy as np

from carve_ros.core.geometry.path import ego_path, trajectory
from carve_ros.core.geometry.profile import V
from carve_ros.core.geometry.response import hardest_stop
from carve_ros.errors import InputError
from carve_ros.model.certificate import Action, Trajectory
from carve_ros.model.config import Config
from carve_ros.model.scene import Ego
from carve_ros.model.validation import check_ego
from carve_ros.model.vehicle import Vehicle


def hardest_braking(ego: Ego | None, config: Config) -> Action:
    """It has no trajectory if the ego's path is unknown or is itself what cannot be used."""
    if ego is None:
        return Action("brake", None)
    try:
        check_ego(ego)
    except InputError:
        return Action("brake", None)
    poses, motion = ego_path(ego)
    braking = hardest_stop(motion, Vehicle.of(config, motion[0, V]))
    return Action("brake", trajectory(poses, braking))


def moved_on(ego: Ego, seconds: float) -> Ego | None:
    """The ego that much further along its candidate; None once that has run out.

    An ego that has been braking is not as far along, so a stop from here never lies behind it.
    """
    rows: Trajectory = trajectory(*ego_path(ego))
    later = rows[rows[:, 0] > seconds + 1e-3]
    if not len(later) and rows[-1, 4] > 0:
        return None
    now = [np.interp(seconds, rows[:, 0], column) for column in rows.T]
    _, x, y, yaw, speed = np.vstack((now, later if len(later) else now)).T
    return Ego(ego.length, ego.width, x, y, speed, yaw)
