"""Generates closed-loop drives, judges them, and exits with 1 if it finds a fault."""

import argparse
import multiprocessing
import os
import shlex
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

from tqdm import tqdm

from carve_ros import CarveError, load_map
from search.drive import Drive
from search.faults import CHECKS, Fault, Trial
from search.generate import random_drive
from search.shrink import shrink


class Source(NamedTuple):
    """Which drives there are."""

    seed: int
    map_path: str | None = None

    def drive(self, number: int) -> Drive:
        return random_drive(self.seed, number, self.map_path)

    def replay_command(self, number: int, without: frozenset[str]) -> str:
        words = ["./run", "search", "--seed", str(self.seed), "--replay", str(number)]
        words += ["--map", self.map_path] if self.map_path else []
        return shlex.join(words + ["--without", ",".join(sorted(without))] * bool(without))


class Found(NamedTuple):
    number: int
    fault: Fault
    parts: int


def examine(source: Source, number: int) -> list[Found]:
    drive = source.drive(number)
    try:
        return [Found(number, fault, len(drive.parts())) for fault in Trial(drive).faults()]
    except Exception as error:
        command = source.replay_command(number, frozenset())
        raise RuntimeError(f"the search itself has failed; repeat it with {command}") from error


def by_kind(found: Sequence[Found]) -> dict[str, list[Found]]:
    """The gravest checks first, and within each the commonest kinds."""
    kinds = defaultdict(list)
    for one in found:
        kinds[one.fault.kind].append(one)

    def rank(kind: str) -> tuple[int, int, str]:
        return CHECKS.index(kinds[kind][0].fault.symptom.check), -len(kinds[kind]), kind

    return {kind: kinds[kind] for kind in sorted(kinds, key=rank)}


def described(source: Source, shrinks: bool, found: list[Found]) -> str:
    """One kind of fault, by its simplest drive."""
    number, fault, _ = min(found, key=lambda one: (one.parts, one.number))
    kind, symptom = fault
    drive, without = source.drive(number), frozenset()
    if shrinks:
        without, symptom = shrink(drive, fault)
    numbers = " ".join(str(one.number) for one in found[:8]) + " ..." * (len(found) > 8)
    lines = (
        f"{kind} ({len(found)}: drive {numbers})",
        str(drive.without(without)),
        f"at {symptom.time_s:.1f} s: {symptom.text}",
        source.replay_command(number, without),
    )
    return "\n    ".join(lines)


def _each(work: Callable, items: Sequence, jobs: int, title: str) -> Iterator:
    """In order, whatever the number of processes."""
    progress = partial(tqdm, total=len(items), desc=title, disable=None, leave=False)
    if jobs == 1:
        yield from progress(map(work, items))
        return
    with ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn")) as pool:
        yield from progress(pool.map(work, items))


def search(source: Source, numbers: Sequence[int], jobs: int = 1) -> list[Found]:
    results = _each(partial(examine, source), numbers, jobs, "drives")
    return [one for found in results for one in found]


def _report(source: Source, arguments: argparse.Namespace) -> int:
    started_s = time.monotonic()
    found = search(source, range(arguments.drives), arguments.jobs)
    searched_s, kinds = time.monotonic(), by_kind(found)
    work = partial(described, source, not arguments.no_shrink)
    for text in _each(work, list(kinds.values()), arguments.jobs, "kinds"):
        tqdm.write(text)
    faulty = len({one.number for one in found})
    print(
        f"{searched_s - started_s:.0f} s to search, {time.monotonic() - searched_s:.0f} s to shrink"
    )
    print(
        f"drives: {arguments.drives}, faulty: {faulty}, faults: {len(found)}, kinds: {len(kinds)}"
    )
    return int(bool(found))


def _replay(source: Source, arguments: argparse.Namespace, parser: argparse.ArgumentParser) -> int:
    from search.picture import draw
    from search.replay import transcript

    drive, without = source.drive(arguments.replay), frozenset(arguments.without.split(",")) - {""}
    if unknown := without.difference(drive.parts()):
        parser.error(
            f"this drive has no {', '.join(sorted(unknown))}; it has {', '.join(drive.parts())}"
        )
    trial = Trial(drive.without(without))
    faults = trial.faults()
    print(*transcript(trial, faults), sep="\n")
    path = arguments.picture or Path(f"out/search/{source.seed}-{arguments.replay}.png")
    draw(trial, faults, path)
    for kind, symptom in faults:
        print(f"at {symptom.time_s:.1f} s: {kind}")
    print(f"faults: {len(faults)}, picture: {path}")
    return int(bool(faults))


def _at_least(least: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if int(text) < least:
            raise argparse.ArgumentTypeError(f"must be {least} or more")
        return int(text)

    return whole_number


def main(words: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("./run search", description=__doc__)
    add = parser.add_argument
    add("--drives", type=_at_least(1), default=200, metavar="N", help="how many (default: 200)")
    add("--seed", type=int, default=0, metavar="S", help="which drives (default: 0)")
    add(
        "--jobs",
        type=_at_least(1),
        default=os.cpu_count(),
        metavar="J",
        help="processes (default: one for each core)",
    )
    add("--map", metavar="PATH", help="drive on this Lanelet2 map, and not on generated roads")
    add(
        "--no-shrink",
        action="store_true",
        help="report each kind's drive whole, and do not look for parts to leave out",
    )
    add("--replay", type=_at_least(0), metavar="NUMBER", help="print one drive, and draw it")
    add(
        "--without",
        default="",
        metavar="PART,...",
        help="leave these road users, features or conditions out of that drive",
    )
    add(
        "--picture",
        type=Path,
        metavar="FILE",
        help="a .png, .svg or .pdf file (default: in out/search/)",
    )
    arguments = parser.parse_args(words)
    if arguments.replay is None and (arguments.without or arguments.picture):
        parser.error("--without and --picture need --replay")
    if arguments.picture and arguments.picture.suffix not in (".png", ".svg", ".pdf"):
        parser.error("the name of the picture must end in .png, .svg or .pdf")
    source = Source(arguments.seed, arguments.map)
    try:
        if source.map_path:
            load_map(source.map_path)
        if arguments.replay is None:
            return _report(source, arguments)
        return _replay(source, arguments, parser)
    except (CarveError, OSError) as error:
        print(f"search: {error}", file=sys.stderr)
        return 2
