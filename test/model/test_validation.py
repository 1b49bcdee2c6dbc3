"""A scene that cannot be used is never certified, and the message names the field."""

import math
from dataclasses import replace

import pytest

from carve_ros import certify
from carve_ros.errors import InputError
from support.scenes import crossing_car, ego_through, scene_of, straight_ego

EGO, CAR = straight_ego(), crossing_car(42)


@pytest.mark.parametrize(
    ("scene", "message"),
    [
        (scene_of(ego_through((0, 0, 1))), "needs 2 to 20000 points, and has 1"),
        (scene_of(ego_through((0, 0, 1), (math.nan, 0, 1))), r"trajectory\[1\].x is nan"),
        (scene_of(ego_through((0, 0, -1), (5, 0, 1))), r"trajectory\[0\].speed is -1"),
        (scene_of(ego_through((0, 0, 5), (0, 0, 5))), "one spot although"),
        (scene_of(ego_through((0, 0, 0), (0, 0, 0))), "need a yaw"),
        (scene_of(ego_through((0, 0, 5), (9e3, 0, 5))), "9000 m long"),
        (scene_of(replace(EGO, width=0)), "ego.width is 0, and must be positive"),
        (scene_of(EGO, replace(CAR, speed=math.inf)), r"agents\[0\].speed \(id b\) is inf"),
        (scene_of(EGO, replace(CAR, length=-1)), "length .* must be positive"),
        (scene_of(EGO, replace(CAR, kind="tram")), "'tram', not one of"),
        (scene_of(EGO, replace(CAR, role="boss")), "role of agent b is 'boss'"),
        (scene_of(EGO, replace(CAR, path=[(0, math.nan)])), "path of agent b is nan"),
        (scene_of(EGO, CAR, CAR), "'b' is used twice"),
        (scene_of(EGO, signals={1: frozenset(["blue"])}), "'blue', not one of"),
    ],
)
def test_the_cause_is_named(scene, message):
    with pytest.raises(InputError, match=message):
        certify(scene)
