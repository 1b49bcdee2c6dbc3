"""Picks the subcommand, and turns the user's errors into one message and exit code 2."""

import argparse
import importlib
import os
import sys
from collections.abc import Sequence

from carve_ros import __version__
from carve_ros.dependencies import explaining_imports
from carve_ros.errors import CarveError

COMMANDS = {
    "certify": "certify scene or lattice files",
    "verify": "check a certificate against its scene, independently",
    "audit": "replay bags through the exact solver and the verifier",
    "bag": "list a bag's topics and count its messages",
    "play": "publish a recording or a bag on the input topics, or write it to a bag",
    "map": "check, summarise or draw a Lanelet2 map",
    "prepare": "compile the kernels and index maps ahead of the first start",
    "evaluate": "run the paper's evaluation and the stress sets",
    "simulate": "drive in closed loop through SUMO traffic",
}
"""Each is a module here with `add_arguments(parser)` and `run(arguments) -> exit code`."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run `carve` and return its exit code."""
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="carve", description="Certify, verify and audit repairs of vetoed driving maneuvers."
    )
    parser.add_argument("--version", action="version", version=f"carve {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    try:
        for name, summary in COMMANDS.items():
            command = commands.add_parser(name, help=summary, description=summary.capitalize())
            if words[:1] == [name]:  # Import only what this command needs.
                with explaining_imports():
                    module = importlib.import_module(f"carve_ros.cli.{name}")
                module.add_arguments(command)
                command.set_defaults(run=module.run)
        arguments = parser.parse_args(words)
        return int(arguments.run(arguments))
    except CarveError as error:
        print(f"carve: {error}", file=sys.stderr)
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return 130
