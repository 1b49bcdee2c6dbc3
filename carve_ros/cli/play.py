"""`carve play`: a recording or a bag on the certifier's input topics, or written to a bag."""

import argparse
import itertools
import math
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from carve_ros.dependencies import explaining_imports
from carve_ros.errors import InputError
from carve_ros.io.files.tracks import load_recording
from carve_ros.io.text.printable import printable
from carve_ros.tools.play.bag import bag_source
from carve_ros.tools.play.source import Source, Timed, write_bag
from carve_ros.tools.play.tracks import tracks_source


def _positive(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a number above 0, not {text!r}")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add = parser.add_argument
    add("source", type=Path, metavar="SOURCE", help="an INTERACTION .csv file, or a bag")
    add(
        "--ego",
        nargs="+",
        action="extend",
        metavar="ID",
        help="the tracks that are the ego in turn; by default one car after another to the end",
    )
    add("--case", metavar="ID", help="the case_id to play, in a file of the challenge's format")
    add("--topic", action="append", help="which of a bag's topics to take, if several have a type")
    add("--duration", type=_positive, metavar="S", help="play only the first seconds")
    add("--rate", type=_positive, default=1.0, help="speed; any but 1 publishes /clock")
    target = parser.add_mutually_exclusive_group().add_argument
    target("--out", type=Path, metavar="BAG", help="write a new bag instead, with no ROS needed")
    target("--record", type=Path, metavar="BAG", help="also record inputs and answers to a new bag")
    add("--ros-args", nargs=argparse.REMAINDER, default=[], help="remappings and the like")


def run(arguments: argparse.Namespace) -> int:
    """Play the source."""
    for bag in filter(None, (arguments.out, arguments.record)):
        if bag.exists():
            raise InputError(f"{bag} exists, and a bag is never overwritten")
    source = _open(arguments)
    if arguments.duration:
        source = _shortened(source, arguments.duration)
    if arguments.out:
        count = write_bag(source, arguments.out, time.time_ns())
        print(f"wrote {count} messages to {arguments.out}")
        return 0
    with explaining_imports():
        from carve_ros.tools.play.live import play
    return play(source, arguments.rate, arguments.record, ["--ros-args", *arguments.ros_args])


def _open(arguments: argparse.Namespace) -> Source:
    path, notes = arguments.source, []
    if path.suffix.lower() in (".csv", ".tsv", ".txt"):
        if arguments.topic:
            raise InputError(f"--topic is for a bag, and {path} is a track file")
        recording = load_recording(path, arguments.case)
        source = tracks_source(recording, arguments.ego or ())
        if recording.map_path:
            notes.append(f"The recording's map is {recording.map_path}")
    elif arguments.ego or arguments.case:
        raise InputError(f"--ego and --case are for a .csv track file, which {path} is not")
    else:
        source = bag_source(path, arguments.topic or (), notes)
    for note in notes:
        print(printable(note), file=sys.stderr)
    return source


def _shortened(source: Source, duration_s: float) -> Source:
    def messages(start_ns: int) -> Iterator[Timed]:
        played = source.messages(start_ns)
        for first in itertools.islice(played, 1):
            yield first
            for item in played:
                if item.time_ns - first.time_ns >= duration_s * 1e9:
                    return
                yield item

    return replace(source, messages=messages)
