"""`carve watch`: one line for each change in what a running certifier says."""

import argparse

from carve_ros.dependencies import explaining_imports


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.epilog = "It reads carve/status until Ctrl-C, and also says when that falls silent."
    parser.add_argument(
        "--ros-args", nargs=argparse.REMAINDER, default=[], help="a namespace or remappings"
    )


def run(arguments: argparse.Namespace) -> int:
    """Watch until interrupted."""
    with explaining_imports():
        from carve_ros.tools.watch import watch
    watch(["--ros-args", *arguments.ros_args])
    return 0
