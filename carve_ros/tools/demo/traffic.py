"""Scripted traffic on the demo's junction, written as a track file in INTERACTION's format."""

import csv
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from carve_ros.model.arrays import Floats
from carve_ros.tools.demo.junction import ARM_M, Arm, route

STEP_S = 0.1
_SIZES_M = {"car": (4.5, 1.8), "truck": (9.0, 2.4), "pedestrian": (0.6, 0.6)}
_COLUMNS = "track_id,frame_id,timestamp_ms,agent_type,x,y,vx,vy,psi_rad,length,width"


class Change(NamedTuple):
    """From `at_s` on, brake or speed up at `rate_mps2` to `speed_mps`."""

    at_s: float
    speed_mps: float
    rate_mps2: float


class Driver(NamedTuple):
    """Goes straight through the junction, starting `distance_m` short of its centre."""

    arm: Arm
    distance_m: float
    speed_mps: float
    changes: Sequence[Change] = ()
    kind: str = "car"
    left_m: float = 0.0
    """Beside the lane's centre"""


class Episode(NamedTuple):
    """The ego's passage through the junction, and the others who are there."""

    title: str
    duration_s: float
    ego: Driver
    others: Sequence[Driver]


EPISODES = (
    Episode(
        "on the main road, well ahead of a car from the side road",
        4.0,
        Driver("west", 26, 10),
        [Driver("south", 55, 8)],
    ),
    Episode(
        "on the main road; a car that must give way comes too fast, and then slows",
        5.5,
        Driver("west", 45, 10),
        [Driver("south", 46, 8, [Change(0.4, 5.5, 3)])],
    ),
    Episode(
        "on the side road; it slows to pass behind a car that has priority",
        7.5,
        Driver("south", 32, 8, [Change(0.2, 5.5, 2)]),
        [Driver("east", 32, 10)],
    ),
    Episode(
        "on the main road; it slows for a pedestrian, and a car then has to slow for it",
        6.5,
        Driver("west", 42, 10, [Change(0.3, 8, 2)]),
        [
            Driver("south", 3.7, 1.5, kind="pedestrian", left_m=12),
            Driver("south", 52, 8, [Change(0.4, 5.5, 3)]),
        ],
    ),
    Episode(
        "on the side road, with no gap in the traffic; it stops, and goes when the road is clear",
        12.0,
        Driver("south", 30, 8, [Change(0.4, 0, 2), Change(7.0, 8, 2)]),
        [Driver("east", 22, 10), Driver("east", 42, 10, kind="truck"), Driver("east", 62, 10)],
    ),
)
EGO_IDS = tuple(str(10 * number) for number in range(1, len(EPISODES) + 1))


def drive(driver: Driver, duration_s: float) -> Floats:
    """Rows of x, y, yaw, speed, one for each step."""
    speeds = [float(driver.speed_mps)]
    for step in range(1, round(duration_s / STEP_S)):
        begun = [change for change in driver.changes if change.at_s < step * STEP_S - 1e-9]
        _, target, rate = begun[-1] if begun else (0, speeds[-1], 0)
        speeds.append(speeds[-1] + np.clip(target - speeds[-1], -rate * STEP_S, rate * STEP_S))
    speed = np.array(speeds)
    travelled = np.cumsum(np.append(0, (speed[1:] + speed[:-1]) / 2 * STEP_S))
    first, *_, last = route(driver.arm)
    direction = (last - first) / (2 * ARM_M)
    position = first + np.outer(ARM_M - driver.distance_m + travelled, direction)
    position += driver.left_m * np.array([-direction[1], direction[0]])
    yaw = np.full(len(speed), np.arctan2(direction[1], direction[0]))
    return np.column_stack([position, yaw, speed])


def write_tracks(path: Path) -> Path:
    """Write the episodes one after the other. Their egos have the ids `EGO_IDS`."""
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(_COLUMNS.split(","))
        writer.writerows(_rows())
    return path


def _rows() -> Iterator[list[object]]:
    first_frame = 1
    for ego_id, episode in zip(EGO_IDS, EPISODES, strict=True):
        for track, driver in enumerate([episode.ego, *episode.others], int(ego_id)):
            for frame, (x, y, yaw, speed) in enumerate(
                drive(driver, episode.duration_s), first_frame
            ):
                motion = np.round([x, y, speed * np.cos(yaw), speed * np.sin(yaw), yaw], 4).tolist()
                time_ms = round(frame * STEP_S * 1000)
                yield [track, frame, time_ms, driver.kind, *motion, *_SIZES_M[driver.kind]]
        first_frame += round(episode.duration_s / STEP_S)
