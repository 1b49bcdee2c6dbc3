"""A summary as Markdown tables."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from carve_ros.io.text.columns import markdown_table
from carve_ros.tools.simulation.summary import Data

_SEEDS_SHOWN = 12
_EGO = {
    "ego delay, s": "delay_s",
    "smallest time gap of a run, s": "min_time_gap_s",
    "fallbacks": "fallbacks",
    "uncertified ones": "uncertified_fallbacks",
    "drivers asked": "requests",
}
_RIDE = {
    "changes of advice": "advice_flips",
    "hardest braking, m/s²": "hardest_braking_mps2",
    "firm braking, s": "firm_braking_s",
}
_OTHERS = {
    "delay, s": "others_delay_s",
    "hard braking, s": "others_hard_braking_s",
    "delay, priority, s": "priority_delay_s",
    "hard braking, priority, s": "priority_hard_braking_s",
}
_MEANS = {"Means for each run": _EGO, "The ride": _RIDE, "Imposed on the others": _OTHERS}
_ENDINGS = {"collisions": "collision", "deadlocks": "deadlock", "unfinished": "unfinished"}
_TOO_FEW = (
    "Not even ignore_conflicts collided, so these runs say nothing about safety. Raise --runs.\n\n"
)


def _table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    body = list(rows)
    return f"## {title}\n\n{markdown_table(header, body)}\n\n" if body else ""


def _mean(figures: Data, name: str) -> str:
    mean, interval = figures[f"mean_{name}"], figures[f"mean_{name}_ci"]
    if mean is None:
        return "-"
    return f"{mean:.2f}" + (f" ± {interval[1] - mean:.2f}" if interval else "")


def _percent(interval: Sequence[float]) -> str:
    return f"{interval[0]:.1%} to {interval[1]:.1%}"


def overview(summary: Data) -> str:
    """Each policy over all seeds, and what went wrong."""
    policies = summary["policies"].items()
    endings = [
        [name, f["runs"], *(f"{f[k]} ({_percent(f[e + '_rate_ci'])})" for k, e in _ENDINGS.items())]
        for name, f in policies
    ]
    text = _table("How the runs ended, with 95% intervals", ["policy", "runs", *_ENDINGS], endings)
    if summary["policies"].get("ignore_conflicts", {}).get("collisions") == 0:
        text += _TOO_FEW
    for title, columns in _MEANS.items():
        rows = [[name, *(_mean(f, key) for key in columns.values())] for name, f in policies]
        text += _table(title, ["policy", *columns], rows)
    savings = [
        [name, f"{saving['share']:.1%}", _percent(saving["share_ci"])]
        for name, saving in summary["carve_saves"].items()
    ]
    text += _table("Delay that carve saves", ["against", "share", "95% interval"], savings)
    return text + _incidents(summary)


def _incidents(summary: Data) -> str:
    seeds = defaultdict(list)
    for one in summary["incidents"]:
        seeds[one["policy"], one["ending"], one["cause"]].append(str(one["seed"]))
    rows = [
        [*key, len(all_), " ".join(all_[:_SEEDS_SHOWN]) + " ..." * (len(all_) > _SEEDS_SHOWN)]
        for key, all_ in sorted(seeds.items())
    ]
    return _table("Causes", ["policy", "ending", "cause", "runs", "seeds"], rows)


def breakdown(summary: Data) -> str:
    """Delay and collisions under each condition."""
    names = list(summary["policies"])
    groups = [
        (f"{factor} {level}", [policies[name] for name in names])
        for factor, levels in summary["by"].items()
        for level, policies in levels.items()
    ]
    header = ["condition", "runs", *names]
    delays = [[label, fs[0]["runs"], *(_mean(f, "delay_s") for f in fs)] for label, fs in groups]
    crashes = [[label, fs[0]["runs"], *(f["collisions"] for f in fs)] for label, fs in groups]
    return _table("Ego delay, s", header, delays) + _table("Collisions", header, crashes)
