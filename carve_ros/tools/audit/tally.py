"""Adds cycles and findings up to a bag's summary."""

import math
from array import array
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from carve_ros.tools.audit.checks import COST_TOLERANCE, Outcome
from carve_ros.tools.audit.findings import KINDS, LISTED_PER_KIND, Finding, Kind, Summary

_ONCE: tuple[Kind, ...] = ("map_mismatch", "config_mismatch")


class Tally:
    """Keeps four bytes for each cycle, and a bounded number of findings."""

    def __init__(self, summary: Summary, on_finding: Callable[[Finding], None]) -> None:
        self.summary, self._on_finding = summary, on_finding
        self._latencies_ms = array("f")
        self._budget_ms = math.inf
        self._said: set[str] = set()
        self._unchecked: Counter[str] = Counter()

    def report(self, finding: Finding) -> None:
        """Count a finding and pass it on. A mismatch is reported only where it first shows."""
        if finding.kind in _ONCE:
            if finding.explanation in self._said:
                return
            self._said.add(finding.explanation)
        self.summary.counts[finding.kind] += 1
        if self.summary.counts[finding.kind] <= LISTED_PER_KIND:
            self.summary.findings.append(finding)
        self._on_finding(finding)

    def add(self, outcome: Outcome, time_s: float) -> None:
        """Count one cycle."""
        summary, record, exact = self.summary, outcome.record, outcome.exact
        for kind in dict.fromkeys(kind for kind, _ in outcome.faults):
            text = "; ".join(text for other, text in outcome.faults if other == kind)
            self.report(_finding(kind, text, summary.cycles, time_s, outcome))
        summary.cycles += 1
        summary.checked += outcome.checked
        if not outcome.checked:
            self._note_unchecked(outcome)
        if exact is not None:
            _count(summary.exact_categories, exact.category)
        if record is None:
            return
        summary.certificates += 1
        _count(summary.categories, record.decision.certificate.category)
        if record.inputs and 0 <= record.latency_ms < 1e30:
            self._latencies_ms.append(record.latency_ms)
            self._budget_ms = min(self._budget_ms, record.budget_ms)
        if (gap := cost_gap(outcome)) is not None and exact is not None:
            sums = summary.cost_gap or dict.fromkeys(("repairs", "recorded", "exact", "max"), 0)
            summary.cost_gap = {
                "repairs": sums["repairs"] + 1,
                "recorded": round(sums["recorded"] + exact.cost.total + gap, 6),
                "exact": round(sums["exact"] + exact.cost.total, 6),
                "max": round(max(sums["max"], gap), 6),
            }

    def close(self, fail_on: Sequence[Kind], obstacle: str = "") -> None:
        """Give the verdict. `obstacle` is what kept the audit from going through the bag."""
        summary = self.summary
        if self._latencies_ms:
            values = (*np.percentile(self._latencies_ms, (50, 99, 100)), self._budget_ms)
            names = ("p50", "p99", "max", "budget")
            summary.latency_ms = {
                k: round(_finite(v), 3) for k, v in zip(names, values, strict=True)
            }
        summary.findings.sort(key=lambda finding: (list(KINDS).index(finding.kind), finding.cycle))
        usual = next((cause for cause, _ in self._unchecked.most_common(1)), "it has no cycle")
        scope = f"{summary.checked} of {summary.cycles} cycles checked"
        kinds = [kind for kind in KINDS if kind == "unsound" or kind in fail_on]
        failing = [f"{summary.counts[kind]} {kind}" for kind in kinds if summary.counts[kind]]
        if summary.checked < summary.cycles and summary.checked:
            summary.notes.append(f"Of the cycles not checked, the commonest cause: {usual}.")
        # With nothing checked, only an unsound certificate says more than `unchecked` does.
        if failing and (summary.counts["unsound"] or (summary.checked and not obstacle)):
            summary.verdict, summary.explanation = "failed", f"{', '.join(failing)}; {scope}"
        elif obstacle or not summary.checked:
            start = "the audit broke off" if summary.checked else "nothing was checked"
            summary.verdict, summary.explanation = "unchecked", f"{start}: {obstacle or usual}"
        elif summary.certificates:
            summary.verdict, summary.explanation = "passed", f"no unsound certificate; {scope}"
        else:
            summary.verdict = "passed"
            summary.explanation = (
                f"no recorded certificate, so only the inputs were replayed; {scope}"
            )

    def _note_unchecked(self, outcome: Outcome) -> None:
        certificate = outcome.recorded or outcome.exact
        causes = [text for kind, text in outcome.faults if kind != "late"]
        cause = causes[-1] if causes or certificate is None else certificate.explanation
        cause = cause.partition("; brake as hard")[0]
        if cause in self._unchecked or len(self._unchecked) < LISTED_PER_KIND:
            self._unchecked[cause] += 1


def cost_gap(outcome: Outcome) -> float | None:
    """What a recorded repair costs beyond the exact one; None unless both are sound repairs."""
    recorded, exact = outcome.recorded, outcome.exact
    if recorded is None or exact is None or not (recorded.accepted and exact.accepted):
        return None
    gap = recorded.cost.total - exact.cost.total
    unsound = any(kind == "unsound" for kind, _ in outcome.faults)
    if recorded.category == "satisfied" or unsound or not -COST_TOLERANCE <= gap < 1e9:
        return None
    return gap if gap > COST_TOLERANCE else 0.0


def _count(counts: dict[str, int], name: str) -> None:
    counts[name] = counts.get(name, 0) + 1


def _finite(value: float) -> float:
    return float(value) if math.isfinite(value) else 0.0


def _finding(kind: Kind, text: str, cycle: int, time_s: float, outcome: Outcome) -> Finding:
    record, recorded, exact = outcome.record, outcome.recorded, outcome.exact
    return Finding(
        *(kind, text, cycle, round(time_s, 3), outcome.stamp_ns),
        *(record.id if record else ("", 0)),
        candidate=outcome.candidate,
        recorded_category=recorded.category if recorded else "",
        exact_category=exact.category if exact else "",
        recorded_cost=_finite(recorded.cost.total) if recorded else 0.0,
        exact_cost=exact.cost.total if exact else 0.0,
        latency_ms=_finite(record.latency_ms) if record else 0.0,
    )
