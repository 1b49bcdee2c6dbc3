"""Counts what the certifier does, for /diagnostics and for the log."""

import re
from collections import Counter, deque
from collections.abc import Callable, Mapping
from typing import Literal

from carve_ros.io.wire import topics
from carve_ros.io.wire.records import Record
from carve_ros.io.wire.topics import InputRole
from carve_ros.io.wire.typestore import header_message, message, serialize
from carve_ros.model.config import Config

Log = Callable[[Literal["info", "warning", "error"], str], None]

_OK, _WARN, _ERROR = range(3)
_LEVELS = {"timeout": _WARN, "invalid_input": _ERROR, "stale_input": _ERROR, "unverified": _ERROR}
_RECENT = 200
_REPEAT_S = 10.0
_MAX_SAID = 100


class Health:
    """A problem shows in the next diagnostics even if a later cycle was sound."""

    def __init__(self, log: Log) -> None:
        self._log = log
        self._counts: Counter[str] = Counter()
        self._latencies_ms: deque[float] = deque(maxlen=_RECENT)
        self._last = (_WARN, "no candidate has arrived")
        self._worst = (_OK, "")
        self._logged_s: dict[str, float] = {}
        self._owes_recovery = False
        self._awaited: set[str] = set()
        self._map_faults: list[str] = []
        self._said_of_map: set[str] = set()
        self.left_out = 0
        """Objects that the vehicle passes over or under, summed over the cycles"""

    def wait(self, text: str) -> None:
        """Input is missing while nobody drives on our advice. That is said once."""
        self._last = (_WARN, text)
        if (kind := _without_figures(text)) not in self._awaited and len(self._awaited) < _MAX_SAID:
            self._awaited.add(kind)
            self._owes_recovery = True
            self._log("warning" if "use_sim_time" in text else "info", text)

    def note_map(self, faults: list[str]) -> None:
        """How the last scene does not fit the map. Each fault is logged once."""
        self._map_faults = faults
        for fault in faults:
            if fault not in self._said_of_map and len(self._said_of_map) < _MAX_SAID:
                self._said_of_map.add(fault)
                self._log("warning", f"map: {fault}")

    def note(self, record: Record, timer_s: float, awaited: str = "") -> None:
        """Count a certificate. A problem is logged at most once in ten seconds.

        With `awaited`, a refusal is no problem: that is what we wait for.
        """
        certificate = record.decision.certificate
        self._counts[certificate.category] += 1
        if record.inputs:
            self._latencies_ms.append(record.latency_ms)
        if awaited:
            self.wait(f"waiting for usable input: {awaited}")
            return
        self._awaited.clear()
        level = _LEVELS.get(certificate.category, _OK)
        self._last = (level, certificate.explanation if level else "certifying")
        self._worst = max(self._last, self._worst, key=lambda state: state[0])
        if level:
            self._log_problem(certificate.category, certificate.explanation, timer_s)
        elif self._owes_recovery:
            self._owes_recovery = False
            self._log("info", "certifying again")

    def report(self, text: str, timer_s: float, *, error: bool) -> None:
        """A problem that is no cycle's own. It shows in the next diagnostics."""
        self._worst = max(self._worst, (_ERROR if error else _WARN, text), key=lambda s: s[0])
        if self._is_news(text, timer_s):
            self._log("error" if error else "warning", text)

    def _is_news(self, text: str, timer_s: float) -> bool:
        self._logged_s = {k: at for k, at in self._logged_s.items() if timer_s - at < _REPEAT_S}
        kind = _without_figures(text)
        if news := kind not in self._logged_s and len(self._logged_s) < 10:
            self._logged_s[kind] = timer_s
        return news

    def _log_problem(self, category: str, text: str, timer_s: float) -> None:
        if self._is_news(text, timer_s):
            self._owes_recovery = category not in ("timeout", "unverified")
            self._log("warning" if category == "timeout" else "error", f"{category}: {text}")

    def diagnostics(
        self, now_ns: int, stamps_ns: Mapping[InputRole, int | None], skipped: int, config: Config
    ) -> bytes:
        """A DiagnosticArray. `stamps_ns` has None for an input that never came."""
        level, text = max(self._last, self._worst, key=lambda state: state[0])
        self._worst, faults = (_OK, ""), "; ".join(self._map_faults[:5])
        if faults and level == _OK:
            level, text = _WARN, f"map: {faults}"
        ordered = sorted(self._latencies_ms) or [0.0]
        values: dict[str, object] = {
            f"{role}_age_s": "never" if stamp is None else f"{(now_ns - stamp) * 1e-9:.3f}"
            for role, stamp in stamps_ns.items()
        }
        values |= {
            "latency_p50_ms": f"{ordered[len(ordered) // 2]:.2f}",
            "latency_max_ms": f"{ordered[-1]:.2f}",
            "latency_budget_ms": f"{config.latency_budget_ms:g}",
            "certificates": self._counts.total(),
            "overruns": self._counts["timeout"],
            "invalid_inputs": self._counts["invalid_input"],
            "stale_inputs": self._counts["stale_input"],
            "unverified": self._counts["unverified"],
            "skipped_candidates": skipped,
            "objects_left_out": self.left_out,
            "map_faults": faults or "none",
        }
        pairs = [message("diagnostic_msgs/msg/KeyValue", k, str(v)) for k, v in values.items()]
        fields = (level, "carve_ros: certifier", text, "carve_ros", pairs)
        status = message("diagnostic_msgs/msg/DiagnosticStatus", *fields)
        return serialize(message(topics.DIAGNOSTICS.type, header_message(now_ns, ""), [status]))


def _without_figures(text: str) -> str:
    return re.sub(r"\S*\d\S*", "", text)
