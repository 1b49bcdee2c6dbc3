"""What an audit finds, and its summary of a bag."""

from dataclasses import dataclass, field
from typing import Any, Literal

SCHEMA_VERSION = 1
LISTED_PER_KIND = 1000

Kind = Literal[
    "unsound",
    "missing",
    "late",
    "missed_repair",
    "costlier",
    "map_mismatch",
    "config_mismatch",
    "damaged",
    "not_auditable",
    "changed",
]
KINDS: dict[Kind, str] = {
    "unsound": "A certificate does not hold for the inputs that it names.",
    "missing": "A candidate got no certificate.",
    "late": "The cycle overran the latency budget.",
    "missed_repair": "The certifier refused where the exact solver finds a repair.",
    "costlier": "The recorded repair costs more than the exact solver's.",
    "map_mismatch": "The certifier ran with another map than the audit has.",
    "config_mismatch": "The certifier ran with another configuration than the audit has.",
    "damaged": "A file or message of the bag is missing, cut off or corrupt.",
    "not_auditable": "The bag lacks a message that is needed to check a cycle.",
    "changed": "The configuration given for comparison leads to another decision.",
}
"""From the gravest to the least grave."""

Verdict = Literal["passed", "failed", "unchecked"]
EXIT_CODES: dict[Verdict, int] = {"passed": 0, "failed": 1, "unchecked": 2}


@dataclass(frozen=True, slots=True)
class Finding:
    """One thing that a person should look at. msg/Finding.msg explains the later fields."""

    kind: Kind
    explanation: str
    cycle: int = -1
    """Counts the bag's cycles from 0; -1 where the finding is about the whole bag."""
    time_s: float = 0.0
    """From the bag's first message"""
    stamp_ns: int = 0
    run: str = ""
    sequence: int = 0
    candidate: str = ""
    recorded_category: str = ""
    exact_category: str = ""
    recorded_cost: float = 0.0
    exact_cost: float = 0.0
    latency_ms: float = 0.0

    @property
    def severity(self) -> Literal["error", "warning", "info"]:
        """Only an unsound certificate is an error."""
        if self.kind == "unsound":
            return "error"
        return "info" if self.kind in ("costlier", "changed") else "warning"


@dataclass(slots=True)
class Summary:
    """One bag's result. It holds no clock time, so the same bag always gives the same one."""

    bag: str
    verdict: Verdict = "unchecked"
    """`failed` on a finding of a kind in `fail_on`, else `unchecked` if no cycle was checked"""
    explanation: str = ""
    cycles: int = 0
    """Candidates and certificates, a pair counting once"""
    certificates: int = 0
    """With none, the audit tells what the exact solver would have said."""
    checked: int = 0
    """Cycles whose scene went through both the exact solver and the verifier"""
    counts: dict[str, int] = field(default_factory=lambda: dict.fromkeys(KINDS, 0))
    """Findings by kind"""
    categories: dict[str, int] = field(default_factory=dict)
    """Of the recorded certificates"""
    exact_categories: dict[str, int] = field(default_factory=dict)
    latency_ms: dict[str, float] = field(default_factory=dict)
    """`p50`, `p99`, `max` and `budget`; empty without certificates"""
    cost_gap: dict[str, float] = field(default_factory=dict)
    """The `repairs` that both found, their `recorded` and `exact` summed costs, the `max` gap"""
    duration_s: float = 0.0
    topics: list[dict[str, Any]] = field(default_factory=list)
    """`name`, `type` and `messages` of every topic in the bag"""
    notes: list[str] = field(default_factory=list)
    """What the audit chose or assumed"""
    findings: list[Finding] = field(default_factory=list)
    """The first `LISTED_PER_KIND` of each kind"""
