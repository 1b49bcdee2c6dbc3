import pytest

from carve_ros.core.traffic.coverage import map_faults
from support.maps import lane_map
from support.scenes import car, scene_of, straight_ego

CARS = [car(10 * number, 0, 0, 8, name=f"c{number}") for number in range(3)]


@pytest.mark.parametrize(
    ("away_m", "signals", "named"),
    [
        (0, {}, []),
        (97_000, {}, ["the ego and its path", "all moving vehicles"]),
        (0, {7: frozenset(["red"])}, ["signal 7 is not in the map"]),
    ],
)
def test_what_does_not_fit_the_map_is_named(away_m, signals, named):
    road = lane_map([[(-60, away_m), (60, away_m)]])
    faults = map_faults(scene_of(straight_ego(), *CARS, map=road, signals=signals))
    assert [fault[: len(words)] for fault, words in zip(faults, named, strict=True)] == named
