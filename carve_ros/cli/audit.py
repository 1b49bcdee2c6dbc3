"""`carve audit`: exit 0 if every bag passed, 1 if one failed, 2 if one could not be checked."""

import argparse
import sys
from pathlib import Path

from tqdm import tqdm

from carve_ros.errors import ConfigError
from carve_ros.io.bags.layout import find_bags
from carve_ros.tools.audit import formats
from carve_ros.tools.audit.findings import EXIT_CODES, KINDS, Summary
from carve_ros.tools.audit.fleet import audit_fleet, overall
from carve_ros.tools.audit.options import AuditOptions, parse_kinds
from carve_ros.tools.audit.run import audit_bag
from carve_ros.tools.report.document import check_writable, write_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.epilog = "Exit code: 0 passed, 1 failed, 2 a bag could not be checked."
    parser.add_argument("bags", nargs="+", metavar="BAG", help="a bag, or a folder with bags in it")
    add = parser.add_argument_group("what to replay with").add_argument
    add("--map", metavar="FILE", help="the Lanelet2 map, if the bag does not hold it")
    add("--config", metavar="FILE", help="a file or profile to replay with, and see what changes")
    add("--vehicle", metavar="FILE", help="Autoware's vehicle_info.param.yaml")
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
    add = parser.add_argument_group("many bags").add_argument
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
    )
    if arguments.jobs is not None and arguments.jobs < 1:
        raise ConfigError("--jobs must be at least 1")
    for path, suffixes in ((options.report, (".html", ".htm")), (arguments.junit, (".xml",))):
        if path:
            check_writable(path)
            # `--report bag.mcap`, with the page's name forgotten, must not overwrite the bag.
            if Path(path).is_file() and Path(path).suffix.lower() not in suffixes:
                raise ConfigError(f"{path} exists and is no {suffixes[0]} file, so it is kept")
    bags = find_bags(arguments.bags)
    if len(bags) == 1 and not arguments.scheduler and not arguments.state:
        summaries = [_audit_one(bags[0], options)]
    else:
        summaries = _audit_many(bags, options, arguments)

    verdict, explanation = overall(summaries)
    if arguments.junit:
        write_text(arguments.junit, formats.as_junit(summaries, options.fail_on))
    if arguments.json:
        print(formats.as_json(summaries))
    else:
        print(*map(formats.as_text, summaries), sep="\n\n")
        if len(summaries) > 1:
            print(f"\n{verdict.upper()} {explanation}")
        if options.report:
            print(f"report: {options.report}")
    return EXIT_CODES[verdict]


def _audit_one(bag: Path, options: AuditOptions) -> Summary:
    with tqdm(desc="reading", unit="cycle", disable=None, leave=False, miniters=0) as bar:

        def show(done: int, total: int) -> None:
            if done == 1:
                bar.set_description("auditing", refresh=False)
                bar.reset(total)
            bar.update(done - bar.n)

        return audit_bag(bag, options, on_progress=show if not bar.disable else lambda *_: None)


def _audit_many(
    bags: list[Path], options: AuditOptions, arguments: argparse.Namespace
) -> list[Summary]:
    done = 0
    with tqdm(total=len(bags), unit="bag", disable=None, leave=False) as bar:

        def show(summary: Summary, kept: bool) -> None:
            nonlocal done
            done += 1
            note = " (kept from an earlier run)" if kept else ""
            bar.write(f"[{done}/{len(bags)}] {formats.verdict_line(summary)}{note}", sys.stderr)
            bar.update()

        try:
            return audit_fleet(
                bags,
                options,
                jobs=arguments.jobs,
                scheduler=arguments.scheduler,
                state=arguments.state,
                on_bag=show,
            )
        except KeyboardInterrupt:
            bar.write("interrupted; run the same command again to go on", sys.stderr)
            raise
