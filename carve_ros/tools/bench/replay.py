"""How much faster than real time a bag is audited, and how much faster on two cores than on one."""

import itertools
import json
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from carve_ros.io.wire import topics
from carve_ros.io.wire.own_inputs import encode_candidate, encode_objects
from carve_ros.io.wire.records import decode_certificate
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
_LAPS = 20
"""The long bag holds the drive this many times."""
_RECORDED = [topics.OBJECTS, topics.CANDIDATE, *Settings().output_topics()]


def measure_audit(city: LaneMap, folder: Path, cycles: int) -> Figures:
    """Time the whole audit of a drive in this process, and then of a long one as a command."""
    log = _drive(city, cycles)
    write_bag(Source(_RECORDED, lambda _: iter(log)), folder / "bag", 0)
    took_ms, summary = timed(audit_bag, folder / "bag")
    if summary.checked != cycles:
        raise RuntimeError(f"the audit checked {summary.checked} of {cycles} cycles")
    write_bag(Source(_RECORDED, lambda _: _laps(log)), folder / "long", 0)
    return {
        "cycles": cycles,
        "ms_per_cycle": round(took_ms / cycles, 3),
        "unsound": summary.counts["unsound"],
        "categories": summary.categories,
        "ratio": round(cycles * _PERIOD_S * 1e3 / took_ms, 1),
        "long_bag": _on_two_cores(folder / "long", cycles * _LAPS),
    }


def _drive(city: LaneMap, cycles: int) -> list[Timed]:
    """A sequence of cycles, with a new veto among 30 objects every two seconds."""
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
    return log


def _laps(log: Sequence[Timed]) -> Iterator[Timed]:
    """The drive again and again, each time as by a certifier that was started anew."""
    certificate = next(data for _, topic, data in log if topic == topics.CERTIFICATE)
    run, lap_ns = decode_certificate(certificate).id.run, log[-1].time_ns + 2 * 10**9
    for lap in range(_LAPS):
        for time_ns, topic, data in log:
            renamed = data.replace(run.encode(), f"{lap:0{len(run)}x}".encode(), 1)
            if not lap or topic != topics.MAP:
                yield Timed(time_ns + lap * lap_ns, topic, renamed)


def _on_two_cores(bag: Path, cycles: int) -> Figures:
    """`carve audit` from start to end, held to one core and then to two."""
    cores = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
    if len(cores) < 2:
        return {"skipped": "it needs two cores"}
    (one_ms, alone), (two_ms, spread) = (timed(_command, bag, cores[:count]) for count in (1, 2))
    if alone != spread or json.loads(alone)["checked"] != cycles:
        raise RuntimeError("the audits on one core and on two differ, or left cycles unchecked")
    seconds = {"one_core_s": round(one_ms / 1e3, 1), "two_cores_s": round(two_ms / 1e3, 1)}
    return {"cycles": cycles, **seconds, "ratio": one_ms / two_ms}


def _command(bag: Path, cores: Sequence[int]) -> bytes:
    command = [sys.executable, "-m", "carve_ros", "audit", "--json", str(bag)]
    pin = partial(os.sched_setaffinity, 0, cores)
    return subprocess.run(command, stdout=subprocess.PIPE, preexec_fn=pin, check=False).stdout
