"""Prints certificates as they arrive, one for each change of verdict, and counts them all."""

import textwrap
from collections import Counter

import numpy as np

from carve_ros.io.text.printable import printable
from carve_ros.io.wire.records import Record

_WIDTH = 100


class Transcript:
    """Refusals that no candidate triggered are left out: they come before and after any play."""

    def __init__(self, *, quiet: bool = False) -> None:
        self._quiet = quiet
        self.skipped = 0
        self.newest_ns = 0
        """The latest stamp of a candidate that has had its certificate"""
        self._start_ns: int | None = None
        self._verdicts: dict[str, tuple[str, str]] = {}
        self.categories: Counter[str] = Counter()
        self.latencies_ms: list[float] = []

    def note(self, record: Record) -> None:
        """Count a certificate, and print it if its category or advice is new."""
        stamps_ns = [name.stamp_ns for name in record.inputs if name.role == "candidate"]
        self.skipped += record.skipped
        if not stamps_ns:
            return
        certificate = record.decision.certificate
        self.newest_ns = stamps_ns[0]
        self._start_ns = self.newest_ns if self._start_ns is None else self._start_ns
        self.categories[certificate.category] += 1
        self.latencies_ms.append(record.latency_ms)
        verdict = (certificate.category, certificate.advice)
        if not self._quiet and self._verdicts.get(record.candidate) != verdict:
            self._verdicts[record.candidate] = verdict
            time_s = (self.newest_ns - self._start_ns) * 1e-9
            head = f"{time_s:6.1f} s  {printable(record.candidate):<8} {verdict[0]}, {verdict[1]}: "
            line = head + printable(certificate.explanation)
            print(textwrap.fill(line, _WIDTH, subsequent_indent=" " * 19), flush=True)

    def totals(self) -> str:
        """The counts by category and the latency."""
        if not self.categories:
            return "no certificate came back"
        counts = ", ".join(f"{count} {name}" for name, count in self.categories.most_common())
        p50, p99 = np.percentile(self.latencies_ms, [50, 99])
        return (
            f"{self.categories.total()} certificates: {counts}\n"
            f"latency in the node: p50 {p50:.2f} ms, p99 {p99:.2f} ms; {self.skipped} skipped"
        )
