"""The figures, with 95% confidence intervals, as the data of the JSON."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from carve_ros.model.config import Config
from carve_ros.tools.simulation.measures import Burden, Result

SCHEMA_VERSION = 1
FACTORS = ("junction", "flow", "approach", "compliance", "heedless_share", "noisy")
_OF_EVERY_RUN = (
    *("fallbacks", "uncertified_fallbacks", "requests"),
    *("advice_flips", "hardest_braking_mps2", "firm_braking_s"),
)
_Z = 1.96
_RESAMPLES = 2000
Data = dict[str, Any]


def summarise(results: Sequence[Result], config: Config) -> Data:
    """All results have the same seeds for each policy."""
    seeds = sorted({result.scenario.seed for result in results})
    groups: Data = {}
    for factor in FACTORS:
        levels = sorted({getattr(result.scenario, factor) for result in results})
        groups[factor] = {
            str(level).lower(): _policies(
                [r for r in results if getattr(r.scenario, factor) == level]
            )
            for level in levels
        }
    return {
        "schema_version": SCHEMA_VERSION,
        "seed": seeds[0],
        "runs": len(seeds),
        "config": config.model_dump(mode="json", exclude_defaults=True),
        "policies": _policies(results),
        "carve_saves": _savings(results),
        "by": groups,
        "incidents": [_incident(result) for result in results if result.ending != "arrived"],
    }


def wilson(count: int, runs: int) -> list[float]:
    """The interval of a rate. It is honest about a count of zero."""
    middle = count + _Z**2 / 2
    half = _Z * math.sqrt(count * (runs - count) / runs + _Z**2 / 4)
    return [round(max(middle + sign * half, 0.0) / (runs + _Z**2), 5) for sign in (-1, 1)]


def _mean(name: str, values: Sequence[float]) -> Data:
    mean, interval = round(float(np.mean(values)), 3) if values else None, None
    if mean is not None and len(values) > 1:
        half = _Z * float(np.std(values, ddof=1)) / math.sqrt(len(values))
        interval = [round(mean - half, 3), round(mean + half, 3)]
    return {f"mean_{name}": mean, f"mean_{name}_ci": interval}


def _by_policy(results: Sequence[Result]) -> dict[str, list[Result]]:
    grouped = defaultdict(list)
    for result in results:
        grouped[result.policy].append(result)
    return grouped


def _policies(results: Sequence[Result]) -> Data:
    return {name: _figures(runs) for name, runs in _by_policy(results).items()}


def _figures(runs: Sequence[Result]) -> Data:
    figures: Data = {"runs": len(runs)}
    for ending, key in (
        ("collision", "collisions"),
        ("deadlock", "deadlocks"),
        ("unfinished",) * 2,
    ):
        count = sum(run.ending == ending for run in runs)
        figures |= {key: count, f"{ending}_rate_ci": wilson(count, len(runs))}
    figures["collision_causes"] = dict(Counter(r.cause for r in runs if r.ending == "collision"))
    whole = [run for run in runs if run.ending != "collision"]
    gaps = [run.time_gap_s for run in runs if run.time_gap_s is not None]
    figures |= _mean("delay_s", [run.delay_s for run in whole])
    figures["min_time_gap_s"] = round(min(gaps), 3) if gaps else None
    figures |= _mean("min_time_gap_s", gaps)
    for name in Burden._fields:
        figures |= _mean(name, [getattr(run.burden, name) for run in whole])
    for name in _OF_EVERY_RUN:
        figures |= _mean(name, [getattr(run, name) for run in runs])
    return figures


def _savings(results: Sequence[Result]) -> Data:
    """The share of each policy's delay that `carve` saves, on seeds where neither collides."""
    grouped, savings = _by_policy(results), {}
    ours = {r.scenario.seed: r.delay_s for r in grouped.pop("carve", []) if r.ending != "collision"}
    grouped.pop("carve_conservative", None)
    for name, runs in grouped.items():
        both = [r for r in runs if r.ending != "collision" and r.scenario.seed in ours]
        pairs = np.array([(ours[run.scenario.seed], run.delay_s) for run in both])
        if len(pairs) < 2:
            continue
        rng = np.random.default_rng(0)
        sums = np.array([rng.choice(pairs, len(pairs)).sum(axis=0) for _ in range(_RESAMPLES)])
        if (sums[:, 1] > 0).all():
            interval = np.quantile(1 - sums[:, 0] / sums[:, 1], (0.025, 0.975))
            share = 1 - pairs[:, 0].sum() / pairs[:, 1].sum()
            savings[name] = {
                "share": round(float(share), 4),
                "share_ci": interval.round(4).tolist(),
            }
    return savings


def _incident(result: Result) -> Data:
    what = {key: getattr(result, key) for key in ("policy", "ending", "cause", "detail")}
    return asdict(result.scenario) | what
