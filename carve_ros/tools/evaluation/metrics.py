"""Sums trials up into the paper's metrics, each with its numerator and denominator."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from carve_ros.tools.evaluation.methods import VERIFIED
from carve_ros.tools.evaluation.trial import Trial

BREAKDOWNS: dict[str, Callable[[Trial], str]] = {
    "category": lambda trial: trial.results["carve_greedy"].category,
    "location": lambda trial: trial.location,
    "role": lambda trial: trial.role,
    "role_source": lambda trial: trial.role_source,
    "agents": lambda trial: str(trial.agents) if trial.agents < 4 else "4+",
    "priority_veto": lambda trial: trial.priority_veto,
    "road_rule": lambda trial: trial.road_rule,
}
_JUDGED = (
    "cpa",
    "bcr",
    "fallback",
    "any_fallback",
    "any_fallback_if_able",
    "guarded",
    "rha_type",
    "rha_magnitude",
)


def share(answers: Iterable[bool | None]) -> dict[str, int]:
    """How many are true, of those that are not None."""
    counts = Counter(answers)
    return {"numerator": counts[True], "denominator": counts[True] + counts[False]}


def method_metrics(trials: Sequence[Trial], method: str) -> dict[str, Any]:
    """One row of the paper's table."""
    results = [trial.results[method] for trial in trials]
    vetoes = [trial for trial in trials if trial.false_veto]
    recovered = share(trial.results[method].accepted for trial in vetoes)
    latencies_ms = [result.latency_ms for result in results]
    p50, p99 = np.percentile(latencies_ms, [50, 99]).round(3).tolist() if trials else (None, None)
    return {
        "accepted": sum(result.accepted for result in results),
        "false_vetoes_recovered": recovered["numerator"],
        "priority_false_positives": sum(result.priority_false_positive for result in results),
        "accept": share(result.accepted for result in results),
        "fvrr": recovered,
        "fvrr_without_priority": share(
            trial.results[method].accepted for trial in vetoes if trial.priority_veto == "nobody"
        ),
        "right_of_way_respect": share(not result.priority_false_positive for result in results),
        **{name: share(getattr(result, name) for result in results) for name in _JUDGED},
        "latency_ms": {"p50": p50, "p99": p99},
        "categories": dict(sorted(Counter(result.category for result in results).items())),
    }


def summary(trials: Sequence[Trial], methods: Iterable[str]) -> dict[str, Any]:
    """The counts and each method's metrics, of all trials or of a part."""
    return {
        "episodes": len(trials),
        "false_vetoes": sum(trial.false_veto for trial in trials),
        "methods": {method: method_metrics(trials, method) for method in methods},
        "greedy_against_exact": greedy_against_exact(trials),
    }


def breakdowns(trials: Sequence[Trial], methods: Sequence[str]) -> dict[str, Any]:
    """A `summary` for each value of each of `BREAKDOWNS`."""
    result = {}
    for name, key in BREAKDOWNS.items():
        groups = defaultdict(list)
        for trial in trials:
            groups[key(trial)].append(trial)
        result[name] = {value: summary(groups[value], methods) for value in sorted(groups)}
    return result


def went_first(trials: Sequence[Trial]) -> dict[str, Any]:
    """By role source: how often the party that we gave priority really passed first."""
    return {
        source: {
            party: share(
                trial.ego_passed_first == (party == "ego")
                for trial in trials
                if (trial.role_source, trial.role) == (source, role)
            )
            for party, role in (("agent", "priority"), ("ego", "yielding"))
        }
        for source in sorted({trial.role_source for trial in trials})
    }


def greedy_against_exact(trials: Sequence[Trial]) -> dict[str, Any]:
    """`cost_gap` is the excess of greedy's mean cost over exact's, where both accept."""
    pairs = [(t.results["carve_greedy"].cost, t.results["carve_exact"].cost) for t in trials]
    both = [(greedy, exact) for greedy, exact in pairs if greedy is not None and exact is not None]
    least = sum(exact for _, exact in both)
    return {
        "accepted": share(greedy is not None for greedy, exact in pairs if exact is not None),
        "same_cost": share(abs(greedy - exact) < 1e-6 for greedy, exact in both),
        "cost_gap": sum(greedy - exact for greedy, exact in both) / least if least else None,
    }


def integrity(trials: Sequence[Trial]) -> dict[str, Any]:
    """What replayed and what verified, and every episode that did not."""
    return {
        "replayed": share(trial.replays for trial in trials),
        "verified": share(
            method not in trial.rejections
            for trial in trials
            for method in VERIFIED
            if trial.results[method].accepted
        ),
        "failures": [
            {"episode": trial.name, "method": method, "reason": reason}
            for trial in trials
            for method, reason in (
                *trial.rejections.items(),
                *[("carve_greedy", "it does not replay to the same result")] * (not trial.replays),
            )
        ],
    }
