"""`carve map`: check, summarise or draw a Lanelet2 map."""

import argparse
import json
from collections.abc import Mapping
from typing import Any

from carve_ros.io.maps.load import load_map
from carve_ros.io.maps.summary import summarise
from carve_ros.io.text.columns import aligned


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("file", metavar="FILE", help="an .osm file, or a map folder")
    parser.add_argument("--json", action="store_true", help="print the report as JSON")
    parser.add_argument("--plot", metavar="FILE", help="draw the map to a .png, .svg or .pdf")


def run(arguments: argparse.Namespace) -> int:
    """Report on a map. Warnings leave the exit code at 0."""
    lane_map = load_map(arguments.file)
    summary = summarise(lane_map)
    print(json.dumps(summary) if arguments.json else _text(arguments.file, summary), flush=True)
    if arguments.plot:
        from carve_ros.io.maps.drawing import plot_map  # matplotlib is slow to import.

        plot_map(lane_map, arguments.plot)
    return 0


def _text(name: str, summary: Mapping[str, Any]) -> str:
    (width, height), (x, y) = summary["extent_m"], summary["bounds_m"]["min"]
    rows = [
        ("lanelets", f"{summary['lanelets']}, giving {summary['lanes']} lanes for vehicles"),
        ("projector", summary["projector"]),
        ("extent", f"{width:.0f} m x {height:.0f} m, from x = {x:.0f}, y = {y:.0f}"),
        ("junction pairs", _counts(summary["junction_pairs"])),
        ("stop lines", _counts(summary["stop_lines"])),
        ("digest", summary["digest"]),
        *(("warning", warning) for warning in summary["warnings"]),
    ]
    return f"{name}\n{aligned(rows, '  ')}"


def _counts(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count} {name}" for name, count in counts.items() if count) or "none"
