"""Stands in for Autoware's messages and its controller. None of this is Autoware."""

import math
from collections.abc import Mapping

import numpy as np

from carve_ros.io.wire import topics
from carve_ros.io.wire.content import Plan
from carve_ros.io.wire.typestore import header_message, message, serialize
from carve_ros.model.arrays import Floats
from carve_ros.model.certificate import Trajectory
from carve_ros.model.scene import Agents, Ego
from carve_ros.nodes.pipeline.settings import Settings
from carve_ros.tools.simulation.itinerary import LENGTH_M, SPACING_M, WIDTH_M, Itinerary

SETTINGS = Settings(
    candidate_type=topics.AUTOWARE_TRAJECTORY_TYPE,
    objects_type=topics.AUTOWARE_TRACKED_TYPE,
    gate=True,
    wheel_base=LENGTH_M - 1.9,
    front_overhang=0.9,
    rear_overhang=1.0,
    wheel_tread=WIDTH_M - 0.2,
    left_overhang=0.1,
    right_overhang=0.1,
)
_BEHIND_M, _DENSE_M, _AHEAD_M = 5.0, 40.0, 200.0
_SAME_SPOT_M = 0.02
_CAR, _HEADING_AVAILABLE = 1, 2
_PERCEPTION, _GEOMETRY = "autoware_perception_msgs/msg/", "geometry_msgs/msg/"
_NO_COVARIANCE = np.zeros(36)


def axle_pose(ego: Ego) -> tuple[float, float, float]:
    """x, y and yaw of the rear axle, where a candidate begins."""
    assert ego.yaw is not None
    yaw, back_m = float(ego.yaw[0]), SETTINGS.axle_to_centre_m
    return ego.x[0] - back_m * math.cos(yaw), ego.y[0] - back_m * math.sin(yaw), yaw


def plan_of(ego: Ego, itinerary: Itinerary, stamp_ns: int) -> Plan:
    """The candidate as the rule-based stack would send it: of the rear axle and with no times,
    from behind the ego, and on past a stop with speeds of zero.
    """
    road, driven = itinerary.x + 1j * itinerary.y, ego.x + 1j * ego.y
    own_m = np.append(0.0, np.abs(np.diff(driven)).cumsum())
    first_m = _along_m(road, itinerary.along_m, driven[0])
    own_m += first_m
    grid = itinerary.along_m
    dense = (grid > first_m - _BEHIND_M) & (grid < first_m + _DENSE_M)
    beyond = (grid > own_m[-1]) & (ego.speed[-1] == 0) & (np.arange(len(grid)) % 4 == 0)
    extra = np.append(-SPACING_M * np.arange(3.0, 0.0, -1), grid[dense | beyond])
    extra = extra[extra > first_m - _BEHIND_M]
    extra = extra[np.abs(extra[:, None] - own_m).min(axis=1) > _SAME_SPOT_M]
    along = np.unique(np.concatenate((own_m, extra)))
    along = along[along < first_m + _AHEAD_M]
    yaw = np.interp(along, grid, itinerary.yaw)
    back_m = SETTINGS.axle_to_centre_m - np.minimum(along, 0.0)
    axle = np.interp(along, grid, road) - back_m * np.exp(1j * yaw)
    poses, rates = np.zeros((len(along), 7)), np.zeros((len(along), 6))
    poses[:, (0, 1, 5, 6)] = np.transpose((axle.real, axle.imag, np.sin(yaw / 2), np.cos(yaw / 2)))
    rates[:, 0] = np.sqrt(np.interp(along, own_m, ego.speed**2))
    return Plan(stamp_ns, "map", "", np.zeros(len(along)), poses, rates)


def followed(plan: Plan, x: float, y: float) -> Trajectory:
    """Times and speeds of a controller that goes by position, and halts at the first zero."""
    place, speed = plan.poses[:, 0] + 1j * plan.poses[:, 1], plan.rates[:, 0]
    along = np.append(0.0, np.abs(np.diff(place)).cumsum())
    here_m = _along_m(place, along, complex(x, y))
    ahead = along > here_m + _SAME_SPOT_M
    speeds = np.append(math.sqrt(np.interp(here_m, along, speed**2)), speed[ahead])
    along = np.append(here_m, along[ahead])
    end = int(np.append(speeds[1:], 0.0).argmin()) + 2
    speeds, along = speeds[:end], along[:end]
    rows = np.zeros((len(speeds), 5))
    rows[1:, 0] = np.cumsum(2 * np.diff(along) / np.maximum(speeds[1:] + speeds[:-1], 1e-6))
    rows[:, 4] = speeds
    return rows


def _along_m(line: Floats, along_m: Floats, point: complex) -> float:
    steps, offsets = np.diff(line), point - line[:-1]
    share = np.clip((offsets * steps.conj()).real / np.maximum(np.abs(steps) ** 2, 1e-12), 0, 1)
    row = int(np.abs(offsets - share * steps).argmin())
    return float(along_m[row] + share[row] * (along_m[row + 1] - along_m[row]))


def _placed(x: float, y: float, yaw: float) -> object:
    turn = message(_GEOMETRY + "Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
    pose = message(_GEOMETRY + "Pose", message(_GEOMETRY + "Point", x, y, 0.0), turn)
    return message(_GEOMETRY + "PoseWithCovariance", pose, _NO_COVARIANCE)


def _forward(kind: str, rate: float) -> object:
    linear, angular = (message(_GEOMETRY + "Vector3", x, 0.0, 0.0) for x in (rate, 0.0))
    value = message(_GEOMETRY + kind, linear, angular)
    return message(f"{_GEOMETRY}{kind}WithCovariance", value, _NO_COVARIANCE)


def encode_odometry(stamp_ns: int, ego: Ego) -> bytes:
    """Where the candidate begins, as a nav_msgs/Odometry."""
    state = (_placed(*axle_pose(ego)), _forward("Twist", float(ego.speed[0])))
    header = header_message(stamp_ns, "map")
    return serialize(message(topics.ODOMETRY_TYPE, header, "base_link", *state))


def encode_cars(stamp_ns: int, agents: Agents, numbers: Mapping[str, int]) -> bytes:
    """Autoware's TrackedObjects. Each track's number is its UUID."""
    car, steady = [message(_PERCEPTION + "ObjectClassification", _CAR, 1.0)], _forward("Accel", 0.0)
    no_outline, objects = message(_GEOMETRY + "Polygon", []), []
    for name, (x, y, yaw, speed, *size) in zip(agents.ids, agents.state.tolist(), strict=True):
        uuid = np.frombuffer(numbers[name].to_bytes(16, "little"), np.uint8)
        state = (_placed(x, y, yaw), _forward("Twist", speed), steady, _HEADING_AVAILABLE, False)
        fields = (
            *(message("unique_identifier_msgs/msg/UUID", uuid), 1.0, car),
            message(_PERCEPTION + "TrackedObjectKinematics", *state),
            message(
                _PERCEPTION + "Shape", 0, no_outline, message(_GEOMETRY + "Vector3", *size, 1.5)
            ),
        )
        objects.append(message(_PERCEPTION + "TrackedObject", *fields))
    header = header_message(stamp_ns, "map")
    return serialize(message(topics.AUTOWARE_TRACKED_TYPE, header, objects))
