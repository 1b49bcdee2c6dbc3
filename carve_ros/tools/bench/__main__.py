"""Measures the certifier and the audit. Each ratio is taken side by side in this one run."""

import argparse
import json
import os
import platform
import re
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from carve_ros.core.certify import certify, warm_up
from carve_ros.errors import CarveError
from carve_ros.io.maps.load import load_map
from carve_ros.tools.bench import solvers
from carve_ros.tools.bench.city import write_city
from carve_ros.tools.bench.cycle import PROFILES, measure_cycles, measure_overload
from carve_ros.tools.bench.live import measure_live
from carve_ros.tools.bench.replay import measure_audit
from carve_ros.tools.bench.rss import measure_rss
from carve_ros.tools.bench.timing import Figures
from carve_ros.verifier.verify import verify

TARGETS = {
    "cycle_p99_over_rclpy_unpack": ("at most", 0.35),
    "conservative_cycle_p99_over_rclpy_unpack": ("at most", 0.5),
    "verified_cycle_p99_over_rclpy_unpack": ("at most", 1),
    "overload_answer_over_budget": ("at most", 1.5),
    "highs_over_exact": ("at least", 20),
    "cycle_1000_over_100_objects": ("at most", 10),
    "audit_over_real_time": ("at least", 20),
    "audit_two_cores_over_one": ("at least", 1.7),
}
PAPER_MS = {"greedy": {"p50_ms": 1.76, "p99_ms": 2.99}, "exact": {"p50_ms": 2.67, "p99_ms": 11.61}}
_CITY_SIDE, _LARGER_SIDE = 5, 16


def measure(folder: Path, count: int) -> Figures:
    """Every figure, from about `count` scenes each."""
    _progress("compiling the kernels and writing the maps")
    warm_up()
    rng = np.random.default_rng(0)
    certify(solvers.coupled_lattice(rng, 12), solver="exact")
    city, larger = (load_map(write_city(folder / str(n), n)) for n in (_CITY_SIDE, _LARGER_SIDE))
    episodes = {"generated": solvers.generated_episodes(city, count)}
    if recordings := os.environ.get("INTERACTION_DIR"):
        episodes["interaction"] = solvers.recorded_episodes(Path(recordings), count)
    for scene in episodes["generated"][:5]:
        verify(scene, certify(scene))
    figures: Figures = {"lanes": len(city.lanelet_ids), "larger_map_lanes": len(larger.lanelet_ids)}

    _progress("whole cycles")
    figures |= measure_cycles(city, larger, count)
    figures["overload"] = measure_overload(city, max(count // 40, 1))
    _progress("solvers")
    figures["one_to_three_agents"] = {
        name: solvers.measure_certify(scenes) | {"ad_rss": measure_rss(scenes)}
        for name, scenes in episodes.items()
    } | {"paper_on_other_hardware": PAPER_MS}
    figures["exact_by_agents"] = solvers.measure_crowds(max(count // 10, 2))
    few = range(max(count // 50, 2))
    figures["highs"] = {
        "scenes": solvers.measure_against_highs(s for group in episodes.values() for s in group),
        "30_agents": solvers.measure_against_highs(solvers.crowded_scene(rng, 30) for _ in few),
        "12_coupled": solvers.measure_against_highs(solvers.coupled_lattice(rng, 12) for _ in few),
    }
    _progress("audit")
    figures["audit"] = measure_audit(city, folder, 2 * count)
    _progress("live node")
    figures["live"] = measure_live(city, max(count // 2, 5))
    return {"ratios": _ratios(figures), "machine": _machine(), **figures}


def _ratios(figures: Figures) -> dict[str, float]:
    cycle, unpack_ms = figures["cycle_100_objects"], figures["rclpy_unpack"]["p50_ms"]
    verified_ms = max(figures[f"verified_{name}_cycle"]["p99_ms"] for name in PROFILES)
    ratios = {
        "cycle_p99_over_rclpy_unpack": cycle["p99_ms"] / unpack_ms,
        "conservative_cycle_p99_over_rclpy_unpack": (
            figures["conservative_cycle"]["p99_ms"] / unpack_ms
        ),
        "verified_cycle_p99_over_rclpy_unpack": verified_ms / unpack_ms,
        "overload_answer_over_budget": max(load["ratio"] for load in figures["overload"].values()),
        "highs_over_exact": figures["highs"]["scenes"]["ratio"],
        "cycle_1000_over_100_objects": figures["cycle_1000_objects"]["p50_ms"] / cycle["p50_ms"],
        "audit_over_real_time": figures["audit"]["ratio"],
        "cycle_larger_map_over_map": figures["cycle_on_larger_map"]["p50_ms"] / cycle["p50_ms"],
    }
    if "ratio" in figures["audit"]["long_bag"]:
        ratios["audit_two_cores_over_one"] = figures["audit"]["long_bag"]["ratio"]
    return {name: round(value, 3) for name, value in ratios.items()}


def _machine() -> str:
    cpus = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", cpus.read_text() if cpus.exists() else "")
    name = model[1] if model else platform.machine()
    return f"{os.cpu_count()} cores of {name}, Python {platform.python_version()}"


def _progress(text: str) -> None:
    print(f"bench: {text}", file=sys.stderr)


def _lines(figures: Figures, indent: str = "") -> Iterator[str]:
    for name, value in figures.items():
        if name in TARGETS:
            bound, target = TARGETS[name]
            met = value <= target if bound == "at most" else value >= target
            value = f"{value}  (target: {bound} {target}, {'met' if met else 'MISSED'})"
        if isinstance(value, dict) and (name == "ratios" or dict in map(type, value.values())):
            yield f"{indent}{name}"
            yield from _lines(value, indent + "  ")
        else:
            text = (
                ", ".join(f"{k} {v}" for k, v in value.items())
                if isinstance(value, dict)
                else value
            )
            yield f"{indent + name:<44}{text}"


def main() -> int:
    """Print the figures. A missed target is a result, not an error."""
    parser = argparse.ArgumentParser(prog="./run bench", description=__doc__)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--scenes", type=int, default=200, help="for each figure; default: 200")
    arguments = parser.parse_args()
    if arguments.scenes < 20:
        parser.error("--scenes must be at least 20")
    try:
        with tempfile.TemporaryDirectory() as folder:
            figures = measure(Path(folder), arguments.scenes)
    except CarveError as error:
        print(f"bench: {error}", file=sys.stderr)
        return 2
    print(json.dumps(figures) if arguments.json else "\n".join(_lines(figures)))
    return 0


if __name__ == "__main__":
    sys.exit(main())
