"""Lane 0 is the ego's, along +x; lane 1 crosses it along +y. Each begins 10 m before that."""

import math
from dataclasses import replace

import pytest

from carve_ros import Config, certify
from carve_ros.core.traffic.assumed import Assumed
from carve_ros.core.view import conflict_views
from carve_ros.model.lane_map import Precedence, SignalControl, StopLine
from support.maps import lane_map
from support.scenes import car, crossing_car, ego_through, margin, scene_of, straight_ego

LINES = [[(-10, 0), (100, 0)], [(0, -10), (0, 100)], [(-100, 0), (-10, 0)], [(0, -100), (0, -10)]]
SUCCESSORS = [[], [], [0], [1]]


def junction(rule=None, **fields):
    return lane_map(LINES, SUCCESSORS, precedence={(0, 1): rule} if rule else None, **fields)


def signalised(agent_yields=False):
    return junction(
        Precedence("signal", agent_yields),
        signal_controls={0: SignalControl(7, "straight"), 1: SignalControl(8, "straight")},
        stop_lines=[StopLine("signal", (-10, -2, -10, 2), 0.0, 7)],
    )


def lit(**groups):
    return {{"ego": 7, "agent": 8}[who]: frozenset(lamps.split()) for who, lamps in groups.items()}


def right(agent, ego=None, config=None, **fields):
    (view,) = conflict_views(scene_of(ego or straight_ego(), agent, **fields), config or Config())
    return view.role, view.role_source


@pytest.mark.parametrize(
    ("distance", "expected"),
    [
        (15, ("priority", "geometry_arrival")),
        (35, ("equal", "geometry_equal")),
        (45, ("yielding", "geometry_arrival")),
    ],
)
def test_with_no_rule_arrival_decides(distance, expected):
    assert right(crossing_car(distance)) == expected
    assert right(crossing_car(distance), map=junction()) == expected


def test_with_proxies_off_the_agent_has_priority():
    assert right(crossing_car(45), config=Config(proxy_roles=False)) == ("priority", "default")


def test_the_map_overrules_arrival_and_a_declaration_overrules_the_map():
    major = junction(Precedence("regulatory", agent_yields=False))
    minor = junction(Precedence("partial_regulatory", agent_yields=True))
    assert right(crossing_car(45), map=major) == ("priority", "regulatory")
    assert right(crossing_car(15), map=minor) == ("yielding", "partial_regulatory")
    assert right(crossing_car(45, role="equal"), map=major) == ("equal", "declared")


def test_a_car_off_the_lanes_of_a_regulated_junction_has_priority():
    minor = junction(Precedence("regulatory", agent_yields=True))
    assert right(crossing_car(60, at_x=15), map=minor) == ("priority", "default")


@pytest.mark.parametrize(
    ("ego_at", "agent_at", "role"),
    [(-30, 50, "yielding"), (-30, 32, "equal"), (-50, 30, "priority"), (-13, 13, "priority")],
)
def test_at_an_all_way_stop_the_first_at_its_line_goes_first(ego_at, agent_at, role):
    stop = junction(Precedence("all_way_stop"))
    assert right(crossing_car(agent_at), straight_ego(ego_at), map=stop) == (
        role,
        "all_way_stop",
    )


@pytest.mark.parametrize(
    ("signals", "role"),
    [
        (lit(ego="green", agent="red"), "yielding"),
        (lit(ego="red straight", agent="red"), "yielding"),
        (lit(ego="green", agent="green"), "priority"),
        (lit(ego="green", agent="amber"), "priority"),
        (lit(ego="green"), "priority"),
        (lit(agent="red"), "priority"),
        ({}, "priority"),
    ],
)
def test_signals_settle_the_role_only_where_both_are_known(signals, role):
    assert right(crossing_car(45), map=signalised(), signals=signals) == (role, "signal")


def test_on_green_for_both_the_right_of_way_counts():
    signals = lit(ego="green", agent="green")
    assert right(crossing_car(45), map=signalised(True), signals=signals)[0] == "yielding"


def test_a_car_clearing_the_junction_is_not_asked():
    signals = lit(ego="green", agent="red")
    assert right(crossing_car(8, speed=1), map=signalised(), signals=signals)[0] == "priority"


@pytest.mark.parametrize(
    ("lamps", "ego_at", "binds"),
    [
        ("red", -40, True),
        ("red left", -40, True),
        ("red green", -40, True),
        ("red straight", -40, False),
        ("green", -40, False),
        ("", -40, True),
        ("", -20, False),
        ("green red_straight", -40, True),
        ("green red_left", -40, False),
        ("amber", -40, True),
        ("amber", -20, False),
        ("red", -20, True),
        ("red", -5, False),
    ],
)
def test_the_signal_rule(lamps, ego_at, binds):
    certificate = certify(scene_of(straight_ego(ego_at), map=signalised(), signals=lit(ego=lamps)))
    assert (certificate.binding_rule, certificate.accepted) == (
        ("signal", False) if binds else (None, True)
    )


def test_the_fallback_for_a_red_light_stops_at_its_line():
    certificate = certify(scene_of(straight_ego(-40), map=signalised(), signals=lit(ego="red")))
    assert certificate.fallback.stop.trajectory[-1, 1] == pytest.approx(-12)


def test_a_candidate_that_stops_for_a_red_light_is_accepted():
    ego = ego_through((-40, 0, 10), (-12.5, 0, 0), (40, 0, 0))
    certificate = certify(scene_of(ego, map=signalised(), signals=lit(ego="red")))
    assert certificate.accepted
    assert margin(certificate, "signal", "signal 7").before == pytest.approx(0.5)


def test_a_lead_car_has_priority():
    assert right(car(-10, 0, 0, 10))[0] == "priority"


def test_an_ego_that_joins_only_after_the_lanes_have_merged_still_has_to_give_way():
    lines = [[(-60, 0), (0, 0)], [(-40, -20), (0, 0)], [(0, 0), (100, 0)]]
    road = lane_map(lines, [[2], [2], []], precedence={(1, 0): Precedence("regulatory")})
    wide = ego_through((-24, -12, 8), (-10, -5, 8), (5, -3, 8), (12, -1, 8), (20, 0, 8), (60, 0, 8))
    assert right(car(-55, 0, 0, 8), wide, map=road)[0] == "priority"


@pytest.mark.parametrize(
    ("ego", "agent", "source"),
    [
        (
            ego_through((-30, -3.5, 8), (-10, -3.5, 8), (15, 0, 8), (60, 0, 8)),
            car(-60, 0, 0, 8),
            "own_lane",
        ),
        (
            ego_through((-30, 0, 8), (-3, 0, 8), (0, 3, 8), (0, 40, 8)),
            car(60, 4, math.pi, 8),
            "straight_on",
        ),
    ],
    ids=["the ego enters its lane", "the ego turns across it"],
)
def test_arriving_first_does_not_outrank_a_rule_of_the_road(ego, agent, source):
    assert right(agent, ego) == ("priority", source)


def test_an_unreported_light_across_a_green_one_is_red():
    lamps = lit(ego="green")
    lines = [
        StopLine("signal", (-10, -2, -10, 2), 0.0, 7),
        StopLine("signal", (-2, -10, 2, -10), math.pi / 2, 8),
    ]
    scene = scene_of(straight_ego(), map=replace(signalised(), stop_lines=lines), signals=lamps)
    assert Assumed(scene, Config()).scene.signals[8] == {"red"}
    assert not Assumed(replace(scene, signals=lit(ego="amber")), Config()).scene.signals.get(8)


def test_with_no_source_of_signals_the_certificate_says_so():
    scene = scene_of(straight_ego(-40), map=signalised())
    assert any("signals: not checked" in said for said in certify(scene).assumptions)
    assert certify(replace(scene, signals_expected=True)).binding_rule == "signal"
