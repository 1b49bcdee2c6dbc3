"""Drives through the demo's junction, recorded from the real pipeline, with ways to spoil them."""

import atexit
import math
import shutil
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from carve_ros.io.bags.writer import BagWriter
from carve_ros.io.maps.load import load_map
from carve_ros.io.wire import records, topics
from carve_ros.io.wire.own_inputs import encode_candidate, encode_objects
from carve_ros.io.wire.typestore import typestore
from carve_ros.model.certificate import Cost
from carve_ros.model.config import Config
from carve_ros.model.scene import Agent, Agents, Ego
from carve_ros.nodes.pipeline.certifier import Pipeline
from carve_ros.nodes.pipeline.output import outputs_of
from carve_ros.nodes.pipeline.settings import Settings
from carve_ros.tools.demo.junction import write_junction

START_NS, PERIOD_NS = 1_700_000_000 * 10**9, 10**8
OUTPUTS = (topics.CERTIFICATE, topics.FALLBACK, topics.TRAJECTORY)
RECORDED = (*OUTPUTS, topics.CONFIGURATION, topics.MAP)
LANE = 1.75


class Entry(NamedTuple):
    """A message on its way into a bag. `cycle` is -1 for the latched ones."""

    cycle: int
    name: str
    type: str
    log_ns: int
    data: bytes


def own_inputs(cycle, stamp_ns, name=None, parked=0):
    """The ego comes from the west; every 20 cycles anew, and the other car a little further off."""
    episode, t = cycle // 20 % 4, cycle % 20 / 10
    ego = Ego(4.0, 2.0, np.array([-38 + 10 * t, 60]), np.full(2, -LANE), np.full(2, 10.0))
    y = (-54, -120, -36, -44)[episode] + 10 * t
    agents = [Agent(name or f"b{cycle // 20}", "car", LANE, y, math.pi / 2, 10.0, 4.0, 2.0)]
    agents += [Agent(f"p{i}", "car", 6.0 * i - 90, 14.0, 0.0, 0.0, 4.0, 2.0) for i in range(parked)]
    return {
        "objects": encode_objects(stamp_ns, Agents.of(agents)),
        "candidate": encode_candidate(stamp_ns, ego),
    }


def drive(
    cycles=80, lane_map=None, config=None, settings=None, inputs=own_inputs, slow=(), deaf=()
):
    """What a recorder would see. Cycles in `slow` overrun; those in `deaf` never reach the node."""
    settings, now = settings or Settings(), {"ns": START_NS, "s": 0.0}
    pipeline = Pipeline(
        config or Config(), settings, lane_map, clock=lambda: now["ns"], timer=lambda: now["s"]
    )

    def entries(cycle, outputs):
        for topic, data in outputs:
            if topic in RECORDED:
                yield Entry(cycle, f"/{topic.name}", topic.type, now["ns"] + 10**6, data)

    yield from entries(-1, pipeline.start())
    for cycle in range(cycles):
        now["ns"] = START_NS + cycle * PERIOD_NS
        for role, data in inputs(cycle, now["ns"]).items():
            topic = settings.input_topics()[role]
            yield Entry(cycle, f"/{topic.name}", topic.type, now["ns"], data)
            if cycle not in deaf:
                pipeline.receive(role, data)
        now["s"] += 0.125 if cycle in slow else 0.002
        yield from entries(cycle, pipeline.step())


@cache
def junction():
    """The demo's map, in a folder that lasts as long as the tests."""
    folder = tempfile.mkdtemp(prefix="carve-test-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return load_map(write_junction(Path(folder)))


@cache
def clean_drive():
    """Eighty cycles on the map, with accepted and refused ones. It opens with a request."""
    return tuple(drive(80, junction()))


def write(path, entries, storage="mcap"):
    declared = set()
    with BagWriter(path, storage) as writer:
        for entry in entries:
            if entry.name not in declared:
                declared.add(entry.name)
                definition = typestore().generate_msgdef(entry.type, ros_version=2)[0]
                writer.add_topic(entry.name, entry.type, definition)
            writer.write(entry.name, entry.log_ns, entry.data)
    return path


def without(entries, *dropped, cycles=None):
    """As a recorder that lost these topics' messages, in some cycles or in all."""
    types = {topic.type for topic in dropped}
    return [e for e in entries if e.type not in types or (cycles and e.cycle not in cycles)]


def record_of(entries, cycle):
    data = {entry.type: entry.data for entry in entries if entry.cycle == cycle}
    return records.join(
        records.decode_certificate(data[topics.CERTIFICATE.type]),
        records.decode_fallback(data[topics.FALLBACK.type]),
        records.decode_trajectory(data[topics.TRAJECTORY.type]),
    )


def with_record(entries, cycle, record):
    data = {topic.type: data for topic, data in outputs_of(record, Settings())}
    return [e._replace(data=data.get(e.type, e.data)) if e.cycle == cycle else e for e in entries]


def first(entries, cycles):
    return [entry for entry in entries if entry.cycle < cycles]


def with_weak_request(entries, cycle):
    """As a certifier that asks too little, and does its sums right."""
    certificate = record_of(entries, cycle).decision.certificate
    (request,) = certificate.requests
    weak, cost = replace(request, speed_reduction_mps=0.25), 0.25 / 3
    shares = Cost(cost, 0.0, {request.agent_id: cost})
    return with_certificate(entries, cycle, requests=(weak,), cost=shares)


def with_certificate(entries, cycle, certificate=None, **changes):
    """As a certifier that had issued this certificate instead, or its own with these changes."""
    record = record_of(entries, cycle)
    certificate = replace(certificate or record.decision.certificate, **changes)
    decision = replace(record.decision, certificate=certificate)
    return with_record(entries, cycle, replace(record, decision=decision))
