"""The map applies by lane and by level."""

import math
from dataclasses import replace

import numpy as np
import pytest

from carve_ros import Agent, Ego, certify, load_config, load_map, verify
from carve_ros.model.lanes import lane_points, lane_successors
from support.forgeries import bare
from support.maps import OsmFile, crossroads, shared_data
from support.rig import each_profile
from support.rolling import roll
from support.scenes import car, scene_of, straight_ego

RED, GREEN = frozenset({"red"}), frozenset({"green"})
ROAD = [(-200, 0), (200, 0)]


def decided(scene, profile="default"):
    config = load_config(profile)
    certificate = certify(scene, config)
    assert verify(scene, certificate, config).reasons == ()
    return certificate


def walker(x, y, speed=0.0):
    return Agent("p", "pedestrian", x, y, math.pi / 2, speed, 0.6, 0.6)


def signalled():
    return crossroads(turn_direction="straight").element(
        9, "traffic_light", on=[2], line=[(-6, -2), (-6, 2)]
    )


@each_profile
@pytest.mark.parametrize(
    ("at_x", "lamp", "waits"),
    [(-25, "green", True), (-4, "green", False), (9, "green", False), (14, "green", True),
     (-4, "flashing_amber", True)],
)  # fmt: skip
def test_only_a_crosswalk_under_the_signal_is_closed_to_people(profile, at_x, lamp, waits):
    road = signalled().lanelet(8, [(at_x, -2), (at_x, 5)], subtype="crosswalk").index()
    ego, lamps = straight_ego(at_x - 24, 10, 58), {9: frozenset({lamp})}
    made = decided(scene_of(ego, walker(at_x, -3), map=road, signals=lamps), profile)
    assert ("may step out" in made.explanation) == waits


@each_profile
@pytest.mark.parametrize(("fence_z", "hidden"), [(0, True), (7, False), (-7, False)])
def test_a_fence_counts_on_its_own_level(profile, fence_z, hidden):
    osm = OsmFile().lanelet(1, ROAD).lanelet(2, [(-50, -4), (50, -4)], ele=fence_z or 7)
    osm.way([(-50, -2.2, fence_z), (50, -2.2, fence_z)], type="guard_rail")
    made = decided(scene_of(straight_ego(), walker(0, -4.5, 1.5), map=osm.index()), profile)
    assert (made.advice == "proceed") == hidden


@each_profile
@pytest.mark.parametrize(("z", "stops"), [(8, False), (0, True), (None, True), (40, True)])
def test_the_light_of_another_level_is_passed_only_if_the_level_is_known(profile, z, stops):
    road = signalled().lanelet(8, ROAD, ele=8).index()
    made = decided(scene_of(straight_ego(z=z), map=road, signals={9: RED}), profile)
    assert (made.binding_rule == "signal") == stops


def test_the_verifier_rejects_the_viaducts_certificate_in_the_street():
    above = scene_of(
        straight_ego(z=8), map=signalled().lanelet(8, ROAD, ele=8).index(), signals={9: RED}
    )
    verdict = verify(replace(above, ego=straight_ego(z=0)), bare(certify(above)))
    assert "the trajectory does not stop for signal 9" in verdict.reasons


@each_profile
def test_a_car_under_a_viaduct_does_not_take_the_viaducts_lane(profile):
    road = OsmFile().lanelet(1, ROAD).lanelet(2, [(-200, -3), (200, -3)], ele=7).index()
    rolling = car(0, -2.9, math.radians(8), 1.0)
    assert decided(scene_of(straight_ego(z=0), rolling, map=road), profile).margins


@each_profile
def test_a_stop_sign_just_beyond_rails_is_driven_up_to(profile):
    osm = crossroads().element(
        9, "traffic_sign", on=[1], line=[(-6, -2), (-6, 2)], sign="stop_sign"
    )
    road = osm.lanelet(8, [(-11, -20), (-11, 20)], subtype="rail").index()
    assert roll(profile, -45, 8, 16, map=road).x[-1] > 6


def two_lanes(*lights):
    osm = OsmFile()
    for number, y in ((1, 0), (3, 3.5)):
        osm.lanelet(number, [(-99, y), (0, y)]).lanelet(number + 1, [(0, y), (99, y)])
    for light in lights:
        osm.element(10 + light, "traffic_light", on=[light], line=[(0, -1.75), (0, 5.25)])
    return osm.index()


@each_profile
@pytest.mark.parametrize(
    ("lamps", "stops"),
    [({11: GREEN, 13: RED}, False), ({11: RED, 13: GREEN}, True), ({13: RED}, True)],
)
def test_a_line_across_two_lanes_binds_through_the_egos_own_or_else_in_doubt(profile, lamps, stops):
    road = two_lanes(*(group - 10 for group in lamps))
    made = decided(scene_of(straight_ego(), map=road, signals=lamps), profile)
    assert (made.binding_rule == "signal") == stops


def routes_under_signals(road):
    """From 30 m before each signal's line, through its junction, with the signals on the way."""
    lanes = road.lanes
    onward = [lane_successors(lanes, lane) for lane in range(len(road.lanelet_ids))]
    lights = {halt.lane: halt.group for halt in road.halts if halt.kind == "signal"}
    waiting = [[lane] for lane in lights]
    while waiting:
        route = waiting.pop()
        inside = [n for n in onward[route[-1]] if n in road.signal_controls and n not in lights]
        waiting += [[*route, lane] for lane in inside]
        if not inside:
            before = [n for n, row in enumerate(onward) if route[0] in row and n not in lights]
            after = [lane for lane in onward[route[-1]] if lane not in lights]
            rows = [lane_points(lanes, lane)[:, :2] for lane in (*before[:1], *route, *after[:1])]
            yield lights[route[0]], np.concatenate([rows[0], *(part[1:] for part in rows[1:])])


@each_profile
@pytest.mark.parametrize("name", ["karlsruhe", "kashiwanoha", "autoware_signalised_intersection"])
def test_a_signalled_route_goes_by_its_own_light_alone(profile, name):
    road = load_map(shared_data(f"data/maps/{name}.osm"))
    groups = {line.group for line in road.stop_lines if line.kind == "signal"}
    routes = list(routes_under_signals(road))
    assert routes
    for group, line in routes:
        ego = Ego(4.5, 1.8, *line.T.copy(), np.full(len(line), 3.0))
        config = load_config(profile).model_copy(update={"look_ahead_s": 60.0})
        own_green = dict.fromkeys(groups, RED) | {group: GREEN}
        own_red = dict.fromkeys(groups, GREEN) | {group: RED}
        for lamps, rule in ((own_green, None), (own_red, "signal")):
            scene = scene_of(ego, map=road, signals=lamps)
            made = certify(scene, config)
            assert made.binding_rule == rule, (group, made.explanation)
            assert verify(scene, made, config).reasons == ()


@each_profile
@pytest.mark.parametrize("backwards", [False, True])
def test_a_cyclist_follows_a_cycle_track_across_the_road(profile, backwards):
    bend = [(5 * math.cos(a) - 5, 5 * math.sin(a)) for a in np.linspace(-math.pi / 2, 0, 10)]
    osm, way = OsmFile().lanelet(1, ROAD), -1 if backwards else 1
    for number, part in enumerate(([(-60, -5), bend[0]], [*bend, (0, 20)]), 2):
        osm.lanelet(number, part[::way], width_m=2, subtype="bicycle_lane")
    cyclist = Agent("c", "bicycle", -11, -5, 0, 4.5, 1.8, 0.6)
    made = decided(scene_of(straight_ego(), cyclist, map=osm.index()), profile)
    assert made.binding_rule == "collision"


@pytest.mark.parametrize("speed", [14, 30])
@pytest.mark.parametrize("seconds", [3, 5, 8])
def test_nobody_in_the_target_lane_is_asked_to_yield(speed, seconds):
    road = OsmFile().lanelet(1, [(-99, 0), (900, 0)]).lanelet(2, [(-99, 3.5), (900, 3.5)]).index()
    x = np.linspace(0, 12 * speed, 120)
    y = 1.75 - 1.75 * np.cos(math.pi * np.clip((x / speed - 2) / seconds, 0, 1))
    ego = Ego(4.6, 1.9, x, y, np.full(120, float(speed)))
    made = decided(scene_of(ego, car(-22, 3.5, 0, speed + 2), map=road))
    assert made.binding_rule and not made.requests


def approach(profile, speed, lamps, seconds=9):
    """The ego's front is 4 s before the line at x = -6. Returns the run, and its front's places."""
    road = signalled().index()
    run = roll(
        profile,
        -8.3 - 4 * speed,
        speed,
        seconds,
        lamps=lambda t: {9: frozenset(lamps(t))},
        map=road,
    )
    return run, run.x + 2.3 + 6


@each_profile
@pytest.mark.parametrize("speed", [2, 8, 12])
@pytest.mark.parametrize("left_s", [0.2, 1.0, 1.9, 2.4, 3.5])
def test_on_amber_it_passes_soon_or_stops_before_the_line(profile, speed, left_s):
    def lamps(t):
        return ["green" if t < 4 - left_s else "amber" if t < 7 - left_s else "red"]

    run, past_m = approach(profile, speed, lamps)
    if past_m[-1] > 0:
        assert left_s < 2 and run.speed.min() == pytest.approx(speed)
    assert left_s > 2 or run.braking < 3


@each_profile
def test_amber_binds_a_slowing_plan_that_would_pass_the_line_on_red(profile):
    slowing = Ego(4.0, 2.0, np.array([-40.0, -10, 40]), np.zeros(3), np.array([15.0, 4, 4]))
    steady = straight_ego(-40, 15)
    scenes = (
        scene_of(ego, map=signalled().index(), signals={9: frozenset({"amber"})})
        for ego in (slowing, steady)
    )
    assert [decided(scene, profile).binding_rule for scene in scenes] == ["signal", None]


@each_profile
def test_flashing_amber_is_passed_and_flashing_red_is_a_stop_sign(profile):
    amber, past_m = approach(profile, 8, lambda t: ["flashing_amber"])
    assert amber.advice == {"proceed"}
    red, past_m = approach(profile, 8, lambda t: ["flashing_red"], 12)
    assert past_m[-1] > 5 and -5 < past_m[red.speed.argmin()] < 0 and red.speed.min() < 0.1


def test_flashing_amber_says_nothing_of_the_other_road():
    osm = signalled().element(10, "traffic_light", on=[5], line=[(-2, -6), (2, -6)])
    scene = scene_of(straight_ego(), car(0, -30, math.pi / 2, 10), map=osm.index())
    lamps = ("green", "flashing_amber")
    rules = [decided(replace(scene, signals={9: frozenset({lamp})})).binding_rule for lamp in lamps]
    assert rules == [None, "collision"]


@each_profile
def test_an_unknown_lamp_cancels_a_green_only_once_that_is_stale(profile):
    blinks, _ = approach(profile, 8, lambda t: ["green"] * (round(10 * t) % 3 == 0))
    assert blinks.advice == {"proceed"}
    road = signalled().index()
    gone = roll(profile, -45, 8, 9, lamps=lambda t: {9: frozenset(["green"] * (t < 0.5))}, map=road)
    assert gone.x[-1] < -8.3
