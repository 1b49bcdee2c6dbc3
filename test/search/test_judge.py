"""Each check finds a fault that is planted, and passes the same drive without it."""

import math
from dataclasses import replace

import numpy as np
import pytest

from carve_ros import Cycle
from search import faults, twins
from search.certified import ThroughCycle
from search.drive import Actor, Change, Drive, Planner, Trip
from search.driver import Answer, PlannerAlone
from search.faults import Trial
from search.geometry import Way
from search.judge import symptoms
from search.layouts import Layout, build
from search.loop import run
from search.road import Route
from search.shrink import shrink
from search.vehicles import Pedal, Points

ORIGIN_M, LANE_Y = 260.0, -1.75
"""Where x is zero along the first lane of a generated street or crossing, and that lane's y"""
STREET = Layout("street")


def drive_on(layout=STREET, *actors, start_x=-40.0, speed=10.0, **fields):
    road, centres = build(layout)
    middle = road.lanes[centres[0]]
    route = Route([*middle.preceding, middle, *middle.following])
    trip = Trip(route.way, ORIGIN_M + start_x, speed, Planner(speed), ORIGIN_M + 30)
    trip = replace(trip, lanes=route.lanes, lines=tuple(route.lines))
    return Drive(trip, actors, layout=layout, **{"seconds": 30} | fields)


def car(x, y=LANE_Y, yaw=0.0, speed=0.0, name="car", **fields):
    return Actor(name, "car", Way.straight(complex(x, y), yaw, 400), 0.0, speed, name, **fields)


class Scripted:
    def __init__(self, answer):
        self.answer = answer


def halts_at(x, braking=2.0, **fields):
    """Rests with its centre at x, for good."""

    def answer(view):
        due = view.ego.place.real + 0.35 * view.ego.speed + view.ego.speed**2 / (2 * braking) > x
        return Answer(Pedal(-braking * (due or view.ego.speed < 9)), **fields)

    return Scripted(answer)


def found(drive, driver, *checks):
    return [(one.check, one.subject) for one in symptoms(drive, run(drive, driver), *checks)]


@pytest.mark.parametrize(
    ("gap_m", "expected"),
    [(-0.1, [("contact", "car")]), (0.25, [("close pass", "car")]), (0.35, [])],
)
def test_a_pass_is_judged_by_the_gap_between_footprints(gap_m, expected):
    parked = car(0, LANE_Y - 0.948 - 0.9 - gap_m)
    assert found(drive_on(STREET, parked), PlannerAlone()) == expected


def test_somebody_on_another_level_is_not_touched():
    above = replace(car(0), way=Way.straight(1j * LANE_Y, 0.0, 9.0, z=7.0))
    assert found(drive_on(STREET, above), PlannerAlone()) == []


@pytest.mark.parametrize(
    ("layout", "x", "grounds"),
    [
        (Layout("street", features=frozenset({"crosswalk"})), 0, ["crosswalk"]),
        (Layout("street", features=frozenset({"crosswalk"})), -5, []),
        (Layout("street", features=frozenset({"rails"})), -9, ["rails"]),
        (Layout("street", features=frozenset({"overpass"})), -15, []),
        (Layout("crossing", control="no_signs"), -2, ["crossing lane"]),
        (Layout("crossing", control="no_signs"), -9, []),
    ],
    ids=str,
)
def test_a_rest_is_judged_by_whose_ground_it_is(layout, x, grounds):
    rests = found(drive_on(layout, start_x=-60), halts_at(x), "rest")
    assert rests == [("rest", ground) for ground in grounds]


@pytest.mark.parametrize(("braking", "count"), [(2.9, 0), (3.2, 1)])
def test_braking_is_judged_by_the_speeds_whatever_it_is_called(braking, count):
    assert len(found(drive_on(), halts_at(0, braking), "hard braking")) == count


@pytest.mark.parametrize(
    ("lamps", "count"), [({"red"}, 1), ({"red", "straight"}, 0), ({"amber"}, 0)]
)
def test_a_light_is_run_on_red(lamps, count):
    drive = drive_on(Layout("crossing", control="lights"), lamps=lambda _: {900: frozenset(lamps)})
    assert len(found(drive, PlannerAlone(), "red light")) == count


@pytest.mark.parametrize(("period_s", "count"), [(2.0, 1), (6.0, 0)])
def test_advice_that_comes_and_goes_is_chatter(period_s, count):
    def answer(view):
        return Answer(Pedal(0.0), "fall_back" if view.time_s % period_s < 0.5 else "proceed")

    assert len(found(drive_on(speed=4.0), Scripted(answer), "chatter")) == count


@pytest.mark.parametrize(
    ("rests_x", "surprise_s", "count"), [(0.1, math.inf, 0), (2.0, math.inf, 1), (2.0, 3.0, 0)]
)
def test_a_certified_stop_is_made_unless_somebody_left_the_bounds(rests_x, surprise_s, count):
    braking = halts_at(rests_x - 0.5, advice="fall_back", action="brake")

    def answer(view):
        stop = {"action": "stop", "stop_m": ORIGIN_M} if view.time_s < 1 else {}
        return braking.answer(view)._replace(**stop)

    drive = drive_on(STREET, car(0, 20, surprise_s=surprise_s))
    assert len(found(drive, Scripted(answer), "stop not made")) == count


@pytest.mark.parametrize("has_priority", [True, False])
def test_nobody_with_priority_may_be_asked(has_priority):
    asks = Scripted(lambda view: Answer(Pedal(0.0), requests=(("car", 1.0),)))
    drive = drive_on(STREET, car(0, 20, has_priority=has_priority))
    assert found(drive, asks) == [("unlawful request", "car")] * has_priority


@pytest.mark.parametrize(("more_mps", "count"), [(0.0, 0), (0.5, 1)])
def test_the_gate_may_not_order_more_than_the_plan(more_mps, count):
    def answer(view):
        return Answer(Points(view.plan.at_m, view.plan.speed + more_mps, 0 * view.plan.speed))

    assert len(found(drive_on(gate=True), Scripted(answer), "faster than planned")) == count


def kinds(drive):
    return [fault.kind for fault in Trial(drive).faults()]


@pytest.mark.parametrize("gate", [False, True])
@pytest.mark.parametrize("profile", ["default", "conservative"])
def test_the_product_has_no_fault_behind_a_car_that_drives_off(profile, gate):
    waits = car(15, changes=(Change(8.0, 1.5, 10.0),))
    trial = Trial(drive_on(STREET, waits, start_x=-60, profile=profile, gate=gate))
    assert any(step.answer.action == "stop" for step in trial.trace)
    assert trial.faults() == []


@pytest.mark.parametrize("gate", [False, True])
def test_an_exception_in_the_product_is_a_fault(monkeypatch, gate):
    monkeypatch.setattr("carve_ros.runtime.cycle.decide", lambda *_: 1 / 0)
    expected = "refusal: invalid_input" if gate else "refusal: exception"
    assert expected in kinds(drive_on(gate=gate, seconds=2))


def test_a_rejected_certificate_is_a_fault(monkeypatch):
    monkeypatch.setattr("carve_ros.runtime.cycle.faults_in", lambda *_: ["planted"])
    assert "refusal: unverified" in kinds(drive_on(seconds=2))


def test_an_exception_in_the_search_is_not_blamed_on_the_product():
    with pytest.raises(ZeroDivisionError):
        run(drive_on(), Scripted(lambda view: 1 / 0))


@pytest.fixture
def drives_as(monkeypatch):
    return lambda make: monkeypatch.setattr(faults, "product", make)


@pytest.mark.parametrize(("x", "expected"), [(0, ["contact: car"]), (-28, [])])
def test_a_contact_counts_only_if_the_careful_driver_avoids_it(drives_as, x, expected):
    drives_as(lambda drive: PlannerAlone())
    trial = Trial(drive_on(STREET, car(x)))
    assert [one.check for one in trial.symptoms("contact")] == ["contact"]
    assert [fault.kind for fault in trial.faults()] == expected


@pytest.mark.parametrize(("x", "expected"), [(20, ["hard braking: nobody"]), (-18, [])])
def test_hard_braking_counts_only_if_comfortable_braking_was_enough(drives_as, x, expected):
    drives_as(lambda drive: halts_at(x - 6, 4.0))
    trial = Trial(drive_on(STREET, car(x)))
    assert trial.symptoms("hard braking")
    assert [fault.kind for fault in trial.faults()] == expected


@pytest.mark.parametrize(("blocked", "expected"), [(False, ["not through: nobody"]), (True, [])])
def test_standing_counts_only_if_the_careful_driver_gets_through(drives_as, blocked, expected):
    drives_as(lambda drive: halts_at(10))
    assert kinds(drive_on(STREET, *[car(20)] * blocked)) == expected


def test_a_careful_driver_who_is_elsewhere_by_chance_proves_nothing(drives_as):
    """It has slowed for the car far ahead. The person steps out where nobody could stop."""
    drives_as(lambda drive: PlannerAlone())
    way = Way.straight(complex(10, LANE_Y - 1.9), math.pi / 2, 9)
    person = Actor("p", "pedestrian", way, 0.0, 0.0, "p", (Change(3.8, 2.0, 1.5),), surprise_s=3.8)
    trial = Trial(drive_on(STREET, person, car(22)))
    assert (trial.trace[-1].gap_m, trial.trace[-1].nearest) == (0, "p")
    assert min(step.gap_m for step in trial.careful) > 0.3
    assert trial.fault("contact") is None


def test_a_fault_is_blamed_on_the_flaw_that_it_needs_and_shrunk_to_that(drives_as):
    class FearsGhosts:
        scared = False

        def answer(self, view):
            self.scared |= any(not body.source for body in view.report.objects)
            return Answer(Pedal(-4.0 * self.scared))

    drives_as(lambda drive: FearsGhosts())
    others = [car(20 * n, 20, name=f"car{n}") for n in range(3)]
    flaws, layout = {"noise": 1.0, "ghosts": 0.2}, Layout("street", features=frozenset({"viaduct"}))
    drive = drive_on(layout, *others, start_x=-80, flaws=flaws, vehicle="trajectory_follower")
    fault = Trial(drive).faults()[0]
    assert fault.kind == "hard braking: with ghosts"
    assert drive.without(shrink(drive, fault)[0]).parts() == ["ghosts"]


def swayed_by(cue):
    """The product, but it brakes whenever the cue holds of a scene."""

    class Swayed(Cycle):
        def step(self, now_s, scene):
            if cue(scene):
                return self.refuse(now_s, "timeout", "planted", scene.ego)
            return super().step(now_s, scene)

    return Swayed


@pytest.mark.parametrize(
    ("twin", "cue"),
    [
        ("other ids", lambda scene: "steady lead" not in scene.agents.ids),
        ("a mirrored world", lambda scene: scene.ego.y[0] > 0),
        ("a moved world", lambda scene: scene.ego.x[0] > 1e4),
        ("a far-off green light", lambda scene: scene.map.stop_lines),
        ("a viaduct", lambda scene: len(scene.map.barriers)),
        ("an overpass", lambda scene: np.ptp(scene.map.lanes.points[:, 1]) > 99),
        ("more room", lambda scene: scene.agents.state[0, 0] - scene.ego.x[0] > 50),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_twin_shows_what_should_not_matter(monkeypatch, twin, cue):
    drive = drive_on(STREET, car(0, speed=10.0, name="steady lead"), twin=twin, seconds=2)
    trace = run(drive, ThroughCycle(drive))
    assert list(twins.differences(drive, trace)) == []
    monkeypatch.setattr("search.certified.Cycle", swayed_by(cue))
    assert [one.subject for one in twins.differences(drive, trace)] == [twin]
