"""The audit of one bag: ros2 launch carve_ros audit.launch.py bag:=BAG"""

from carve_ros.nodes.launching import Argument, carve_node, flag, launch_description

ARGUMENTS = [
    Argument("bag", "The bag's folder, or one .mcap or .db3 file", None),
    Argument("map", "Lanelet2 .osm file; by default the recorded one"),
    Argument("config", "Profile or file to compare with the recorded configuration"),
    Argument("report", "HTML page to write"),
    Argument("params_file", "ROS parameter file"),
    Argument("vehicle", "Autoware's vehicle_info.param.yaml, for a bag with no certificates"),
    flag("lift_stops", "Also try going on where the planner stops"),
    flag("keep_alive", "Stay after the audit, so that later subscribers get its results"),
]


def ended(event, context):
    """launch itself exits with 0 whatever a node exits with, unless a handler raises."""
    if event.returncode:
        raise RuntimeError(f"the audit did not pass: it ended with code {event.returncode}")


def start(values):
    files = [values.pop("params_file")] if "params_file" in values else []
    return [carve_node("audit", values, files, on_exit=ended)]


def generate_launch_description():
    return launch_description(ARGUMENTS, start)
