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
    "PlanningFactorArray": "std_msgs/Header header; PlanningFactor[] factors",
    "PlanningFactor": "string module; bool is_driving_forward; ControlPoint[] control_points; "
    "uint16 behavior; string detail; SafetyFactorArray safety_factors",
    "ControlPoint": "geometry_msgs/Pose pose; float32 velocity; float32 shift_length; "
    "float32 distance",
    "SafetyFactorArray": "std_msgs/Header header; SafetyFactor[] factors; bool is_safe; "
    "string detail",
    "SafetyFactor": "uint16 type; unique_identifier_msgs/UUID object_id; "
    "autoware_perception_msgs/PredictedPath predicted_path; float32 ttc_begin; float32 ttc_end; "
    "geometry_msgs/Point[] points; bool is_safe",
}
_OPERATION_MODE = (
    "builtin_interfaces/Time stamp; uint8 mode; bool is_autoware_control_enabled; "
    "bool is_in_transition; bool is_stop_mode_available; bool is_autonomous_mode_available; "
    "bool is_local_mode_available; bool is_remote_mode_available"
)


def definitions(*, old_layouts: bool = False) -> dict[str, str]:
    """The text of a .msg file for each type, by its full name."""
    packages = {
        "autoware_perception_msgs": _OBJECTS | _SIGNALS,
        "autoware_planning_msgs": _TRAJECTORY,
        "autoware_internal_planning_msgs": dict(_INTERNAL),
        "autoware_vehicle_msgs": {
            "TurnIndicatorsCommand": "builtin_interfaces/Time stamp; uint8 command"
        },
        "autoware_adapi_v1_msgs": {"OperationModeState": _OPERATION_MODE},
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
