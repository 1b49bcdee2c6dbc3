"""What ./run demo does, as a launch file: ros2 launch carve_ros demo.launch.py"""

import signal
from contextlib import ExitStack
from pathlib import Path

from launch.actions import EmitEvent, LogInfo, Shutdown
from launch.events import matches_action
from launch.events.process import SignalProcess

from carve_ros.nodes.launching import Argument, carve_node, launch_description
from carve_ros.nodes.loopback import private_domain
from carve_ros.tools.demo.stage import Stage, programme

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
        stop = SignalProcess(signal_number=signal.SIGINT, process_matcher=matches_action(certifier))
        return [EmitEvent(event=stop), carve_node("audit", stage.audit_parameters, on_exit=finish)]

    def give_up(event, context):
        return Shutdown() if event.returncode else None

    certifier = carve_node("certifier", stage.certifier_parameters, on_exit=give_up)
    return [
        LogInfo(msg=programme()),
        certifier,
        carve_node("carve", {}, arguments=stage.play_arguments, on_exit=audit),
    ]


def generate_launch_description():
    return launch_description(ARGUMENTS, start)
