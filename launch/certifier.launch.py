"""The certifier: ros2 launch carve_ros certifier.launch.py map:=FILE.osm"""

from carve_ros.io.wire.topics import INPUTS
from carve_ros.nodes.launching import BUDGET, Argument, carve_node, flag, launch_description
from carve_ros.resources import resource_dir

ARGUMENTS = [
    Argument("map", "Lanelet2 .osm file; with none, agents go along their given paths"),
    Argument("config", "Profile (default, conservative) or file with the method's values"),
    Argument(
        "params_file", "ROS parameter file", str(resource_dir("config") / "certifier.param.yaml")
    ),
    Argument("namespace", "Namespace of the node and of its relative topics"),
    BUDGET,
    flag("verify", "Publish nothing as certified that the verifier has not passed"),
    flag("use_sim_time", "Follow /clock, as when a bag is played"),
    *(Argument(f"{role}_topic", f"Input of {role}", topic.name) for role, topic in INPUTS.items()),
]


def start(values):
    remappings = [(t.name, values.pop(f"{role}_topic", t.name)) for role, t in INPUTS.items()]
    files = [values.pop("params_file")] if "params_file" in values else []
    namespace = values.pop("namespace", None)
    return [carve_node("certifier", values, files, namespace=namespace, remappings=remappings)]


def generate_launch_description():
    return launch_description(ARGUMENTS, start)
