"""The conflicts of a route, and the limit on the table of their slices."""

import pytest

from carve_ros import Config
from carve_ros.core.situation import Situation
from carve_ros.core.traffic.assumed import Assumed
from carve_ros.errors import InputError
from support.scenes import car, scene_of, straight_ego


def slices_behind(cars):
    ahead = [car(10, 0, 0, 15, name=f"a{n}") for n in range(cars)]
    situation = Situation(Assumed(scene_of(straight_ego(end=270), *ahead), Config()))
    return situation.conflicts.every["end"].max()


def test_only_a_scene_over_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr("carve_ros.core.geometry.conflicts._MAX_SLICES", 2**16)
    assert 2**15 < slices_behind(150) < 2**16
    with pytest.raises(InputError, match="too many conflicts"):
        slices_behind(300)
