"""Signals, heights and plans as Autoware really sends them."""

import math

import numpy as np
import pytest

from carve_ros.io.wire import topics
from search import autoware
from support import messages as m
from support.maps import OsmFile, crossroads
from support.rig import AUTOWARE, Rig, each_profile

X = np.arange(-45.0, 60.0, 0.5)


def cycle(rig, plan, things=(), **ego):
    rig.pipeline.receive("objects", m.objects(rig.now_ns, things))
    rig.pipeline.receive("odometry", m.odometry(rig.now_ns, **({"x": -40.0} | ego)))
    rig.pipeline.receive("candidate", m.trajectory(rig.now_ns, plan))
    (record,) = rig.step()
    rig.wait(0.1)
    return record.decision.certificate


def ramp(osm, lanelet, heights):
    """Give a lanelet that runs along y these pairs of y and z."""
    for _, _, way in osm.relations[lanelet][0]:
        x = next(x for (x, _, _), node in osm.nodes.items() if node == osm.ways[way][0][0])
        osm.ways[way] = osm.ways[osm.way([(x, y, z) for y, z in heights])]


def with_signals(profile, osm):
    osm.element(9, "traffic_light", on=[2], line=[(-6, -2), (-6, 2)])
    signals = topics.AUTOWARE_SIGNALS_TYPE
    return Rig(osm.index(), profile=profile, gate=True, signals_type=signals, **AUTOWARE)


@each_profile
def test_a_second_publisher_wipes_out_nothing_and_keeps_nothing_alive(profile):
    rig, rules = with_signals(profile, crossroads()), []
    for step in range(20):
        if step < 5:
            rig.pipeline.receive("signals", m.signals(rig.now_ns, {9: [(m.GREEN, m.CIRCLE, m.ON)]}))
        rig.pipeline.receive("signals", m.signals(rig.now_ns, {7: [(m.RED, m.CIRCLE, m.ON)]}))
        rules.append(cycle(rig, m.points(X)).binding_rule)
    assert set(rules[:14]) == {None} and set(rules[15:]) == {"signal"}


@each_profile
@pytest.mark.parametrize(("z", "rule"), [(8, None), (0, "signal")])
def test_the_plans_height_says_which_level_the_ego_is_on(profile, z, rule):
    rig = with_signals(profile, crossroads().lanelet(8, [(-99, 0), (99, 0)], ele=8))
    assert cycle(rig, m.points(X, z=z), z=z).binding_rule == rule


@each_profile
@pytest.mark.parametrize("leads_down", [False, True])
def test_traffic_above_counts_only_if_its_road_comes_down_to_the_egos(profile, leads_down):
    osm = OsmFile().lanelet(1, [(-99, 0), (99, 0)]).lanelet(2, [(20, -200), (20, -90)], ele=6.5)
    osm.lanelet(3, [(20, -90), (20, 99)], ele=6.5)
    if leads_down:
        ramp(osm, 3, [(-90, 6.5), (-10, 0), (99, 0)])
    rig = Rig(osm.index(), profile=profile, gate=True, **AUTOWARE)
    above = m.Thing(1, 20, -110, math.pi / 2, 19, z=7.25)
    assert (cycle(rig, m.points(X), [above]).binding_rule is not None) == leads_down


@each_profile
def test_a_mapped_ramp_counts_also_if_it_is_steeper_than_max_road_grade(profile):
    osm = OsmFile().lanelet(1, [(-99, 0), (99, 0)]).lanelet(3, [(20, -90), (20, 99)])
    ramp(osm, 3, [(-90, 15.3), (-5, 0), (99, 0)])
    rig = Rig(osm.index(), profile=profile, gate=True, **AUTOWARE)
    above = m.Thing(1, 20, -60, math.pi / 2, 10, z=10.65)
    assert cycle(rig, m.points(X), [above]).binding_rule == "collision"


@each_profile
@pytest.mark.parametrize(("turns", "in_the_way"), [(0.5, True), (1.5, False)])
def test_on_a_spiral_ramp_only_the_next_turn_counts(profile, turns, in_the_way):
    a = np.linspace(-0.2, 4 * math.pi, 300)
    plan = m.points(12 * np.cos(a), 12 * np.sin(a), 3, a + math.pi / 2, z=1 + 3.2 * a / math.tau)
    standing = m.Thing(1, -12, 0, -math.pi / 2, z=1.75 + 3.2 * turns)
    rig = Rig(profile=profile, gate=True, **AUTOWARE)
    made = cycle(rig, plan, [standing], x=12, yaw=math.pi / 2, speed=3, z=1)
    assert (made.binding_rule is not None) == in_the_way


@each_profile
@pytest.mark.parametrize("row", [60, -1])
def test_one_point_with_a_wild_yaw_causes_no_stop(profile, row):
    x = X[X <= 0]
    yaw = np.where(x == x[row], -0.7, 0.0)
    plan, parked = (
        m.points(x, speed=np.sqrt(-2 * x).clip(0, 8), yaw=yaw),
        m.Thing(1, x[row] + 2, -2.8),
    )
    made = cycle(Rig(profile=profile, gate=True, **AUTOWARE), plan, [parked], speed=8)
    assert made.advice == "proceed"


@each_profile
def test_what_follows_leading_zeros_is_not_passed_on_unchecked(profile):
    rig = Rig(profile=profile, gate=True, **AUTOWARE)
    person = m.Thing(1, -33, 0, length=0.6, width=0.6, classes=((m.PEDESTRIAN, 1.0),))
    cycle(rig, m.points(X, speed=3.0 * (X > -39.2)), [person], speed=0)
    assert not autoware.read_trajectory(rig.raw(topics.GATE)[-1])[1].any()


@each_profile
@pytest.mark.parametrize(("x", "y", "category"), [(2.5, 0, "satisfied"), (2.5, 4, "invalid_input")])
def test_to_rest_a_little_past_the_goal_is_no_error(profile, x, y, category):
    plan = m.points(X[X <= 0], speed=np.sqrt(-X[X <= 0]))
    made = cycle(Rig(profile=profile, gate=True, **AUTOWARE), plan, x=x, y=y, speed=0)
    assert made.category == category
