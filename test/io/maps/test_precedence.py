import numpy as np
import pytest

from carve_ros.model.lane_map import Precedence, SignalControl
from support.maps import OsmFile, crossroads

SOUTH_LINE = [(-2, -8), (2, -8)]
WEST_LINE = [(-7, -2), (-7, 2)]


def rules(osm):
    """By the lanelet ids of the ego and the agent."""
    lane_map = osm.index()
    ids = lane_map.lanelet_ids.tolist()
    return {(ids[a], ids[b]): rule for (a, b), rule in lane_map.precedence.items()}


def yielding(osm):
    return {pair for pair, rule in rules(osm).items() if rule.agent_yields}


def test_a_map_without_rules_ranks_nobody():
    assert rules(crossroads()) == {}


@pytest.mark.parametrize(
    ("over", "under", "line"), [(2, 5, None), (1, 4, SOUTH_LINE), (1, 4, None)]
)
def test_the_rule_reaches_the_lanes_that_cross(over, under, line):
    osm = crossroads().element(9, "right_of_way", over=[over], under=[under], line=line)
    assert rules(osm) == {(2, 5): Precedence("regulatory", True), (5, 2): Precedence("regulatory")}


@pytest.mark.parametrize("next_y", [18, 50])
@pytest.mark.parametrize(("over", "under"), [(1, 4), (2, 5)])
def test_a_duty_is_not_carried_to_the_next_junction(next_y, over, under):
    osm = crossroads().lanelet(7, [(-30, next_y), (30, next_y)])
    assert yielding(osm.element(9, "right_of_way", over=[over], under=[under])) == {(2, 5)}


def test_a_duty_does_not_hold_at_the_junction_before_its_line():
    osm = crossroads().lanelet(7, [(-30, -40), (30, -40)])
    osm.element(9, "right_of_way", over=[1], under=[4], line=SOUTH_LINE)
    assert yielding(osm) == {(2, 5)}


def test_a_mutual_pair_leaves_the_agent_its_priority():
    osm = crossroads().element(8, "right_of_way", over=[2], under=[5])
    osm.element(9, "right_of_way", over=[5], under=[2])
    assert rules(osm) == dict.fromkeys([(2, 5), (5, 2)], Precedence("regulatory"))


def test_a_yield_line_alone_binds_the_agent_and_a_priority_road_alone_does_not():
    minor = rules(crossroads().element(9, "right_of_way", under=[4], line=SOUTH_LINE))
    assert minor[2, 5] == Precedence("partial_regulatory", True)
    assert minor[5, 2] == Precedence("partial_regulatory", False)
    major = rules(crossroads().element(9, "right_of_way", over=[1]))
    assert major == dict.fromkeys([(2, 5), (5, 2)], Precedence("partial_regulatory"))


def test_an_ego_with_a_duty_of_its_own_gains_nothing_from_the_agents():
    osm = crossroads().element(8, "right_of_way", under=[4], line=SOUTH_LINE)
    assert not yielding(osm.element(9, "traffic_sign", on=[1], line=WEST_LINE, sign="stop_sign"))


def test_autowares_yield_role_says_nothing_about_other_lanes():
    osm = crossroads(turn_direction="straight").lanelet(7, [(-6, 4), (6, 4)])
    assert yielding(osm.element(9, "right_of_way", over=[2], under=[5])) == {(2, 5)}


def test_a_two_way_approach_yields_only_towards_its_line():
    osm = crossroads().lanelet(7, [(0, -72), (0, -60)], one_way="no")
    osm.lanelet(8, [(-30, -66), (30, -66)]).relations[4][1]["one_way"] = "no"
    osm.element(9, "right_of_way", over=[1], under=[4], line=SOUTH_LINE)
    assert yielding(osm) == {(2, 5)}


def test_a_stop_sign_gives_no_duty_to_the_lane_alongside():
    osm = OsmFile().lanelet(1, [(0, 0), (20, 0)]).lanelet(2, [(20, 0), (40, 0)])
    osm.lanelet(3, [(40, 1.8), (20, 1.8)])
    assert not yielding(osm.element(9, "traffic_sign", on=[1], sign="stop_sign"))


def test_a_bridge_is_no_junction():
    osm = OsmFile().lanelet(1, [(-30, 0), (30, 0)]).lanelet(2, [(0, -30), (0, 30)], ele=6)
    assert rules(osm.element(9, "right_of_way", over=[1], under=[2])) == {}


def test_a_car_that_has_entered_a_roundabout_has_priority_at_the_next_entry():
    osm = OsmFile()
    for arm in range(4):
        angle = np.radians(np.linspace(90 * arm - 90, 90 * arm, 12))
        ring = 12 * np.column_stack([np.cos(angle), np.sin(angle)])
        osm.lanelet(10 + arm, ring, (90 * arm, 90 * arm + 90))
        turn = np.linalg.matrix_power([[0, 1], [-1, 0]], arm)
        osm.lanelet(20 + arm, np.array([(40, -8), (20, -8)]) @ turn)
        entry = np.array([(20, -8), (14.5, -6), (12, 0)]) @ turn
        osm.lanelet(30 + arm, entry, (90 * arm + 180, 90 * arm + 90))
        osm.element(40 + arm, "right_of_way", over=[10 + arm], under=[20 + arm])
    assert yielding(osm) == {(10 + arm, 30 + arm) for arm in range(4)}


def test_an_all_way_stop_gives_the_distance_from_each_line():
    osm = crossroads().element(9, "all_way_stop", under=[1, 4], line=WEST_LINE)
    osm.relations[9][0].append(("ref_line", "way", osm.way(SOUTH_LINE)))
    assert rules(osm)[2, 5] == pytest.approx(("all_way_stop", False, 1.0, 2.0))
    assert rules(osm)[5, 2] == pytest.approx(("all_way_stop", False, 2.0, 1.0))
    assert [line.kind for line in osm.index().stop_lines] == ["stop_sign"] * 2


@pytest.mark.parametrize(("tags", "named"), [({"turn_direction": "straight"}, 5), ({}, 4)])
def test_a_signal_governs_its_junction_and_no_more(tags, named):
    osm = crossroads(**tags).element(8, "traffic_light", on=[named], line=SOUTH_LINE)
    lane_map = osm.element(9, "right_of_way", over=[2], under=[5]).index()
    assert lane_map.signal_controls == {4: SignalControl(8, "straight")}
    assert lane_map.lanelet_ids[4] == 5
    assert rules(osm) == {(2, 5): Precedence("signal", True), (5, 2): Precedence("signal")}
    (line,) = lane_map.stop_lines
    assert line == ("signal", (-2, -8, 2, -8), pytest.approx(np.pi / 2), 8, (named - 1,), 0)


def test_a_crosswalk_has_a_line_at_its_near_edge():
    osm = OsmFile().lanelet(1, [(0, 0), (40, 0)])
    (line,) = osm.lanelet(2, [(20, -5), (20, 5)], subtype="crosswalk").index().stop_lines
    assert (line.kind, line.ends) == ("crosswalk", pytest.approx((18.25, 1.75, 18.25, -1.75)))
