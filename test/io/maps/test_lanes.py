import numpy as np
import pytest
import shapely

from carve_ros.model.lane_map import GRID_REACH_M
from carve_ros.model.lanes import build_lanes, lane_points, lane_successors
from support.maps import OsmFile


def links(lane_map):
    ids = lane_map.lanelet_ids.tolist()
    return {(a, ids[b]) for i, a in enumerate(ids) for b in lane_successors(lane_map.lanes, i)}


def test_the_grid_lists_every_segment_within_reach_of_a_place():
    random = np.random.default_rng(1)
    lanes = build_lanes([73_000 + random.uniform(-80, 80, (4, 2)) for _ in range(6)])
    starts = np.flatnonzero(np.diff(lanes.point_lane) == 0)
    segments = shapely.linestrings([lanes.points[i : i + 2, :2] for i in starts])
    cells = dict(
        zip(lanes.cell_keys, np.split(lanes.cell_segments, lanes.cell_start[1:-1]), strict=True)
    )
    for place in 73_000 + random.uniform(-90, 90, (1000, 2)):
        column, row = ((place - lanes.grid[:2]) // lanes.grid[2]).astype(int)
        listed = list(cells.get(column * 2**32 + row, []))
        near = starts[shapely.distance(segments, shapely.Point(place)) <= GRID_REACH_M]
        assert set(near) <= set(listed)
        assert listed == sorted(listed)


def test_linked_ends_meet_and_repeated_points_go():
    lanes = build_lanes([[(0, 0), (0, 0), (10, 0.2)], [(10, 0), (20, 0)]], [[1], []])
    assert lanes.points[:, :2].tolist() == [[0, 0], [10, 0.1], [10, 0.1], [20, 0]]


def test_a_straight_lane_has_two_points_however_it_was_drawn():
    lanes = OsmFile().lanelet(1, [(x, 0) for x in range(101)]).index().lanes
    assert lanes.points == pytest.approx(np.array([[0, 0, 0, 1.75], [100, 0, 100, 1.75]]))


def test_a_bend_keeps_its_shape_with_few_points():
    angle = np.linspace(0, np.pi / 2, 200)
    bend = 20 * np.column_stack([np.cos(angle), np.sin(angle)])
    xy = OsmFile().lanelet(1, bend).index().lanes.points[:, :2]
    assert len(xy) <= 20
    assert np.hypot(*(xy[1:] + xy[:-1]).T / 2) == pytest.approx(20, abs=0.045)


def test_a_border_drawn_backwards_does_not_turn_the_lane():
    osm = OsmFile().lanelet(1, [(0, 0), (30, 0)])
    osm.ways[osm.relations[1][0][0][2]][0].reverse()
    assert osm.index().lanes.points[:, 0].tolist() == [0, 30]


def test_a_two_way_lanelet_is_two_lanes():
    osm = OsmFile().lanelet(1, [(0, 0), (30, 0)], one_way="no")
    lane_map = osm.lanelet(2, [(30, 0), (60, 0)], one_way="no").index()
    assert lane_map.lanelet_ids.tolist() == [1, 1, 2, 2]
    assert links(lane_map) == {(1, 2), (2, 1)}


@pytest.mark.parametrize(
    ("tags", "driven"),
    [
        ({"subtype": "bus_lane"}, True),
        ({"subtype": "Road"}, True),
        ({"subtype": "raod"}, True),
        ({"subtype": "crosswalk"}, False),
        ({"participant:pedestrian": "yes"}, False),
        ({"subtype": "walkway", "participant:vehicle:bus": "yes"}, True),
    ],
)
def test_lanes_are_where_motor_vehicles_drive(tags, driven):
    lane_map = OsmFile().lanelet(1, [(0, 0), (9, 0)]).lanelet(2, [(0, 9), (9, 9)], **tags).index()
    assert (2 in lane_map.lanelet_ids) == driven
    assert len(lane_map.outlines) == 2


@pytest.mark.parametrize(
    ("text", "mps"),
    [("36", 10), ("36 km/h", 10), ("50kmh", 13.889), ("15mph", 6.706), ("x", np.inf)],
)
def test_speed_limits_are_read_with_their_unit(text, mps):
    lanes = OsmFile().lanelet(1, [(0, 0), (9, 0)], speed_limit=text).index().lanes
    assert lanes.speed_limit[0] == pytest.approx(mps, abs=1e-3)


def test_lanes_that_plainly_join_are_linked_and_reported():
    lane_map = OsmFile().lanelet(1, [(0, 0), (30, 0)]).lanelet(2, [(30.2, 1), (60, 1)]).index()
    assert links(lane_map) == {(1, 2)}
    assert lane_points(lane_map.lanes, 0)[-1, :2].tolist() == pytest.approx([30.2, 1])
    assert lane_map.warnings[0].startswith("linked lanelet 1 to 2")


@pytest.mark.parametrize(
    ("centre", "ele"),
    [([(30, 3.5), (60, 3.5)], 0), ([(30, 0), (30, 30)], 0), ([(30, 0), (60, 0)], 6)],
    ids=["beside", "across", "above"],
)
def test_lanes_that_only_lie_close_are_not_linked(centre, ele):
    assert not links(OsmFile().lanelet(1, [(0, 0), (30, 0)]).lanelet(2, centre, ele=ele).index())


def test_a_very_short_lane_is_not_bypassed():
    osm = OsmFile().lanelet(1, [(0, 0), (30, 0)]).lanelet(2, [(30, 0), (30.3, 0)])
    assert links(osm.lanelet(3, [(30.3, 0), (60, 0)]).index()) == {(1, 2), (2, 3)}
