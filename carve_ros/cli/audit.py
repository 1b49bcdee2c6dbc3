"""`carve audit`: exit 0 if every bag passed, 1 if one failed, 2 if one could not be checked."""

import argparse
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tqdm import tqdm

from carve_ros.errors import CarveError, ConfigError
from carve_ros.io.bags.layout import find_bags
from carve_ros.io.text.printable import printable
from carve_ros.tools.audit import formats
from carve_ros.tools.audit.findings import KINDS, Summary, exit_code, overall
from carve_ros.tools.audit.fleet import audit_fleet
from carve_ros.tools.audit.options import AuditOptions, parse_kinds
from carve_ros.tools.audit.pages import Pages
from carve_ros.tools.report.output import check_writable, write_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.epilog = "Exit code: 0 passed, 1 failed, 2 a bag could not be checked."
    parser.add_argument("bags", nargs="+", metavar="BAG", help="a bag, or a folder with bags in it")
    add = parser.add_argument_group("what to replay with").add_argument
    add("--map", metavar="FILE", help="the Lanelet2 map, if the bag does not hold it")
    add("--config", metavar="FILE", help="a file or profile to replay with, and see what changes")
    add("--vehicle", metavar="FILE", help="Autoware's vehicle_info.param.yaml")
    add("--lift-stops", action="store_true", help="count the planner's stops that a repair saves")
    add("--topic", metavar="NAME", action="append", help="use this of several topics; repeatable")
    add = parser.add_argument_group("results").add_argument
    add("--report", metavar="FILE.html", help="write a page that works offline")
    add("--json", action="store_true", help="print one JSON object")
    add("--junit", metavar="FILE.xml", help="write JUnit XML")
    add(
        "--fail-on",
        metavar="KINDS",
        action="append",
        help=f"also fail on these, with commas between: {', '.join(KINDS)}, or any",
    )
    add = parser.add_argument_group("many bags, or a long one").add_argument
    add("--jobs", metavar="N", type=int, help="processes; by default one for each core")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--state", metavar="DIR", type=Path, help="keep results here, and skip unchanged bags")


def run(arguments: argparse.Namespace) -> int:
    """Audit the bags. Progress goes to standard error and results to standard output."""
    options = AuditOptions(
        map=arguments.map,
        config=arguments.config,
        vehicle=arguments.vehicle,
        topics=tuple(arguments.topic or ()),
        fail_on=parse_kinds(",".join(arguments.fail_on or ())),
        report=arguments.report,
        lift_stops=arguments.lift_stops,
    )
    if arguments.jobs is not None and arguments.jobs < 1:
        raise ConfigError("--jobs must be at least 1")
    if arguments.junit:
        check_writable(arguments.junit, "JUnit file")
        if options.report and os.path.realpath(options.report) == os.path.realpath(arguments.junit):
            raise ConfigError("--report and --junit name the same file")
    bags, problems = find_bags(arguments.bags), list[str]()
    pages = Pages(options.report, bags) if options.report else None
    summaries = _audit(
        bags,
        options,
        jobs=arguments.jobs,
        scheduler=arguments.scheduler,
        state=arguments.state,
        on_page=pages.add if pages else lambda bag, page: None,
        on_problem=problems.append,
    )

    problems += _print(formats.as_json(summaries) if arguments.json else _text(summaries))
    if arguments.junit:
        try:
            write_text(arguments.junit, formats.as_junit(summaries, options.fail_on), "JUnit file")
        except CarveError as error:
            problems.append(str(error))
    if pages:
        problems += (unwritten := pages.finish(summaries))
        if not unwritten and not arguments.json:
            problems += _print(printable(f"report: {options.report}"))
    for problem in problems:
        print(printable(f"carve: {problem}"), file=sys.stderr)
    return exit_code(overall(summaries)[0], problems)


def _text(summaries: Sequence[Summary]) -> str:
    total = [formats.total_text(summaries)] if len(summaries) > 1 else []
    return "\n\n".join([*map(formats.as_text, summaries), *total])


def _print(text: str) -> list[str]:
    """The problem, if there is one. A reader that has seen enough is none."""
    try:
        print(text, flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            return [f"cannot write to standard output: {error.strerror}"]
    return []


def _audit(bags: Sequence[Path], options: AuditOptions, **how: Any) -> list[Summary]:
    many, done = len(bags) > 1, 0
    look: Any = (
        {"total": len(bags), "unit": "bag"} if many else {"desc": "reading", "unit": "cycle"}
    )
    with tqdm(disable=None, leave=False, miniters=0, **look) as bar:

        def show_bag(summary: Summary, kept: bool) -> None:
            nonlocal done
            done += 1
            if many or kept:
                note = " (kept from an earlier run)" if kept else ""
                bar.write(f"[{done}/{len(bags)}] {formats.verdict_line(summary)}{note}", sys.stderr)
                bar.update()

        def show_cycles(cycles: int, total: int) -> None:
            if many or bar.disable:
                return
            if cycles == 1:
                bar.set_description("auditing", refresh=False)
                bar.reset(total)
            bar.update(cycles - bar.n)

        try:
            return audit_fleet(bags, options, on_bag=show_bag, on_progress=show_cycles, **how)
        except KeyboardInterrupt:
            bar.write("interrupted; run the same command again to go on", sys.stderr)
            raise
