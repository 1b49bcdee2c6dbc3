"""The agents' kinds, and what the caller and tracking say of each, as one table."""

import numpy as np

from carve_ros.core.traffic.conduct import ENTITLED, GIVES_WAY, UNRULED
from carve_ros.model.arrays import Records
from carve_ros.model.scene import KINDS, MOTOR_KINDS, Scene

MEMBER = np.dtype(
    [
        ("acceleration", np.float64),
        ("duty", np.int64),  # As declared; -1 where the caller declares none
        ("motor", np.bool_),
        ("wide", np.bool_),  # It cannot slip past another vehicle in the lane.
        ("cycles", np.bool_),
        ("walks", np.bool_),
        ("staying", np.bool_),
        ("has_path", np.bool_),
    ],
    align=True,
)
_DECLARED = {"priority": ENTITLED, "equal": UNRULED, "yielding": GIVES_WAY}
_CODE = {kind: code for code, kind in enumerate(KINDS)}
_OF_KIND = np.zeros(len(KINDS), MEMBER)
_OF_KIND["duty"] = -1
_OF_KIND["motor"] = _OF_KIND["wide"] = [kind in MOTOR_KINDS for kind in KINDS]
_OF_KIND["wide"][_CODE["motorcycle"]] = False
_OF_KIND["cycles"][_CODE["bicycle"]] = _OF_KIND["walks"][_CODE["pedestrian"]] = True


def crowd_of(scene: Scene) -> Records:
    """A `MEMBER` for each agent."""
    agents = scene.agents
    crowd: Records = _OF_KIND.take([_CODE[kind] for kind in agents.kinds])
    if scene.accelerations:
        crowd["acceleration"] = [scene.accelerations.get(name, 0.0) for name in agents.ids]
    if agents.roles:
        crowd["duty"] = [_DECLARED.get(agents.roles.get(name, ""), -1) for name in agents.ids]
    if scene.staying:
        crowd["staying"] = [name in scene.staying for name in agents.ids]
    if agents.paths:
        crowd["has_path"] = [name in agents.paths for name in agents.ids]
    return crowd
