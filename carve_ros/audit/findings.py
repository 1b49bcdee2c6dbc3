"""What an audit finds, and its summary of a bag."""

from dataclasses import dataclass, field
from typing import Any, Literal

SCHEMA_VERSION = 1

Kind = Literal[
    "unsound",
    "missed_repair",
    "costlier",
    "late",
    "missing",
    "not_auditable",
    "mismatch",
    "changed",
    "damaged",
]
KINDS: dict[Kind, str] = {
    "unsound": "a recorded certificate does not hold for the inputs that it names",
    "missed_repair": "the certifier refused where the exact solver finds a repair",
    "costlier": "the recorded repair costs more than the exact solver's",
    "late": "the cycle overran the latency budget",
    "missing": "a candidate got no certificate",
    "not_auditable": "the bag lacks a message that is needed to check a certificate",
    "mismatch": "the certifier ran with another map or configuration than the audit has",
    "changed": "the configuration given for comparison leads to another decision",
    "damaged": "a file of the bag is missing, cut off or corrupt",
}

Verdict = Literal["passed", "failed", "unchecked"]
EXIT_CODES: dict[Verdict, int] = {"passed": 0, "failed": 1, "unchecked": 2}


@dataclass(frozen=True, slots=True)
class Finding:
    """One thing that a person should look at."""

    kind: Kind
    message: str
    cycle: int = -1
    """Counts the audited cycles from 0; -1 where the finding is about the whole bag."""
    time_s: float = 0.0
    """From the bag's first message"""
    stamp_ns: int = 0
    """The candidate's stamp"""


@dataclass(slots=True)
class Summary:
    """One bag's result. Every field is plain JSON data."""

    bag: str
    verdict: Verdict = "unchecked"
    """`failed` on a finding of a kind in `fail_on`; `unchecked` if no cycle could be checked."""
    reason: str = ""
    """The verdict in one sentence"""
    inputs_only: bool = False
    """The bag has no certificates, so the audit tells what the exact solver would have said."""
    cycles: int = 0
    checked: int = 0
    counts: dict[str, int] = field(default_factory=lambda: dict.fromkeys(KINDS, 0))
    """Findings by kind"""
    categories: dict[str, int] = field(default_factory=dict)
    """Recorded certificates by category"""
    exact_categories: dict[str, int] = field(default_factory=dict)
    latency_ms: dict[str, float] = field(default_factory=dict)
    """`p50`, `p99`, `max` and `budget`; empty without certificates"""
    cost_gap: dict[str, float] = field(default_factory=dict)
    """`repairs` that both found, their `recorded` and `exact` summed costs, and the `max` gap"""
    duration_s: float = 0.0
    topics: list[dict[str, Any]] = field(default_factory=list)
    """`name`, `type` and `messages` of every topic in the bag"""
    notes: list[str] = field(default_factory=list)
    """What the audit chose or assumed"""
