"""An audit's result as text, JSON and JUnit XML."""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from xml.etree import ElementTree

from carve_ros.io.bags.listing import topic_lines
from carve_ros.io.text.columns import aligned
from carve_ros.io.text.printable import printable
from carve_ros.tools.audit.findings import (
    KINDS,
    SCHEMA_VERSION,
    Episode,
    Finding,
    Kind,
    Summary,
    overall,
    overall_gate,
)
from carve_ros.tools.report.gate import episode_text, gate_sentences

_SHOWN_PER_KIND = 5


def finding_line(finding: Finding) -> str:
    """One finding on one line."""
    place = f" at {finding.time_s:.2f} s (cycle {finding.cycle})" if finding.cycle >= 0 else ""
    return printable(f"{finding.kind}{place}: {finding.explanation}")


def verdict_line(summary: Summary) -> str:
    """One bag on one line."""
    return printable(f"{summary.verdict.upper()} {summary.bag}: {summary.explanation}")


def as_text(summary: Summary) -> str:
    """One bag for a terminal, with the first few findings of each kind."""
    facts = _gate_facts(summary) if not summary.certificates else []
    rows = ((label, printable(text)) for label, text in (*facts, *_facts(summary)))
    lines = aligned(rows, "  ").splitlines()
    for kind in KINDS:
        findings = [finding for finding in summary.findings if finding.kind == kind]
        lines += [f"  {finding_line(finding)}" for finding in findings[:_SHOWN_PER_KIND]]
        if (more := summary.counts[kind] - _SHOWN_PER_KIND) > 0:
            lines.append(f"  {kind}: {more} more; see --report or --json")
    if not summary.checked and summary.topics:
        used = [topic for topic in summary.topics if topic["messages"]]
        lines += ["  topics in the bag, with their messages:", *topic_lines(used)]
        if empty := len(summary.topics) - len(used):
            lines.append(f"  {empty} {'more ' * bool(used)}with no message; `carve bag` lists them")
    return "\n".join([verdict_line(summary), *lines])


def total_text(summaries: Sequence[Summary]) -> str:
    """The last lines on many bags."""
    verdict, explanation = overall(summaries)
    gate = [f"  {sentence}" for sentence in gate_sentences(overall_gate(summaries))]
    return "\n".join([f"{verdict.upper()} {explanation}", *gate])


def as_json(summaries: Sequence[Summary]) -> str:
    """One object, of the same shape for one bag and for many."""
    verdict, explanation = overall(summaries)
    content = {
        "schema_version": SCHEMA_VERSION,
        "verdict": verdict,
        "explanation": explanation,
        "cycles": sum(summary.cycles for summary in summaries),
        "checked": sum(summary.checked for summary in summaries),
        "counts": {kind: sum(summary.counts[kind] for summary in summaries) for kind in KINDS},
        "gate": overall_gate(summaries),
        "bags": [asdict(summary) for summary in summaries],
    }
    return json.dumps(content, allow_nan=False)


def as_junit(summaries: Sequence[Summary], fail_on: Sequence[Kind]) -> str:
    """A suite for each bag: one case that it was checked, and one for each kind of `fail_on`."""
    root = ElementTree.Element("testsuites", name="carve audit")
    for summary in summaries:
        name = printable(summary.bag)
        suite = ElementTree.SubElement(root, "testsuite", name=name)
        case = ElementTree.SubElement(suite, "testcase", classname=name, name="is checked")
        if summary.verdict == "unchecked":
            ElementTree.SubElement(case, "error", message=printable(summary.explanation))
        for kind in fail_on:
            case = ElementTree.SubElement(suite, "testcase", classname=name, name=f"no {kind}")
            if count := summary.counts[kind]:
                lines = (finding_line(each) for each in summary.findings if each.kind == kind)
                failure = ElementTree.SubElement(case, "failure", message=f"{count} {kind}")
                failure.text = "\n".join(lines)
            elif summary.verdict == "unchecked":
                ElementTree.SubElement(case, "skipped", message="the bag was not checked")
        ElementTree.SubElement(suite, "system-out").text = as_text(summary)
    tags = {"tests": "testcase", "failures": "failure", "errors": "error", "skipped": "skipped"}
    for element in (root, *root):
        element.attrib |= {key: str(len(list(element.iter(tag)))) for key, tag in tags.items()}
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _gate_facts(summary: Summary) -> list[tuple[str, str]]:
    gate = summary.gate
    facts = [("gate", sentence) for sentence in gate_sentences(gate)]
    for kind, count in (("intervention", "interventions"), ("saved_stop", "stops_saved")):
        label, episodes = kind.replace("_", " "), [e for e in summary.episodes if e.kind == kind]
        facts += [(label, _episode_line(episode)) for episode in episodes[:_SHOWN_PER_KIND]]
        if len(episodes) > _SHOWN_PER_KIND:
            facts.append((label, f"{gate[count] - _SHOWN_PER_KIND} more; see --report or --json"))
    return facts


def _episode_line(episode: Episode) -> str:
    place = f"at {episode.time_s:.1f} s for {episode.duration_s:.1f} s (cycle {episode.cycle})"
    return f"{place}, {episode_text(asdict(episode))}: {episode.cause}"


def _facts(summary: Summary) -> Iterator[tuple[str, str]]:
    if summary.categories:
        yield "recorded", _counts(summary.categories)
    if summary.exact_categories:
        yield "exact", _counts(summary.exact_categories)
    if summary.latency_ms:
        text = "p50 {p50:.2f} ms, p99 {p99:.2f} ms, max {max:.2f} ms; budget {budget:g} ms"
        yield "latency", text.format(**summary.latency_ms)
    if summary.cost_gap:
        text = "{recorded:.2f} recorded and {exact:.2f} exact, over {repairs} repairs"
        yield "cost", text.format(**summary.cost_gap)
    if summary.certificates:
        yield from (("gate", sentence) for sentence in gate_sentences(summary.gate))
    for note in summary.notes:
        yield "note", note
    if summary.checked or summary.findings:
        yield "findings", _counts(summary.counts) or "none"


def _counts(counts: Mapping[str, int]) -> str:
    ordered = sorted(counts.items(), key=lambda item: -item[1])
    return ", ".join(f"{count} {name}" for name, count in ordered if count)
