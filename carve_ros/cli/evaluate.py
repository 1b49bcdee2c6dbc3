"""`carve evaluate`: the paper's evaluation on a copy of INTERACTION, and the stress sets."""

import argparse
import json
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tqdm import tqdm

from carve_ros.errors import ConfigError
from carve_ros.io.files.config import PROFILES, load_config
from carve_ros.model.config import Config
from carve_ros.tools.evaluation import tables
from carve_ros.tools.evaluation.export import episodes_csv
from carve_ros.tools.evaluation.run import (
    Harvest,
    Task,
    harvest_all,
    load_maps,
    results,
    select_recordings,
)
from carve_ros.tools.report.output import check_writable, write_text


def _numbers(text: str) -> list[range]:
    ranges = []
    for part in text.replace(" ", "").split(","):
        match = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", part)
        if not match or not (span := range(int(match[1]), int(match[2] or match[1]) + 1)):
            raise argparse.ArgumentTypeError(f"must be like 3, 0-4 or 0,2-4, not {text!r}")
        ranges.append(span)
    return ranges


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.epilog = "Exit code: 0 done, 1 a guarantee failed, 2 some input could not be used."
    add = parser.add_argument
    add(
        "folder",
        nargs="?",
        type=Path,
        metavar="DIR",
        help="the INTERACTION data set, or one location of it; with none, only the stress sets run",
    )
    add("--recordings", type=_numbers, metavar="0-4", help="of each location; by default all")
    add("--config", metavar="FILE", help="a file or profile to mine and certify the episodes with")
    add(
        "--drivers",
        type=int,
        default=2,
        metavar="N",
        help="whole drives of each recording, under both profiles or --config; default: 2",
    )
    add("--jobs", type=int, metavar="N", help="processes; by default one for each core")
    add("--json", action="store_true", help="print one JSON object")
    add("--out", type=Path, metavar="DIR", help="write the JSON, tables, CSV and figure here")
    add(
        "--export",
        action="append",
        choices=("scenes", "bags"),
        help="also write each episode below --out; repeatable",
    )


def run(arguments: argparse.Namespace) -> int:
    """Evaluate. Progress goes to standard error and results to standard output."""
    _check(arguments)
    config = load_config(arguments.config)
    harvests = _harvest(arguments, config) if arguments.folder else []
    document = results(harvests, config)
    print(json.dumps(document, allow_nan=False) if arguments.json else tables.as_text(document))
    if arguments.out:
        _write(arguments.out, document, harvests)
    failed = [c["claim"] for c in document["checks"] if c["guarantee"] and c["holds"] is False]
    for message in (*document["errors"], *(f"this does not hold: {claim}" for claim in failed)):
        print(f"carve: {message}", file=sys.stderr)
    return 1 if failed else 2 if document["errors"] else 0


def _check(arguments: argparse.Namespace) -> None:
    for name in ("recordings", "config", "export"):
        if getattr(arguments, name) and not arguments.folder:
            raise ConfigError(f"--{name} applies to recordings, so it needs the data set's folder")
    if arguments.jobs is not None and arguments.jobs < 1:
        raise ConfigError("--jobs must be at least 1")
    if arguments.drivers < 0:
        raise ConfigError("--drivers must not be negative")
    if arguments.out:
        check_writable(arguments.out / "results.json")
    elif arguments.export:
        raise ConfigError("--export needs --out")
    for name in arguments.export or ():
        if (arguments.out / name).exists():
            raise ConfigError(f"{arguments.out / name} exists, and exports are never overwritten")


def _harvest(arguments: argparse.Namespace, config: Config) -> list[Harvest]:
    paths = select_recordings(arguments.folder, arguments.recordings)
    names = [arguments.config] if arguments.config else PROFILES
    driving = arguments.drivers, {Path(name).stem: load_config(name) for name in names}
    with tqdm(desc="evaluating", total=len(paths), unit="recording", disable=None) as bar:
        tasks = [
            Task(path, lane_map, config, arguments.out, arguments.export or (), *driving)
            for path, lane_map in zip(paths, load_maps(paths), strict=True)
        ]
        done = {}
        for found in harvest_all(tasks, arguments.jobs):
            done[found.path] = found
            bar.update()
    return [done[path] for path in paths]


def _write(out: Path, document: dict[str, Any], harvests: Sequence[Harvest]) -> None:
    write_text(out / "results.json", json.dumps(document, indent=1, allow_nan=False) + "\n")
    write_text(out / "tables.md", tables.as_markdown(document))
    if trials := [trial for found in harvests for trial in found.trials]:
        from carve_ros.tools.evaluation.figure import save_figure  # matplotlib is slow to import.

        write_text(out / "episodes.csv", episodes_csv(trials, list(document["methods"])))
        save_figure(document, out / "evaluation.png")
