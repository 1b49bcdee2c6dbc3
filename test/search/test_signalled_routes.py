"""Every signalled route of the shared maps is driven by its own light alone."""

from dataclasses import replace

import pytest

from search.certified import product
from search.drive import Drive, Planner, Trip
from search.judge import arrived, symptoms
from search.layouts import Layout, build
from search.loop import run
from search.road import Route
from support.maps import shared_data
from support.rig import each_profile

MAPS = (
    "data/maps/karlsruhe",
    "data/maps/kashiwanoha",
    "data/maps/autoware_signalised_intersection",
    "data/maps/autoware_right_hand_traffic",
    "data/maps/unsignalised_right_of_way",
    "data/maps/unsignalised_missing_yield_role",
    "cases/maps/avenue",
    "cases/maps/one_line_two_lights",
    "cases/maps/signalled_road",
    "cases/maps/zebra_light",
)
BEFORE_M, AFTER_M, SPEED = 20.0, 30.0, 6.0


def lights(lane):
    return {group for kind, _, group in lane.lines if kind == "signal"}


def trips(road):
    """From before each light's line to the far side of its junction, with that light."""
    made = {}
    for lane in filter(lights, road.of_kind("road")):
        for onward in road.routes_from(lane):
            route = Route([*lane.preceding[:1], *onward.lanes])
            own = next(line for line in route.lines if line.group in lights(lane))
            end_m = route.way.length_m - 1
            at_m, goal_m = max(own.at_m - BEFORE_M, 0.0), min(own.at_m + AFTER_M, end_m - 4)
            lanes = tuple(one for one in route.lanes if route.start_m[one] < goal_m)
            trip = Trip(route.way, at_m, 2.0, Planner(SPEED, stop_m=end_m), goal_m)
            made[lanes] = replace(trip, lanes=route.lanes, lines=tuple(route.lines)), own
    return made.values()


def driven(layout, trip, profile, green):
    groups = set().union(*map(lights, build(layout)[0].lanes.values()))
    lamps = {group: frozenset({"green" if green(group) else "red"}) for group in groups}
    drive = Drive(trip, layout=layout, lamps=lambda time_s: lamps, profile=profile)
    return drive, run(drive, product(drive))


@each_profile
@pytest.mark.parametrize("name", MAPS)
def test_a_signalled_route_is_driven_with_only_its_own_lights_green(profile, name):
    layout = Layout(str(shared_data(f"{name}.osm")))
    every = trips(build(layout)[0])
    assert every
    for trip, _ in every:
        own = {line.group for line in trip.lines}
        drive, trace = driven(layout, trip, profile, own.__contains__)
        assert arrived(drive, trace), (trip.lanes, trace[-1].answer.text)
        assert not [step.answer.text for step in trace if step.answer.about == "signal"], trip.lanes
        assert symptoms(drive, trace, "refusal") == []
