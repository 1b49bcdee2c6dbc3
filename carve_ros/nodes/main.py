"""Starts a node, and turns the user's errors into one message and exit code 2."""

import importlib
import sys
from collections.abc import Sequence

from carve_ros.dependencies import explaining_imports
from carve_ros.errors import CarveError, ConfigError
from carve_ros.nodes.interrupt import Interrupt

NODES = {"certifier": "carve_ros.nodes.certifier", "audit": "carve_ros.tools.audit.node"}
"""Each module has `run(interrupt) -> exit code`."""


def main(name: str, argv: Sequence[str] | None = None) -> int:
    """Run a node until it is done or is told to stop."""
    words = list(sys.argv[1:] if argv is None else argv)
    usage = f"usage: ros2 run carve_ros {name} [--ros-args -p NAME:=VALUE --params-file FILE ...]"
    if words[:1] in (["-h"], ["--help"]):
        print(f"{usage}\nThe parameters are listed in docs/nodes.md.")
        return 0
    try:
        with Interrupt() as interrupt:
            if words and words[0] != "--ros-args":
                raise ConfigError(f"{words[0]!r} is not a ROS argument; {usage}")
            with explaining_imports():
                from carve_ros.nodes.ros import initialised

                module = importlib.import_module(NODES[name])
            with initialised(words):
                return int(module.run(interrupt))
    except CarveError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 0 if name == "certifier" else 130  # An audit that was cut short has not passed.
