"""The fields of the Autoware messages that we read and write, in wire order."""

_OBJECT = (
    "unique_identifier_msgs/UUID object_id; float32 existence_probability; "
    "ObjectClassification[] classification; {}ObjectKinematics kinematics; Shape shape"
)
_POSE = "geometry_msgs/PoseWithCovariance {0}pose_with_covariance; "
_MOTION = (
    "geometry_msgs/TwistWithCovariance {0}twist_with_covariance; "
    "geometry_msgs/AccelWithCovariance {0}acceleration_with_covariance; "
)
_OBJECTS = {
    "TrackedObjects": "std_msgs/Header header; TrackedObject[] objects",
    "TrackedObject": _OBJECT.format("Tracked"),
    "TrackedObjectKinematics": (_POSE + _MOTION).format("")
    + "uint8 orientation_availability; bool is_stationary",
    "PredictedObjects": "std_msgs/Header header; PredictedObject[] objects",
    "PredictedObject": _OBJECT.format("Predicted"),
    "PredictedObjectKinematics": (_POSE + _MOTION).format("initial_")
    + "PredictedPath[] predicted_paths",
    "PredictedPath": "geometry_msgs/Pose[] path; builtin_interfaces/Duration time_step; "
    "float32 confidence",
    "ObjectClassification": "uint8 label; float32 probability",
    "Shape": "uint8 type; geometry_msgs/Polygon footprint; geometry_msgs/Vector3 dimensions",
}
_AUTO_OBJECTS = _OBJECTS | {
    "TrackedObjectKinematics": (_POSE + "uint8 orientation_availability; " + _MOTION).format("")
    + "bool is_stationary",
}
_OLD_GROUP = "int64 traffic_light_group_id; TrafficLightElement[] elements"
_SIGNALS = {
    "TrafficLightGroupArray": "builtin_interfaces/Time stamp; "
    "TrafficLightGroup[] traffic_light_groups",
    "TrafficLightGroup": _OLD_GROUP + "; PredictedTrafficLightState[] predictions",
    "TrafficLightElement": "uint8 color; uint8 shape; uint8 status; float32 confidence",
    "PredictedTrafficLightState": "builtin_interfaces/Time predicted_stamp; "
    "TrafficLightElement[] simultaneous_elements; float32 reliability; string information_source",
}
_TRAJECTORY = {
    "Trajectory": "std_msgs/Header header; TrajectoryPoint[] points",
    "TrajectoryPoint": "builtin_interfaces/Duration time_from_start; geometry_msgs/Pose pose; "
    "float32 longitudinal_velocity_mps; float32 lateral_velocity_mps; float32 acceleration_mps2; "
    "float32 heading_rate_rps; float32 front_wheel_angle_rad; float32 rear_wheel_angle_rad",
}
_OLD_CANDIDATE = (
    "std_msgs/Header header; unique_identifier_msgs/UUID generator_id; "
    "autoware_planning_msgs/TrajectoryPoint[] points"
)
_INTERNAL = {
    "CandidateTrajectories": "CandidateTrajectory[] candidate_trajectories; "
    "GeneratorInfo[] generator_info",
    "CandidateTrajectory": _OLD_CANDIDATE
    + "; autoware_vehicle_msgs/TurnIndicatorsCommand turn_indicators_command",
    "GeneratorInfo": "unique_identifier_msgs/UUID generator_id; std_msgs/String generator_name",
    "VelocityLimit": "builtin_interfaces/Time stamp; float32 max_velocity; bool use_constraints; "
    "VelocityLimitConstraints constraints; string sender",
    "VelocityLimitConstraints": "float32 max_acceleration; float32 min_acceleration; "
    "float32 max_jerk; float32 min_jerk",
    "VelocityLimitClearCommand": "builtin_interfaces/Time stamp; bool command; string sender",
}


def definitions(*, old_layouts: bool = False) -> dict[str, str]:
    """The text of a .msg file for each type, by its full name."""
    packages = {
        "autoware_perception_msgs": _OBJECTS | _SIGNALS,
        "autoware_planning_msgs": _TRAJECTORY,
        "autoware_internal_planning_msgs": dict(_INTERNAL),
        "autoware_vehicle_msgs": {
            "TurnIndicatorsCommand": "builtin_interfaces/Time stamp; uint8 command"
        },
        "autoware_auto_perception_msgs": _AUTO_OBJECTS,
        "autoware_auto_planning_msgs": _TRAJECTORY,
    }
    if old_layouts:
        packages["autoware_perception_msgs"]["TrafficLightGroup"] = _OLD_GROUP
        packages["autoware_internal_planning_msgs"]["CandidateTrajectory"] = _OLD_CANDIDATE
    return {
        f"{package}/msg/{name}": fields.replace("; ", "\n") + "\n"
        for package, types in packages.items()
        for name, fields in types.items()
    }
