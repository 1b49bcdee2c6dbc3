"""What has to hold of an evaluation's results."""

from collections.abc import Iterator, Mapping
from typing import Any

from carve_ros.tools.evaluation.methods import VERIFIED

MAX_COST_GAP = 0.02


def _check(claim: str, share: Mapping[str, int], least_percent: int = 100) -> dict[str, Any]:
    """With nothing to check, `holds` is None. Only a claim about every case is a guarantee."""
    count, total = share["numerator"], share["denominator"]
    holds = 100 * count >= least_percent * total if total else None
    return {"claim": claim, **share, "holds": holds, "guarantee": least_percent == 100}


def checks(results: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """The guarantees, whose failure is a fault, and the targets, which depend on the traffic."""
    stress = results["stress"]
    for key, claim in (
        ("collisions_refused", "unrepairable collisions are refused"),
        ("priority_only_refused", "cases that only a priority agent could mend are refused"),
        ("priority_only_accepted_by_alpha_only", "alpha_only accepts those"),
        ("blame_scenes_consistent", "distinct-duty scenes are blame-consistent"),
        ("blame_pairs_consistent", "their pairs of agents are"),
    ):
        yield _check(f"stress: {claim}", stress[key])
    if not results["recordings"]:
        return
    methods, gap = results["methods"], results["greedy_against_exact"]
    lawful = [*(methods[name] for name in VERIFIED), *results["sensitivity"].values()]
    respect = {
        part: sum(row["right_of_way_respect"][part] for row in lawful)
        for part in ("numerator", "denominator")
    }
    yield _check("no priority false positive, sweeps included", respect)
    yield _check("carve_exact is blame-consistent", methods["carve_exact"]["bcr"])
    yield _check("saved decisions replay to the same result", results["integrity"]["replayed"])
    yield _check("accepted certificates pass the verifier", results["integrity"]["verified"])
    yield _check("greedy accepts at least 99% of what exact does", gap["accepted"], 99)
    cost = _check("greedy's mean cost is within 2% of exact's (shown: equal)", gap["same_cost"], 0)
    yield cost if gap["cost_gap"] is None else cost | {"holds": gap["cost_gap"] <= MAX_COST_GAP}
    yield _check(
        "at least 95% of cooperative certificates have some fallback",
        methods["carve_greedy"]["any_fallback"],
        95,
    )
    yield _check(
        "and at least 95% of those whose ego could still stop",
        methods["carve_greedy"]["any_fallback_if_able"],
        95,
    )
