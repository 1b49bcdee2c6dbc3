"""Keeps the last report on each signal, with its own age."""

from collections.abc import Mapping

_MOST_SIGNALS = 10_000


class SignalReports:
    """A message that leaves a signal out, or calls it unknown, wipes out nothing."""

    def __init__(self) -> None:
        self._reports: dict[int, tuple[float, frozenset[str]]] = {}

    def put(self, now_s: float, stamp_s: float, signals: Mapping[int, frozenset[str]]) -> None:
        """Take in one message. Of two reports on a signal, the one stamped nearer to now stays."""
        if len(self._reports) > _MOST_SIGNALS:
            self._reports.clear()
        for group, lamps in signals.items():
            known_s = self._reports[group][0] if group in self._reports else stamp_s
            if lamps and abs(now_s - stamp_s) <= abs(now_s - known_s):
                self._reports[group] = stamp_s, lamps

    def at(self, now_s: float, timeout_s: float) -> dict[int, frozenset[str]]:
        """The lamps of the reports that are still fresh."""
        self._reports = {
            group: report
            for group, report in self._reports.items()
            if abs(now_s - report[0]) <= timeout_s
        }
        return {group: lamps for group, (_, lamps) in self._reports.items()}
