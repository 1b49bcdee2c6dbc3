"""`carve bag`: a bag's topics, with their messages counted by reading them."""

import argparse
import json

from carve_ros.io.bags.listing import describe, topic_lines
from carve_ros.io.bags.reader import Bag, format_time
from carve_ros.io.text.printable import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("bag", metavar="BAG", help="a bag's folder, or one .mcap or .db3 file")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(arguments: argparse.Namespace) -> int:
    """List the bag. Damage is reported, and is an error only if nothing can be read."""
    bag = Bag(arguments.bag).scan()
    facts = describe(bag)
    if arguments.json:
        print(json.dumps(facts))
        return 0
    print(f"bag       {printable(str(bag.path))}")
    print(f"files     {len(bag.files)}")
    if bag.start_ns is not None:
        print(f"start     {format_time(bag.start_ns)}")
        print(f"duration  {facts['duration_s']:.3f} s")
    print(f"messages  {facts['messages']}")
    for problem in bag.damage:
        print(f"damage    {printable(problem)}")
    for note in bag.notes:
        print(f"note      {printable(note)}")
    print("", *topic_lines(facts["topics"]), sep="\n")
    return 0
