"""The audit node: audits one bag, and publishes each finding and then the summary."""

import time
from collections import Counter
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import rclpy
from pydantic import BaseModel, Field

from carve_ros.errors import CarveError
from carve_ros.io.text.printable import printable
from carve_ros.io.wire.topics import FINDING, SUMMARY
from carve_ros.io.wire.typestore import header_message, message, serialize
from carve_ros.nodes import parameters, ros
from carve_ros.nodes.interrupt import Interrupt
from carve_ros.runtime.refusal import describe
from carve_ros.tools.audit.crew import crew_for
from carve_ros.tools.audit.findings import Finding, Kind, Summary, exit_code
from carve_ros.tools.audit.options import AuditOptions
from carve_ros.tools.audit.pages import Pages
from carve_ros.tools.audit.run import audit_with_page
from carve_ros.tools.report.gate import gate_sentences

_DISCOVERY_S = 2.0
"""The least time that the node exists, so that subscribers that were there can find it"""
_LOGGED_PER_KIND = 5
_SAME_NAME = (
    *("kind", "severity", "explanation", "candidate", "recorded_category", "exact_category"),
    *("recorded_cost", "exact_cost", "latency_ms"),
)


class AuditParameters(BaseModel):
    """The options of `carve audit` for one bag. An empty text means none."""

    bag: str = Field(description="The bag's folder, or one .mcap or .db3 file")
    map: str = Field(default="", description="Lanelet2 file; by default the recorded one")
    config: str = Field(default="", description="Profile or file to compare with the recorded one")
    vehicle: str = Field(
        default="", description="vehicle_info file, for a bag with no certificates"
    )
    topics: tuple[str, ...] = Field(default=(), description="Which to take of several of one type")
    fail_on: tuple[Kind, ...] = Field(default=("unsound",), description="Findings that fail it")
    report: str = Field(default="", description="HTML page to write")
    lift_stops: bool = Field(default=False, description="Also try going on where the planner stops")
    jobs: int = Field(default=0, ge=0, description="Processes; 0 is one for each core")
    keep_alive: bool = Field(
        default=False, description="Stay, so that later subscribers get it all"
    )

    def options(self) -> AuditOptions:
        """As the audit takes them."""
        paths = {
            name: getattr(self, name) or None for name in ("map", "config", "vehicle", "report")
        }
        return AuditOptions(
            topics=self.topics, fail_on=self.fail_on, lift_stops=self.lift_stops, **paths
        )


def encode_finding(finding: Finding, bag: str) -> bytes:
    """A Finding message."""
    fields = {name: getattr(finding, name) for name in _SAME_NAME}
    cycle = message("CycleId", finding.run, finding.sequence)
    header = header_message(finding.stamp_ns, "")
    return serialize(message("Finding", header=header, bag=bag, id=cycle, **fields))


def encode_summary(summary: Summary, stamp_ns: int) -> bytes:
    """A Summary message."""

    def counts(values: Mapping[str, int]) -> list[Any]:
        return [message("Count", *item) for item in values.items()]

    names = ("verdict", "explanation", "bag", "cycles", "certificates", "checked")
    value = message(
        "Summary",
        header=header_message(stamp_ns, ""),
        findings=counts(summary.counts),
        categories=counts(summary.categories),
        exact_categories=counts(summary.exact_categories),
        **{name: getattr(summary, name) for name in names},
        **{f"latency_{key}_ms": summary.latency_ms.get(key, 0.0) for key in ("p50", "p99", "max")},
    )
    return serialize(value)


def run(interrupt: Interrupt) -> int:
    """Audit the bag. The exit code is that of `carve audit`."""
    try:
        return _run(interrupt)
    except CarveError:
        raise
    except Exception as error:  # Python would exit with 1, which means an unsound certificate.
        raise CarveError(describe(error)[1]) from error


def _run(interrupt: Interrupt) -> int:
    with ros.open_node("carve_audit") as node:
        found_by_s = time.monotonic() + _DISCOVERY_S
        given = parameters.parsed(AuditParameters, parameters.take_given(node, AuditParameters))
        parameters.declare(node, given, read_only=AuditParameters.model_fields)
        findings, summaries = ros.advertise(node, FINDING), ros.advertise(node, SUMMARY)
        seen: Counter[str] = Counter()

        def publish(finding: Finding) -> None:
            findings.publish(encode_finding(finding, given.bag))
            seen[finding.kind] += 1
            if seen[finding.kind] <= _LOGGED_PER_KIND:
                text = f"{finding.kind} at {finding.time_s:.1f} s: {finding.explanation}"
                ros.log(node, finding.severity, printable(text))

        pages = Pages(given.report, [Path(given.bag)]) if given.report else None
        with closing(crew_for(given.jobs, None)) as crew:
            summary, page = audit_with_page(given.bag, given.options(), publish, crew=crew)
        summaries.publish(encode_summary(summary, node.get_clock().now().nanoseconds))
        found = ", ".join(f"{count} {kind}" for kind, count in summary.counts.items() if count)
        for line in (*gate_sentences(summary.gate), *summary.notes):
            ros.log(node, "info", printable(line))
        if found or summary.verdict == "passed":
            ros.log(node, "info", f"findings: {found or 'none'}")
        level = "info" if summary.verdict == "passed" else "error"
        ros.log(node, level, printable(f"{summary.verdict}: {summary.explanation}"))
        problems = []
        if pages:
            pages.add(Path(given.bag), page)
            problems = pages.finish([summary])
        for problem in problems:
            ros.log(node, "error", printable(problem))
        with interrupt.deferred():
            while not interrupt.requested and (given.keep_alive or time.monotonic() < found_by_s):
                rclpy.spin_once(node, timeout_sec=0.1)
            ros.flush([findings, summaries])
    return exit_code(summary.verdict, problems)
