"""Messages for tests. Autoware's are written by rosbags, independently of the codecs under test."""

import math
import struct
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from hypothesis import strategies as st
from rosbags.interfaces import Nodetype

from carve_ros.io.wire import topics
from carve_ros.io.wire.inputs import InputName
from carve_ros.io.wire.own_inputs import encode_candidate, encode_objects
from carve_ros.io.wire.records import CycleId, Record
from carve_ros.io.wire.typestore import typestore
from carve_ros.model import certificate as c
from carve_ros.model.decision import Carryover, Decision
from carve_ros.model.scene import Agent, Agents, Ego

SECOND = 1_000_000_000
CAR, PEDESTRIAN = 1, 7
BOX, CYLINDER, POLYGON = range(3)
RED, AMBER, GREEN = 1, 2, 3
CIRCLE, LEFT, RIGHT, UP = 1, 2, 3, 4
OFF, ON, FLASHING = 1, 2, 3


def build(type_name, values=None, *, old_layouts=False):
    """A rosbags message from nested dicts and lists. What is left out is zero or empty."""
    store, values = typestore(old_layouts=old_layouts), values or {}

    def field(kind, detail, value):
        if kind == Nodetype.NAME:
            return build(detail, value, old_layouts=old_layouts)
        if kind == Nodetype.BASE:
            return value if value is not None else "" if detail[0] == "string" else 0
        (inner_kind, inner), size = detail
        if value is None:
            value = [0] * size if kind == Nodetype.ARRAY else []
        if inner_kind == Nodetype.BASE and inner[0] != "string":
            return np.array(value, dtype=inner[0])
        return [field(inner_kind, inner, item) for item in value]

    fields = store.fielddefs[type_name][1]
    return store.types[type_name](*(field(*kind, values.get(name)) for name, kind in fields))


def encode(type_name, values, *, old_layouts=False, little_endian=True):
    """CDR from nested dicts and lists."""
    value = build(type_name, values, old_layouts=old_layouts)
    store = typestore(old_layouts=old_layouts)
    return bytes(store.serialize_cdr(value, type_name, little_endian=little_endian))


def stamp(stamp_ns):
    return dict(zip(("sec", "nanosec"), divmod(stamp_ns, SECOND), strict=True))


def header(stamp_ns, frame="map"):
    return {"stamp": stamp(stamp_ns), "frame_id": frame}


def pose(x, y, yaw, z=0.0):
    half = yaw / 2 if math.isfinite(yaw) else math.nan
    orientation = {"z": math.sin(half), "w": math.cos(half)}
    return {"position": {"x": x, "y": y, "z": z}, "orientation": orientation}


@dataclass(frozen=True)
class Thing:
    """One Autoware object. The velocity is in its own frame."""

    number: int = 1
    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0
    vx: float = 0.0
    vy: float = 0.0
    length: float = 4.0
    width: float = 2.0
    classes: tuple = ((CAR, 1.0),)
    shape: int = BOX
    footprint: tuple = ()
    availability: int = 2
    z: float = 0.0
    height: float = 1.5
    paths: tuple = ()
    """The number of poses in each predicted path"""

    @property
    def id(self):
        return f"{self.number:032x}"

    def but(self, **changes):
        return replace(self, **changes)

    def values(self):
        place = {"pose": pose(self.x, self.y, self.yaw, self.z), "covariance": [0.5] * 36}
        twist = {"twist": {"linear": {"x": self.vx, "y": self.vy}}, "covariance": [0.25] * 36}
        return {
            "object_id": {"uuid": list(bytes.fromhex(self.id))},
            "existence_probability": 0.9,
            "classification": [{"label": c, "probability": p} for c, p in self.classes],
            "kinematics": {
                "pose_with_covariance": place,
                "initial_pose_with_covariance": place,
                "twist_with_covariance": twist,
                "initial_twist_with_covariance": twist,
                "orientation_availability": self.availability,
                "predicted_paths": [{"path": [pose(1, 2, 3)] * count} for count in self.paths],
            },
            "shape": {
                "type": self.shape,
                "footprint": {"points": [{"x": x, "y": y} for x, y in self.footprint]},
                "dimensions": {"x": self.length, "y": self.width, "z": self.height},
            },
        }


def objects(stamp_ns, things, *, type_name=topics.AUTOWARE_TRACKED_TYPE, frame="map", **options):
    values = {"header": header(stamp_ns, frame), "objects": [thing.values() for thing in things]}
    return encode(type_name, values, **options)


def points(x, y=0.0, speed=10.0, yaw=0.0, time_s=0.0, z=0.0):
    """TrajectoryPoints. Each argument is one value or one for each point."""
    columns = np.broadcast_arrays(*(np.asarray(c, float) for c in (x, y, speed, yaw, time_s, z)))
    return [
        {
            "time_from_start": stamp(round(t * SECOND)),
            "pose": pose(px, py, heading, height),
            "longitudinal_velocity_mps": v,
        }
        for px, py, v, heading, t, height in np.column_stack(columns).tolist()
    ]


def trajectory(stamp_ns, rows, *, frame="map", **options):
    values = {"header": header(stamp_ns, frame), "points": rows}
    return encode(topics.AUTOWARE_TRAJECTORY_TYPE, values, **options)


def candidates(stamp_ns, named_rows, *, frame="map", **options):
    """CandidateTrajectories from pairs of a generator's name and its points."""
    names = list(dict.fromkeys(name for name, _ in named_rows))
    uuids = {name: {"uuid": [number + 1] * 16} for number, name in enumerate(names)}
    values = {
        "candidate_trajectories": [
            {"header": header(stamp_ns, frame), "generator_id": uuids[name], "points": rows}
            for name, rows in named_rows
        ],
        "generator_info": [
            {"generator_id": uuids[name], "generator_name": {"data": name}} for name in names
        ],
    }
    return encode(topics.AUTOWARE_CANDIDATES_TYPE, values, **options)


def odometry(stamp_ns, x=0.0, y=0.0, yaw=0.0, speed=10.0, *, z=0.0, frame="map", **options):
    values = {
        "header": header(stamp_ns, frame),
        "child_frame_id": "base_link",
        "pose": {"pose": pose(x, y, yaw, z)},
        "twist": {"twist": {"linear": {"x": speed}}},
    }
    return encode(topics.ODOMETRY_TYPE, values, **options)


def signals(stamp_ns, groups, *, predictions=1, **options):
    """A TrafficLightGroupArray from {group: [(colour, shape, status), ...]}."""
    later = {"simultaneous_elements": [{"color": RED}], "information_source": "V2I"}
    lights = [
        {
            "traffic_light_group_id": group,
            "elements": [dict(zip(("color", "shape", "status"), e, strict=True)) for e in elements],
            "predictions": [later] * predictions,
        }
        for group, elements in groups.items()
    ]
    values = {"stamp": stamp(stamp_ns), "traffic_light_groups": lights}
    return encode(topics.AUTOWARE_SIGNALS_TYPE, values, **options)


def factors(stamp_ns, stops):
    """The intersection module's PlanningFactorArray, from pairs of a stop's x and its detail."""
    seen = [
        {"predicted_path": {"path": [pose(1, 2, 3)] * count}, "points": [{}] * (2 - count)}
        for count in range(3)
    ]
    entries = [
        {
            "module": "intersection",
            "control_points": [{"pose": pose(x, 0.0, 0.0)}, {}],
            "behavior": behaviour,
            "detail": detail,
            "safety_factors": {"factors": seen, "detail": "a"},
        }
        for x, detail in stops
        for behaviour in (2, 3)
    ]
    return encode(topics.AUTOWARE_FACTORS_TYPE, {"header": header(stamp_ns), "factors": entries})


def operation_mode(mode=2, control=True):
    return encode(
        topics.OPERATION_MODE.type, {"mode": mode, "is_autoware_control_enabled": control}
    )


CROSSING_EGO = Ego(4.0, 2.0, np.array([-30.0, 40.0]), np.zeros(2), np.full(2, 10.0))
CROSSING_CAR = Agent("b", "car", 0.0, -42.0, math.pi / 2, 10.0, 4.0, 2.0, "yielding")
"""With `CROSSING_EGO`, 0.46 s short of the time gap; slowing by 1.5 m/s mends it."""


@cache
def sample_inputs(stamp_ns=100 * SECOND):
    """A small, sound message of each input type. Together they show a crossing."""
    rows = points([-35, -20, 0, 40], time_s=[0, 1.5, 3.5, 7.5])
    hedge = Thing(2, 20, 20, classes=(), shape=POLYGON, footprint=((0, 0), (3, 3), (2, 3)))
    things = [Thing(1, 0.0, -42.0, math.pi / 2, 10.0, paths=(2,)), hedge]
    agents = Agents.of([CROSSING_CAR, replace(CROSSING_CAR, id="c", x=50, path=[(50, 0), (60, 9)])])
    return {
        topics.CANDIDATE_TYPE: encode_candidate(stamp_ns, CROSSING_EGO),
        topics.OBJECTS_TYPE: encode_objects(stamp_ns, agents, signals={3: frozenset({"red"})}),
        topics.AUTOWARE_TRAJECTORY_TYPE: trajectory(stamp_ns, rows),
        topics.AUTOWARE_CANDIDATES_TYPE: candidates(stamp_ns, [("a", rows), ("b", rows)]),
        topics.ODOMETRY_TYPE: odometry(stamp_ns, -31.0),
        topics.AUTOWARE_SIGNALS_TYPE: signals(stamp_ns, {3: [(RED, CIRCLE, ON)], 4: []}),
        **{t: objects(stamp_ns, things, type_name=t) for t in topics.INPUT_TYPES["objects"][1:]},
    }


@st.composite
def damaged(draw, sound):
    """`sound` with a few stretches overwritten, or cut short, or any bytes at all."""
    numbers = st.floats().map(struct.Struct("<d").pack) | st.floats(width=32).map(
        struct.Struct("<f").pack
    )
    counts = st.sampled_from([0, 1, 2, 255, 2**31, 2**32 - 1]).map(struct.Struct("<I").pack)
    data = bytearray(sound)
    for _ in range(draw(st.integers(1, 4))):
        patch = draw(numbers | counts | st.binary(min_size=1, max_size=8))
        at = draw(st.integers(0, len(sound) // 4)) * 4
        data[at : at + len(patch)] = patch
    if draw(st.integers(0, 9)) == 9:
        return draw(
            st.binary(max_size=64) | st.just(bytes(data[: draw(st.integers(0, len(data)))]))
        )
    return bytes(data)


def full_record():
    """A record in which no field has its default."""
    rows = np.arange(15.0).reshape(3, 5) / 7
    edits = (c.EgoEdit("slow", 0.5),)
    certificate = c.Certificate(
        *("joint", True, True, "fall_back", "time_gap", "b is asked ≥ 1 m/s"),
        margins=(c.Margin("time_gap", "b", -0.1, 0.2), c.Margin("signal", None, 3.0, 4.0)),
        ego_edits=edits,
        requests=(c.Request("b", "equal", "declared", 1.5, 8.0, 3.0, 0.4),),
        cost=c.Cost(0.7, 0.2, {"b": 0.5}),
        trajectory=rows,
        fallback=c.Fallback(
            c.EgoRepair(edits, 0.9, rows + 1), c.Stop(1.4, rows + 2), c.Action("stop", rows + 3)
        ),
        solver="exact",
        proven_minimal=True,
        assumptions=("one", "two"),
        scene_digest="scene",
        config_digest="config",
    )
    lost = replace(CROSSING_CAR, path=[(1.0, 2.0)])
    carryover = Carryover(
        {"b": 0.1},
        frozenset({"d", "e"}),
        (lost, replace(lost, role=None, path=None)),
        frozenset("f"),
    )
    decision = Decision(certificate, "why", {"b": "pending"}, carryover)
    inputs = (InputName("candidate", 5, "ab"), InputName("objects", 7 * SECOND, "cd"))
    about = ("left", 2, True, 1.25, 10.0, 3, "settings", "lanes")
    return Record(CycleId("run", 2**40), 12 * SECOND + 5, "map", decision, inputs, *about)


def bare_record():
    """A refusal with nothing in it."""
    fallback = c.Fallback(action=c.Action("brake", None))
    certificate = c.Certificate("timeout", False, False, "fall_back", None, "", fallback=fallback)
    return Record(CycleId("run", 0), 0, "map", Decision(certificate, "", {}, Carryover()))
