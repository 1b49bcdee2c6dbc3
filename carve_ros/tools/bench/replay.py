"""How much faster than real time a bag is audited."""

import itertools
from pathlib import Path

from carve_ros.io.wire import topics
from carve_ros.io.wire.own_inputs import encode_candidate, encode_objects
from carve_ros.model.lane_map import LaneMap
from carve_ros.nodes.pipeline.certifier import Pipeline
from carve_ros.nodes.pipeline.settings import Settings
from carve_ros.tools.audit.run import audit_bag
from carve_ros.tools.bench.city import later, vetoed_scenes
from carve_ros.tools.bench.cycle import UNHURRIED
from carve_ros.tools.bench.timing import Figures, timed
from carve_ros.tools.play.source import Source, Timed, write_bag

_PERIOD_S = 0.1
_EPISODE_CYCLES = 20


def measure_audit(city: LaneMap, folder: Path, cycles: int) -> Figures:
    """Record a new veto among 30 objects every two seconds, then time the whole audit."""
    now_ns, settings = 10**9, Settings()
    pipeline = Pipeline(UNHURRIED, settings, city, clock=lambda: now_ns)
    pipeline.warm_up()
    log = [Timed(now_ns, *output) for output in pipeline.start()]
    moments = (
        later(scene, step * _PERIOD_S)
        for scene in vetoed_scenes(city, 30, 3, seed=3)
        for step in range(_EPISODE_CYCLES)
    )
    for scene in itertools.islice(moments, cycles):
        now_ns += round(_PERIOD_S * 1e9)
        objects, candidate = (
            encode_objects(now_ns, scene.agents),
            encode_candidate(now_ns, scene.ego),
        )
        pipeline.receive("objects", objects)
        pipeline.receive("candidate", candidate)
        log += [Timed(now_ns, topics.OBJECTS, objects), Timed(now_ns, topics.CANDIDATE, candidate)]
        log += [Timed(now_ns, *output) for output in pipeline.step()]
    recorded = [topics.OBJECTS, topics.CANDIDATE, *settings.output_topics()]
    write_bag(Source(recorded, lambda _: iter(log)), folder / "bag", 0)

    took_ms, summary = timed(audit_bag, folder / "bag")
    if summary.checked != cycles:
        raise RuntimeError(f"the audit checked {summary.checked} of {cycles} cycles")
    return {
        "cycles": cycles,
        "ms_per_cycle": round(took_ms / cycles, 3),
        "unsound": summary.counts["unsound"],
        "categories": summary.categories,
        "ratio": round(cycles * _PERIOD_S * 1e3 / took_ms, 1),
    }
