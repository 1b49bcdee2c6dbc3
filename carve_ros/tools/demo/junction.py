"""A four-way junction centred on the origin, with right-hand traffic, as a Lanelet2 map.

The road from west to east has the right of way; the one from south to north gives way.
"""

import itertools
import math
from pathlib import Path
from typing import Literal

import numpy as np

from carve_ros.io.maps.writer import OsmWriter, add_member
from carve_ros.model.arrays import Floats
from carve_ros.model.lane_map import Turn

Arm = Literal["west", "south", "east", "north"]
ARMS: tuple[Arm, ...] = ("west", "south", "east", "north")
TURNS: tuple[Turn, ...] = ("right", "straight", "left")
LANE_M = 3.5
MOUTH_M = 8.0
"""From the centre to where an arm begins"""
ARM_M = 120.0


def route(arm: Arm, turn: Turn = "straight") -> Floats:
    """The centre line from the far end of `arm` through the junction, as rows of x, y."""
    return _rotated(np.vstack([_approach(0)[:1], _passage(turn, 0), _exit(turn, 0)[1:]]), arm)


def write_junction(folder: Path, side: int = 1, arm_m: float = ARM_M) -> Path:
    """Write the map and its projector file into `folder`, and return the map's path.

    With `side`, the map is a grid of `side` x `side` junctions whose arms join.
    """
    osm = OsmWriter()
    for centre in itertools.product((np.arange(side) - side // 2) * 2 * arm_m, repeat=2):
        _add_junction(osm, centre, arm_m)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "map_projector_info.yaml").write_text("projector_type: Local\n")
    osm.write(folder / "lanelet2_map.osm")
    return folder / "lanelet2_map.osm"


def _add_junction(osm: OsmWriter, centre: tuple[float, ...], arm_m: float) -> None:
    def placed(points: Floats, arm: Arm) -> Floats:
        return np.asarray(_rotated(points.clip(-arm_m, arm_m), arm) + centre)

    approaches = {}
    for arm in ARMS:
        sides = (LANE_M / 2, -LANE_M / 2)
        approaches[arm] = osm.lanelet(*(placed(_approach(side), arm) for side in sides))
        osm.lanelet(*(placed(_exit("straight", side), arm) for side in sides))
        for turn in TURNS:
            osm.lanelet(*(placed(_passage(turn, side), arm) for side in sides), turn=turn)
    line = np.array([[-MOUTH_M, 0.0], [-MOUTH_M, -LANE_M]])
    members = [(approaches[arm], "right_of_way") for arm in ARMS[::2]]
    for arm in ARMS[1::2]:
        members.append((approaches[arm], "yield"))
        members.append((osm.way(placed(line, arm), "stop_line"), "ref_line"))
    rule = osm.relation(members, type="regulatory_element", subtype="right_of_way")
    for lanelet in approaches.values():
        add_member(lanelet, rule, "regulatory_element")


# Each line is drawn for a car that comes from the west, `left_m` to the left of its lane's centre.


def _approach(left_m: float) -> Floats:
    return np.array([[-ARM_M, left_m - LANE_M / 2], [-MOUTH_M, left_m - LANE_M / 2]])


def _exit(turn: Turn, left_m: float) -> Floats:
    straight = np.array([[MOUTH_M, left_m - LANE_M / 2], [ARM_M, left_m - LANE_M / 2]])
    return _rotated(straight, ARMS[TURNS.index(turn) - 1])


def _passage(turn: Turn, left_m: float) -> Floats:
    y = left_m - LANE_M / 2
    if turn == "straight":
        return np.array([[-MOUTH_M, y], [MOUTH_M, y]])
    pivot_y = MOUTH_M if turn == "left" else -MOUTH_M
    angles = np.linspace(0, math.pi / 2, 13)
    radius = y - pivot_y
    return np.column_stack(
        [-MOUTH_M + abs(radius) * np.sin(angles), pivot_y + radius * np.cos(angles)]
    )


def _rotated(points: Floats, arm: Arm) -> Floats:
    turned = (points[:, 0] + 1j * points[:, 1]) * 1j ** ARMS.index(arm)
    return np.column_stack([turned.real, turned.imag])
