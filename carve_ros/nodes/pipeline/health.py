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
_LEVELS = {"timeout": _WARN, "invalid_input": _ERROR, "stale_input": _ERROR}
_RECENT = 200
_REPEAT_S = 10.0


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

    def note(self, record: Record, timer_s: float) -> None:
        """Count a certificate. A problem is logged at most once in ten seconds."""
        certificate = record.decision.certificate
        self._counts[certificate.category] += 1
        if record.inputs:
            self._latencies_ms.append(record.latency_ms)
        level = _LEVELS.get(certificate.category, _OK)
        self._last = (level, certificate.explanation if level else "certifying")
        self._worst = max(self._last, self._worst, key=lambda state: state[0])
        if level:
            self._log_problem(certificate.category, certificate.explanation, timer_s)
        elif self._owes_recovery:
            self._owes_recovery = False
            self._log("info", "certifying again")

    def _log_problem(self, category: str, text: str, timer_s: float) -> None:
        self._logged_s = {k: at for k, at in self._logged_s.items() if timer_s - at < _REPEAT_S}
        kind = re.sub(r"\S*\d\S*", "", text)
        if kind not in self._logged_s and len(self._logged_s) < 10:
            self._logged_s[kind] = timer_s
            self._owes_recovery = category != "timeout"
            self._log("warning" if category == "timeout" else "error", f"{category}: {text}")

    def diagnostics(
        self, now_ns: int, stamps_ns: Mapping[InputRole, int | None], skipped: int, config: Config
    ) -> bytes:
        """A DiagnosticArray. `stamps_ns` has None for an input that never came."""
        level, text = max(self._last, self._worst, key=lambda state: state[0])
        self._worst = (_OK, "")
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
            "skipped_candidates": skipped,
        }
        pairs = [message("diagnostic_msgs/msg/KeyValue", k, str(v)) for k, v in values.items()]
        fields = (level, "carve_ros: certifier", text, "carve_ros", pairs)
        status = message("diagnostic_msgs/msg/DiagnosticStatus", *fields)
        return serialize(message(topics.DIAGNOSTICS.type, header_message(now_ns, ""), [status]))
