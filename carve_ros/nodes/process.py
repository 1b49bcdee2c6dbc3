"""Runs a node as a plain process, for where there is no `ros2 launch`."""

import json
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

LAUNCH_ARGUMENTS = "launch_arguments"
"""A parameter under this prefix wins over the plain one. ROS itself would let a parameter file
that names the node win over what a launch file passes."""
_GRACE_S = 20.0


def node_command(name: str, parameters: Mapping[str, object] | None = None) -> list[str]:
    """The command that starts `certifier` or `audit`. More ROS arguments may follow it."""
    command = [sys.executable, "-m", "carve_ros.nodes", name, "--ros-args"]
    for key, value in (parameters or {}).items():
        command += ["-p", f"{key}:={json.dumps(value, default=str, ensure_ascii=False)}"]
    return command


@contextmanager
def running(command: Sequence[str], **options: Any) -> Iterator["subprocess.Popen[Any]"]:
    """A process that is asked to stop when the block ends, and is killed if it does not."""
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGTERM)
            try:
                process.wait(_GRACE_S)
            except subprocess.TimeoutExpired:
                process.kill()
