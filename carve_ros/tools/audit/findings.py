"""What an audit finds, and its summary of a bag."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

SCHEMA_VERSION = 1
LISTED_PER_KIND = 1000
BROKE_OFF = "the audit broke off"

Kind = Literal[
    "unsound",
    "missing",
    "late",
    "missed_repair",
    "costlier",
    "unverified",
    "off_map",
    "unknown_signal",
    "map_mismatch",
    "config_mismatch",
    "damaged",
    "not_auditable",
    "changed",
    "superseded",
]
KINDS: dict[Kind, str] = {
    "unsound": "A certificate does not hold for the inputs that it names.",
    "missing": "A candidate got no certificate.",
    "late": "The cycle overran the latency budget.",
    "missed_repair": "The certifier refused where the exact solver finds a repair.",
    "costlier": "The recorded repair costs more than the exact solver's.",
    "unverified": "The certifier's own verifier rejected its answer, so it fell back.",
    "off_map": "The ego or the traffic is off the map, so routes and roles are guesses.",
    "unknown_signal": "A signal is reported that the map lacks, so it stops nobody.",
    "map_mismatch": "The certifier ran with another map than the audit has.",
    "config_mismatch": "The certifier ran with another configuration than the audit has.",
    "damaged": "A file or message of the bag is missing, cut off or corrupt.",
    "not_auditable": "The bag lacks a message that is needed to check a cycle.",
    "changed": "The configuration given for comparison leads to another decision.",
    "superseded": "Only a later rule or assumption faults this certificate of an old format.",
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
        return "info" if self.kind in ("costlier", "changed", "superseded") else "warning"


@dataclass(frozen=True, slots=True)
class Episode:
    """Consecutive cycles of one kind. Its `cycle` stands for it, and gives the other values."""

    kind: str
    """`intervention`; or a stop of the planner's that was lifted: `saved_stop` or `kept_stop`"""
    action: str
    first_action: str
    """A vehicle that had obeyed this one might never have come to need a graver one."""
    rule: str
    """The binding rule; for a refusal with none, the category"""
    cause: str
    time_s: float
    """Of its beginning, from the bag's first message"""
    duration_s: float
    first_cycle: int
    last_cycle: int
    cycle: int
    stamp_ns: int
    candidate: str
    speed_mps: float | None
    change_mps: float
    """How far the speed to drive departs from the candidate's within a second"""


@dataclass(slots=True)
class Summary:
    """One bag's result. It holds no clock time, so the same bag always gives the same one."""

    bag: str
    verdict: Verdict = "unchecked"
    """`failed` on a finding of a kind in `fail_on`, else `unchecked` if no cycle was checked
    or one is off the map"""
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
    gate: dict[str, Any] = field(default_factory=dict)
    """How often the motion to drive departs from the planner's; empty if no scene was built"""
    episodes: list[Episode] = field(default_factory=list)
    """The worst `LISTED_PER_KIND` of each kind, the worst first"""
    setups: list[dict[str, Any]] = field(default_factory=list)
    """Each combination of configuration, settings and map that was in force"""


def exit_code(verdict: Verdict, problems: Sequence[str]) -> int:
    """A result that could not be written spoils a pass, and never hides a failure."""
    return EXIT_CODES[verdict] or 2 * bool(problems)


def overall(summaries: Sequence[Summary]) -> tuple[Verdict, str]:
    """The verdict on all bags, and why. It is `passed` only if every bag passed."""
    if len(summaries) == 1:
        return summaries[0].verdict, summaries[0].explanation
    counts = Counter(summary.verdict for summary in summaries)
    order: tuple[Verdict, ...] = ("failed", "unchecked", "passed")
    found = [verdict for verdict in order if counts[verdict]] or [order[1]]
    checked, cycles = sum(s.checked for s in summaries), sum(s.cycles for s in summaries)
    shares = ", ".join(f"{counts[verdict]} {verdict}" for verdict in found)
    return found[0], f"{len(summaries)} bags: {shares}; {checked} of {cycles} cycles checked"


def overall_gate(summaries: Sequence[Summary]) -> dict[str, Any]:
    """`Summary.gate` over all bags that have one."""
    gates = [summary.gate for summary in summaries if summary.gate]
    sums: dict[str, Any] = {}
    for name in ("distance_km", "hours", "interventions", "stops_lifted", "stops_saved"):
        values = [gate[name] for gate in gates if gate[name] is not None]
        sums[name] = round(sum(values), 8) if values else None
    sums["actions"] = dict(sum((Counter(gate["actions"]) for gate in gates), Counter[str]()))
    return rates(sums) if gates else {}


def rates(gate: dict[str, Any]) -> dict[str, Any]:
    """With the interventions `per_km` and `per_hour`; None where the ego did not drive."""
    bases = {"per_km": gate["distance_km"], "per_hour": gate["hours"]}
    count = gate["interventions"]
    return gate | {name: round(count / base, 4) if base else None for name, base in bases.items()}
