"""The certifier beside Autoware: ros2 launch carve_ros autoware.launch.py map:=MAP_FOLDER"""

from launch.actions import LogInfo
from launch_ros.actions import Node

from carve_ros.io.wire import topics
from carve_ros.nodes.launching import BUDGET, Argument, carve_node, flag, launch_description
from carve_ros.resources import resource_dir

CONFIG = resource_dir("config")
PLANNERS = {
    "rule_based": topics.AUTOWARE_TRAJECTORY_TYPE,
    "diffusion": topics.AUTOWARE_CANDIDATES_TYPE,
}
BEFORE_THE_VALIDATOR = {
    "rule_based": "/planning/scenario_planning/velocity_smoother/trajectory",
    "diffusion": "/planning/trajectory_generator/trajectory",
}
OBJECTS = {"tracked": topics.AUTOWARE_TRACKED_TYPE, "predicted": topics.AUTOWARE_PREDICTED_TYPE}
CONTROLLERS = {
    "trajectory_follower": [],
    "simple_pure_pursuit": [CONFIG / "simple_pure_pursuit.param.yaml"],
}
"""With what each changes in autoware.param.yaml"""

ARGUMENTS = [
    Argument("map", "Autoware's map folder, or its .osm file", None),
    Argument("vehicle_info", "The vehicle's vehicle_info.param.yaml"),
    Argument("mode", "Only advise, or stand before the validator", "shadow", ["shadow", "gate"]),
    Argument("planner", "Whose trajectories to certify", "rule_based", list(PLANNERS)),
    Argument("objects", "Which objects to take", "tracked", list(OBJECTS)),
    Argument("controller", "Which controller drives the gate's output", "", ["", *CONTROLLERS]),
    Argument("config", "Profile (default, conservative) or file with the method's values"),
    Argument("params_file", "ROS parameter file, read after config/autoware.param.yaml"),
    flag("lift_stops", "Lift a stop that stands just before a conflict, and certify going on"),
    flag("faster_than_planned", "Let the gate order more speed than the plan has"),
    flag("velocity_limit", "Send an active fallback to Autoware, which then brakes"),
    BUDGET,
    flag("verify", "Publish nothing as certified that the verifier has not passed"),
    flag("use_sim_time", "Follow /clock, as in simulation or when a bag is played"),
    flag("rviz", "Start RViz with the markers"),
]


def start(values):
    planner, gate = values.pop("planner"), values.pop("mode") == "gate"
    types = {
        "candidate": topics.AUTOWARE_TRAJECTORY_TYPE if gate else PLANNERS[planner],
        "objects": OBJECTS[values.pop("objects")],
        "signals": topics.AUTOWARE_SIGNALS_TYPE,
        "odometry": topics.ODOMETRY_TYPE,
        "factors": topics.AUTOWARE_FACTORS_TYPE,
    }
    names = {role: topics.AUTOWARE_NAMES[kind] for role, kind in types.items()}
    if gate:
        names["candidate"] = BEFORE_THE_VALIDATOR[planner]
    remappings = [(topics.INPUTS[role].name, name) for role, name in names.items()]
    remappings.append((topics.ACCELERATION.name, topics.AUTOWARE_NAMES[topics.ACCELERATION_TYPE]))
    values |= {"candidate_type": types["candidate"], "objects_type": types["objects"], "gate": gate}

    actions = []
    if "vehicle_info" not in values:
        actions.append(
            LogInfo(msg="No vehicle_info:= given; the ego has the sample vehicle's size")
        )
    if values.pop("rviz", False):
        clock = {"use_sim_time": values.get("use_sim_time", False)}
        layout = ["-d", str(CONFIG / "carve.rviz")]
        actions.append(
            Node(package="rviz2", executable="rviz2", arguments=layout, parameters=[clock])
        )
    files = [values.pop(name) for name in ("vehicle_info", "params_file") if name in values]
    files[:0] = [CONFIG / "autoware.param.yaml", *CONTROLLERS.get(values.get("controller"), [])]
    return [*actions, carve_node("certifier", values, files, remappings=remappings)]


def generate_launch_description():
    return launch_description(ARGUMENTS, start)
