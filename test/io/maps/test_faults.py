import random
import re

import numpy as np
import pytest

from carve_ros.errors import MapError
from carve_ros.io.maps.worker import index_map
from support.maps import OsmFile, crossroads


def test_a_border_in_several_ways_is_joined():
    osm = crossroads()
    pieces = [[(0, 1.75), (2, 1.75)], [(6, 1.75), (2, 1.75)], [(-6, 1.75), (0, 1.75)]]
    osm.relations[2][0][:1] = [("left", "way", osm.way(piece)) for piece in pieces]
    mended, sound = osm.index(), crossroads().index()
    assert mended.lanes.points == pytest.approx(sound.lanes.points)
    assert mended.lanes.successors.tolist() == sound.lanes.successors.tolist()
    assert mended.warnings == ("mended lanelet 2: its left border was joined from 3 ways",)


def test_a_missing_inner_node_costs_no_lane():
    osm = crossroads()
    osm.ways[osm.relations[2][0][0][2]][0].insert(1, 77)
    lane_map = osm.index()
    assert len(lane_map.lanelet_ids) == 6
    assert "missing nodes 77" in lane_map.warnings[0]


@pytest.mark.parametrize("left", [[], [("left", "way", 77)]])
def test_a_lanelet_without_a_border_is_dropped_and_reported(left):
    osm = crossroads()
    osm.relations[2][0][:1] = left
    lane_map = osm.index()
    assert lane_map.lanelet_ids.tolist() == [1, 3, 4, 5, 6]
    assert lane_map.warnings[0].startswith("dropped lanelet 2: its left border")


def test_a_lanelet_that_tapers_to_one_point_is_kept():
    osm = OsmFile().lanelet(1, [(0, 0), (10, 0)])
    osm.relations[1][0][0] = ("left", "way", osm.way([(5, 3)]))
    assert osm.index().lanes.points[:, 0].tolist() == [2.5, 7.5]


def test_dangling_references_are_reported_and_foreign_elements_pass():
    osm = crossroads().element(8, "detection_area", on=[1])
    osm.element(9, "right_of_way", over=[2], under=[5]).relations[9][0].append(
        ("yield", "relation", 77)
    )
    osm.relations[1][0].append(("regulatory_element", "relation", 78))
    lane_map = osm.index()
    assert len(lane_map.precedence) == 2
    assert [re.findall(r"7\d", warning) for warning in lane_map.warnings] == [["78"], ["77"]]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("<osm/>", "has no lanelets"),
        ("ego: 1", "not a Lanelet2 map"),
        (crossroads().text()[:-30], "not a Lanelet2 map"),
        ('<!DOCTYPE osm [<!ENTITY a "b">]><osm/>', "entities"),
        (crossroads().text().replace('id="10001"', 'id="10000"'), "two different nodes"),
        (crossroads().text().replace('"road"', '"walkway"'), "no lanelet that a vehicle"),
    ],
    ids=lambda value: value[:20],
)
def test_an_unusable_map_is_refused_with_the_cause(content, cause):
    with pytest.raises(MapError, match=cause):
        index_map(content.encode(), None)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_the_encoding_does_not_matter(encoding):
    content = crossroads().text().replace("\n", "\r\n").encode(encoding)
    assert np.array_equal(index_map(content, None).lanes.points, crossroads().index().lanes.points)


def test_a_damaged_map_gives_sound_lanes_or_a_map_error():
    osm = crossroads().element(8, "traffic_light", on=[4], line=[(-2, -8), (2, -8)])
    text = osm.element(9, "right_of_way", over=[1], under=[4]).text()
    values = re.findall(r'"[^"]*"', text) + ['""', '"nan"', '"1e7"', '"-1"'] * 10
    chance, loaded = random.Random(0), 0
    for _ in range(150):
        damaged = re.sub(
            r'"[^"]*"', lambda m: chance.choice(values) if chance.random() < 0.02 else m[0], text
        )
        try:
            lanes = index_map(damaged.encode(), None).lanes
        except MapError:
            continue
        loaded += 1
        assert np.isfinite(lanes.points).all()
        assert (np.diff(lanes.points[:, 2])[np.diff(lanes.point_lane) == 0] > 0).all()
    assert loaded > 50
