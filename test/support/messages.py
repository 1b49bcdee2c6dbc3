"""Autoware's messages, written by rosbags and so independently of the codecs under test."""

import math
from dataclasses import dataclass, replace

import numpy as np
from rosbags.interfaces import Nodetype

from carve_ros.wire import topics
from carve_ros.wire.typestore import typestore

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
    paths: tuple = ()
    """The number of poses in each predicted path"""

    @property
    def id(self):
        return f"{self.number:032x}"

    def but(self, **changes):
        return replace(self, **changes)

    def values(self):
        place = {"pose": pose(self.x, self.y, self.yaw), "covariance": [0.5] * 36}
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
                "dimensions": {"x": self.length, "y": self.width, "z": 1.5},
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


def odometry(stamp_ns, x=0.0, y=0.0, yaw=0.0, speed=10.0, *, frame="map", **options):
    values = {
        "header": header(stamp_ns, frame),
        "child_frame_id": "base_link",
        "pose": {"pose": pose(x, y, yaw)},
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
