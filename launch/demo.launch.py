"""What ./run demo does, as a launch file: ros2 launch carve_ros demo.launch.py"""

from contextlib import ExitStack
from pathlib import Path

from launch.actions import LogInfo, Shutdown

from carve_ros.demo.stage import Stage, programme
from carve_ros.nodes.launching import Argument, carve_node, launch_description
from carve_ros.nodes.loopback import private_domain

ARGUMENTS = [Argument("out", "Each run makes a folder in this", "out")]
UNTIL_EXIT = ExitStack()


def start(values):
    UNTIL_EXIT.enter_context(private_domain())
    stage = Stage(Path(values.get("out", "out")))

    def finish(event, context):
        return [LogInfo(msg=f"report: {stage.report}")] * stage.report.exists() + [Shutdown()]

    def audit(event, context):
        if event.returncode or context.is_shutdown:
            return Shutdown()
        return carve_node("audit", stage.audit_parameters, on_exit=finish)

    return [
        LogInfo(msg=programme()),
        carve_node("certifier", stage.certifier_parameters, on_exit=Shutdown()),
        carve_node("carve", {}, arguments=stage.play_arguments, on_exit=audit),
    ]


def generate_launch_description():
    return launch_description(ARGUMENTS, start)
