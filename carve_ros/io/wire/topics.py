"""The one table of topic names, types and QoS. Relative names follow the node's namespace."""

from dataclasses import dataclass
from typing import Literal

InputRole = Literal["candidate", "objects", "odometry", "signals", "factors"]

CANDIDATE_TYPE = "carve_ros/msg/CandidateManeuver"
OBJECTS_TYPE = "carve_ros/msg/TrackedObjects"
ODOMETRY_TYPE = "nav_msgs/msg/Odometry"
ACCELERATION_TYPE = "geometry_msgs/msg/AccelWithCovarianceStamped"
AUTOWARE_TRAJECTORY_TYPE = "autoware_planning_msgs/msg/Trajectory"
AUTOWARE_CANDIDATES_TYPE = "autoware_internal_planning_msgs/msg/CandidateTrajectories"
AUTOWARE_TRACKED_TYPE = "autoware_perception_msgs/msg/TrackedObjects"
AUTOWARE_PREDICTED_TYPE = "autoware_perception_msgs/msg/PredictedObjects"
AUTOWARE_SIGNALS_TYPE = "autoware_perception_msgs/msg/TrafficLightGroupArray"
AUTOWARE_FACTORS_TYPE = "autoware_internal_planning_msgs/msg/PlanningFactorArray"
AUTO_TRAJECTORY_TYPE = "autoware_auto_planning_msgs/msg/Trajectory"
AUTO_TRACKED_TYPE = "autoware_auto_perception_msgs/msg/TrackedObjects"
AUTO_PREDICTED_TYPE = "autoware_auto_perception_msgs/msg/PredictedObjects"

INPUT_TYPES: dict[InputRole, tuple[str, ...]] = {
    "candidate": (
        CANDIDATE_TYPE,
        AUTOWARE_TRAJECTORY_TYPE,
        AUTOWARE_CANDIDATES_TYPE,
        AUTO_TRAJECTORY_TYPE,
    ),
    "objects": (
        OBJECTS_TYPE,
        AUTOWARE_TRACKED_TYPE,
        AUTOWARE_PREDICTED_TYPE,
        AUTO_TRACKED_TYPE,
        AUTO_PREDICTED_TYPE,
    ),
    "odometry": (ODOMETRY_TYPE,),
    "signals": (AUTOWARE_SIGNALS_TYPE,),
}
"""The types of each input but the factors, whose type every planning module has."""


@dataclass(frozen=True, slots=True)
class Qos:
    """Keep-last history of `depth`; latched means transient-local."""

    reliable: bool
    latched: bool
    depth: int


@dataclass(frozen=True, slots=True)
class Topic:
    """For an input, `qos` is the certifier's subscription; for an output, the publisher."""

    name: str
    type: str
    qos: Qos


# A best-effort subscription connects to every publisher. Candidates queue a little, so that those
# that are overtaken can be counted.
_NEWEST = Qos(reliable=False, latched=False, depth=1)
_COUNTED = Qos(reliable=False, latched=False, depth=16)
STREAM = Qos(reliable=True, latched=False, depth=100)
"""Also what a player should publish the inputs with, so that a recorder loses none."""
_LATEST = Qos(reliable=True, latched=False, depth=1)
_LATCHED = Qos(reliable=True, latched=True, depth=1)

CANDIDATE = Topic("carve/candidate", CANDIDATE_TYPE, _COUNTED)
OBJECTS = Topic("carve/objects", OBJECTS_TYPE, _NEWEST)
ODOMETRY = Topic("carve/odometry", ODOMETRY_TYPE, _NEWEST)
SIGNALS = Topic("carve/signals", AUTOWARE_SIGNALS_TYPE, _NEWEST)
FACTORS = Topic("carve/factors", AUTOWARE_FACTORS_TYPE, _NEWEST)
ACCELERATION = Topic("carve/acceleration", ACCELERATION_TYPE, _NEWEST)
"""It is optional. A certificate holds the value that it used, so an audit does not need it."""
OPERATION_MODE = Topic(
    "/api/operation_mode/state", "autoware_adapi_v1_msgs/msg/OperationModeState", _LATCHED
)
"""It says who drives, and is no part of a scene."""
INPUTS: dict[InputRole, Topic] = {
    "candidate": CANDIDATE,
    "objects": OBJECTS,
    "odometry": ODOMETRY,
    "signals": SIGNALS,
    "factors": FACTORS,
}

CERTIFICATE = Topic("carve/certificate", "carve_ros/msg/Certificate", STREAM)
FALLBACK = Topic("carve/fallback", "carve_ros/msg/Fallback", STREAM)
TRAJECTORY = Topic("carve/repaired_trajectory", "carve_ros/msg/RepairedTrajectory", STREAM)
MOTION = Topic("carve/trajectory", TRAJECTORY.type, STREAM)
"""What to drive now, whatever the advice"""
STATUS = Topic("carve/status", "carve_ros/msg/Status", STREAM)
CONFIGURATION = Topic("carve/configuration", "carve_ros/msg/Configuration", Qos(True, True, 16))
MAP = Topic("carve/map", "carve_ros/msg/MapArchive", _LATCHED)
MARKERS = Topic("carve/markers", "visualization_msgs/msg/MarkerArray", _LATEST)
DIAGNOSTICS = Topic("/diagnostics", "diagnostic_msgs/msg/DiagnosticArray", Qos(True, False, 10))

AUTOWARE_REPAIRED = Topic("carve/autoware/repaired_trajectory", AUTOWARE_TRAJECTORY_TYPE, STREAM)
AUTOWARE_FALLBACK = Topic("carve/autoware/fallback_trajectory", AUTOWARE_TRAJECTORY_TYPE, STREAM)
GATE = Topic("carve/autoware/trajectory", AUTOWARE_TRAJECTORY_TYPE, _LATEST)
OUR_FACTORS = Topic("/planning/planning_factors/carve", AUTOWARE_FACTORS_TYPE, _LATEST)
VELOCITY_LIMIT = Topic(
    "/planning/scenario_planning/max_velocity_candidates",
    "autoware_internal_planning_msgs/msg/VelocityLimit",
    _LATCHED,
)
CLEAR_VELOCITY_LIMIT = Topic(
    "/planning/scenario_planning/clear_velocity_limit",
    "autoware_internal_planning_msgs/msg/VelocityLimitClearCommand",
    _LATCHED,
)

FINDING = Topic("carve/audit/finding", "carve_ros/msg/Finding", Qos(True, True, 1000))
SUMMARY = Topic("carve/audit/summary", "carve_ros/msg/Summary", Qos(True, True, 100))

AUTOWARE_NAMES = {
    AUTOWARE_TRAJECTORY_TYPE: "/planning/trajectory",
    AUTOWARE_CANDIDATES_TYPE: "/planning/generator/candidate_trajectories",
    AUTOWARE_TRACKED_TYPE: "/perception/object_recognition/tracking/objects",
    AUTOWARE_PREDICTED_TYPE: "/perception/object_recognition/objects",
    AUTOWARE_SIGNALS_TYPE: "/perception/traffic_light_recognition/traffic_signals",
    ODOMETRY_TYPE: "/localization/kinematic_state",
    ACCELERATION_TYPE: "/localization/acceleration",
    AUTOWARE_FACTORS_TYPE: "/planning/planning_factors/intersection",
}
"""Where Autoware publishes each input type."""
