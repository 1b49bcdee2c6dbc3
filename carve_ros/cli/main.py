"""Picks the subcommand, and turns the user's errors into one message and exit code 2."""

import argparse
import importlib
import os
import sys
import textwrap
import traceback
from collections.abc import Sequence
from io import TextIOWrapper
from typing import NamedTuple

from carve_ros import __version__
from carve_ros.dependencies import explaining_imports
from carve_ros.errors import CarveError
from carve_ros.io.text.printable import printable_lines


class Command(NamedTuple):
    """What `--help` says. The example is what follows `carve NAME`."""

    summary: str
    example: str


COMMANDS = {
    "certify": Command("certify scene or lattice files", "crossing.yaml --plot crossing.html"),
    "verify": Command(
        "check a certificate against its scene, independently", "crossing.yaml certificate.json"
    ),
    "audit": Command(
        "replay bags through the exact solver and the verifier",
        "my_bag --map lanelet2_map.osm --report report.html",
    ),
    "bag": Command("list a bag's topics and count its messages", "my_bag"),
    "play": Command(
        "publish a recording or a bag on the input topics, or write it to a bag",
        "vehicle_tracks_000.csv --ego 12 --out my_bag",
    ),
    "watch": Command(
        "print a line for each change in what a running certifier says", "--ros-args -r __ns:=/car1"
    ),
    "map": Command("check, summarise or draw a Lanelet2 map", "lanelet2_map.osm --plot map.png"),
    "prepare": Command("compile the kernels and index maps ahead of the first start", "my_map"),
    "evaluate": Command(
        "run the paper's evaluation and the stress sets", "INTERACTION --out results"
    ),
    "simulate": Command("drive in closed loop through SUMO traffic", "--runs 10 --out results"),
}
"""Each is a module here with `add_arguments(parser)` and `run(arguments) -> exit code`."""


def main(argv: Sequence[str] | None = None) -> int:
    """Run `carve` and return its exit code. It is 1 only for a verdict, never for an error."""
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="carve", description="Certify, verify and audit repairs of vetoed driving maneuvers."
    )
    parser.add_argument("--version", action="version", version=f"carve {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    try:
        for name, (summary, example) in COMMANDS.items():
            command = commands.add_parser(
                name,
                help=summary,
                description=summary[0].upper() + summary[1:],
                formatter_class=argparse.RawDescriptionHelpFormatter,
            )
            if words[:1] == [name]:  # Import only what this command needs.
                with explaining_imports():
                    module = importlib.import_module(f"carve_ros.cli.{name}")
                module.add_arguments(command)
                command.set_defaults(run=module.run)
                remarks = textwrap.fill(command.epilog or "", 78)
                command.epilog = f"{remarks}\n\nexample:\n  carve {name} {example}".lstrip()
        arguments = parser.parse_args(words)
        return int(arguments.run(arguments))
    except CarveError as error:
        print(printable_lines(f"carve: {error}"), file=sys.stderr)
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        return 130
    except MemoryError:
        print("carve: out of memory", file=sys.stderr)
        return 2
    except Exception:
        text = f"{traceback.format_exc()}carve: internal error, please report it"
        print(printable_lines(text), file=sys.stderr)
        return 2
