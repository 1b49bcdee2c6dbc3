"""Adds cycles and findings up to a bag's summary."""

import math
from array import array
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np

from carve_ros.tools.audit.findings import BROKE_OFF, KINDS, LISTED_PER_KIND, Finding, Kind, Summary
from carve_ros.tools.audit.rows import Row

_ONCE: tuple[Kind, ...] = ("map_mismatch", "config_mismatch", "off_map", "unknown_signal")


class Tally:
    """Keeps four bytes for each cycle, and a bounded number of findings."""

    def __init__(self, summary: Summary, on_finding: Callable[[Finding], None]) -> None:
        self.summary, self._on_finding = summary, on_finding
        self._latencies_ms = array("f")
        self._budget_ms = math.inf
        self._said: set[str] = set()
        self._unchecked: Counter[str] = Counter()
        self._off_map: Counter[str] = Counter()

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

    def add(self, row: Row, time_s: float) -> None:
        """Count one cycle."""
        summary = self.summary
        for kind in dict.fromkeys(kind for kind, _ in row.faults):
            texts = [text for other, text in row.faults if other == kind]
            for text in texts if kind in _ONCE else ["; ".join(texts)]:
                self.report(_finding(kind, text, summary.cycles, time_s, row))
            if kind == "off_map":
                self._off_map[texts[0]] += 1
        summary.cycles += 1
        summary.checked += row.checked
        cause = row.unchecked_cause
        if not row.checked and (cause in self._unchecked or len(self._unchecked) < LISTED_PER_KIND):
            self._unchecked[cause] += 1
        if row.exact_category:
            _count(summary.exact_categories, row.exact_category)
        if row.recorded_category or row.run:
            summary.certificates += 1
            _count(summary.categories, row.recorded_category)
        if row.budget_ms is not None:
            self._latencies_ms.append(row.latency_ms)
            self._budget_ms = min(self._budget_ms, row.budget_ms)
        if (gap := row.cost_gap) is not None:
            sums = summary.cost_gap or dict.fromkeys(("repairs", "recorded", "exact", "max"), 0)
            summary.cost_gap = {
                "repairs": sums["repairs"] + 1,
                "recorded": round(sums["recorded"] + row.exact_cost + gap, 6),
                "exact": round(sums["exact"] + row.exact_cost, 6),
                "max": round(max(sums["max"], gap), 6),
            }

    def close(self, fail_on: Sequence[Kind], obstacle: str = "") -> None:
        """Give the verdict. `obstacle` is what kept the audit from going through the bag."""
        summary = self.summary
        if self._latencies_ms:
            values = (*np.percentile(self._latencies_ms, (50, 99, 100)), self._budget_ms)
            names = ("p50", "p99", "max", "budget")
            summary.latency_ms = {k: round(float(v), 3) for k, v in zip(names, values, strict=True)}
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
            summary.explanation += f"; {BROKE_OFF}: {obstacle}" * bool(obstacle)
        elif obstacle or not summary.checked:
            start = BROKE_OFF if summary.checked else "nothing was checked"
            summary.verdict, summary.explanation = "unchecked", f"{start}: {obstacle or usual}"
        elif self._off_map:
            summary.verdict = "unchecked"
            share = f"{self._off_map.total()} of {summary.cycles} cycles"
            summary.explanation = f"in {share}, {self._off_map.most_common(1)[0][0]}"
        elif summary.certificates:
            summary.verdict, summary.explanation = "passed", f"no unsound certificate; {scope}"
        else:
            summary.verdict = "passed"
            summary.explanation = (
                f"no recorded certificate, so only the inputs were replayed; {scope}"
            )


def _count(counts: dict[str, int], name: str) -> None:
    counts[name] = counts.get(name, 0) + 1


def _finding(kind: Kind, text: str, cycle: int, time_s: float, row: Row) -> Finding:
    return Finding(
        *(kind, text, cycle, round(time_s, 3), row.stamp_ns, row.run, row.sequence, row.candidate),
        *(row.recorded_category, row.exact_category, row.recorded_cost, row.exact_cost),
        row.latency_ms,
    )
