"""Values in the comments are worked by hand: a zone spans 3.3 m either side of the crossing."""

import math
from pathlib import Path

import numpy as np
import pytest

from carve_ros import Config, certify, load_scene, verify
from carve_ros.core import certify as procedure
from carve_ros.errors import ConfigError
from carve_ros.model.certificate import EgoEdit
from carve_ros.model.lattice import Repair, Solution
from carve_ros.model.scene import Agent
from support.scenes import car, crossing_car, ego_through, margin, scene_of, straight_ego

SHARED = Path(__file__).parents[3] / "shared" / "scenes"
needs_shared = pytest.mark.skipif(not SHARED.exists(), reason="../shared/scenes is absent")
both_solvers = pytest.mark.parametrize("solver", ["greedy", "exact"])


def against(*agents, ego=None, config=None, **fields):
    return certify(scene_of(ego or straight_ego(), *agents, **fields), config)


def time_at(trajectory, x):
    return np.interp(x, trajectory[:, 1], trajectory[:, 0])


@needs_shared
@both_solvers
def test_the_worked_crossing(solver):
    certificate = certify(load_scene(SHARED / "crossing.yaml"), solver=solver)
    (request,) = certificate.requests
    assert (certificate.category, certificate.binding_rule) == ("elicited", "time_gap")
    assert margin(certificate, "time_gap").before == pytest.approx(-0.46, abs=1e-4)
    assert (request.speed_reduction_mps, request.envelope_mps) == (1.5, 8.0)
    assert certificate.cost.total == 0.5
    assert certificate.fallback.stop.commit_by_s == pytest.approx(1.42, abs=0.005)
    assert certificate.guarded
    assert certificate.explanation == (
        "time_gap to car b is 0.46 s short; b must give way and is asked to slow by 1.5 m/s "
        "of an allowed 8.0; if it has not within 1.4 s, stop"
    )


@needs_shared
@both_solvers
def test_the_worked_lattice(solver):
    certificate = certify(load_scene(SHARED / "lattice.yaml"), solver=solver)
    assert (certificate.category, certificate.cost.total) == ("joint", 0.7)
    assert certificate.ego_edits == (EgoEdit("wait", 1.0),)
    assert [(r.agent_id, r.speed_reduction_mps) for r in certificate.requests] == [("a", 2.0)]
    assert certificate.fallback.ego_repair is None
    assert certificate.advice == "fall_back"


@pytest.mark.parametrize(
    ("agent", "category", "binding_rule"),
    [
        (crossing_car(60, role="yielding"), "satisfied", None),
        (crossing_car(10, role="yielding"), "satisfied", None),
        (crossing_car(17, role="yielding"), "ego_only", "time_gap"),
        (crossing_car(42, role="yielding"), "elicited", "time_gap"),
        (crossing_car(42, role="priority"), "ego_only", "time_gap"),
        (crossing_car(30, role="priority"), "ego_only", "collision"),
        (crossing_car(16, speed=3, role="priority"), "over_budget", "time_gap"),
        (crossing_car(0, speed=0), "non_repairable", "collision"),
    ],
)
def test_categories(agent, category, binding_rule):
    ego = straight_ego(-30, 10, speed_limit=10.0)
    certificate = against(
        agent, ego=ego, config=Config(wait_steps_s=(1.0, 2.0, 3.0), slow_steps_mps=())
    )
    assert (certificate.category, certificate.binding_rule) == (category, binding_rule)
    assert (certificate.trajectory is not None) == certificate.accepted


def test_one_conflict_is_mended_by_the_ego_and_one_by_a_request():
    early = crossing_car(14.5, name="a", role="priority")
    late = crossing_car(66, at_x=20, role="yielding")
    certificate = against(early, late)
    assert certificate.category == "joint"
    assert [request.agent_id for request in certificate.requests] == ["b"]
    assert certificate.cost.total == pytest.approx(
        certificate.cost.ego + certificate.cost.agents["b"]
    )


def test_an_edit_that_breaks_another_conflict_is_not_taken():
    early = crossing_car(17, name="a", role="priority")
    assert against(early).cost.total < 0.5
    blocked = against(early, crossing_car(47, role="priority"))
    assert blocked.category == "over_budget"


@pytest.mark.parametrize("kind", ["pedestrian", "bicycle", "unknown"])
def test_only_motor_vehicles_are_asked_whatever_role_is_declared(kind):
    assert against(crossing_car(42, kind=kind, role="yielding")).requests == ()


def test_a_standing_pedestrian_counts_only_within_the_clearance():
    def beside(y):
        return against(Agent("p", "pedestrian", 0, y, 0.0, 0.0, 0.6, 0.6)).category

    assert (beside(1.55), beside(1.65)) == ("non_repairable", "satisfied")


def test_a_reversing_car_moves_against_its_yaw():
    reversing = car(0, -42, -math.pi / 2, -10, role="yielding")
    assert against(reversing).requests[0].speed_reduction_mps == 1.5
    assert against(car(0, -42, math.pi / 2, -10)).margins == ()


def test_a_given_path_is_followed_round_a_corner():
    path = [(-20, -22), (0, -22), (0, 20)]
    certificate = against(car(-20, -22, 0, 10, path=path, role="yielding"))
    assert margin(certificate, "time_gap").before == pytest.approx(-0.46, abs=1e-4)


def test_an_agent_that_may_speed_up_enters_sooner():
    config = Config(agent_speed_up_mps2=1.0)
    entry_s = -10 + math.sqrt(100 + 2 * 56.7)
    found = margin(against(crossing_car(60), config=config), "time_gap").before
    assert found == pytest.approx(entry_s - 3.33 - 1.0)


def test_speeding_up_ends_a_little_over_the_limit_and_a_standing_car_stays():
    config = Config(agent_speed_up_mps2=1.0, speed_limit_mps=10.0)
    found = margin(against(crossing_car(60), config=config), "time_gap").before
    assert found == pytest.approx(2 + (56.7 - 22) / 12 - 3.33 - 1.0)
    assert against(crossing_car(8, speed=0), config=config).advice == "proceed"


def test_a_conflict_beyond_the_look_ahead_is_not_picked():
    far = straight_ego(-200, 10)
    assert against(crossing_car(200), ego=far).margins == ()
    assert against(crossing_car(200), ego=far, config=Config(look_ahead_s=25.0)).binding_rule


def test_slowing_does_not_push_an_obstacle_out_of_the_look_ahead():
    assert (
        against(crossing_car(0, speed=0), ego=straight_ego(-140, 10)).category == "non_repairable"
    )


def test_a_trajectory_that_ends_in_the_zone_leaves_it_unless_it_ends_at_rest():
    moving = against(crossing_car(100, role="priority"), ego=straight_ego(end=1.0))
    assert margin(moving, "collision").before == pytest.approx(9.67 - 3.33)
    assert moving.trajectory[-1, 1] == pytest.approx(1.0)
    halting = ego_through((-30, 0, 10), (1, 0, 0))
    assert against(crossing_car(100, role="priority"), ego=halting).binding_rule == "collision"


def test_waiting_does_not_repair_a_candidate_that_stands_in_the_zone():
    ego = ego_through((-30, 0, 10), (-25, 0, 10), (0, 0, 0), (20, 0, 0))
    assert not against(crossing_car(28, role="priority"), ego=ego).accepted


def test_a_planned_stop_short_of_the_zone_is_no_conflict():
    ego = ego_through((-30, 0, 10), (-5, 0, 0), (20, 0, 0))
    certificate = against(crossing_car(30), ego=ego)
    assert certificate.category == "satisfied"
    assert certificate.trajectory[-1, [1, 4]].tolist() == [-5, 0]


def test_wait_gets_the_ego_there_later_by_its_amount_within_the_braking_limit():
    certificate = against(crossing_car(30, role="priority"), config=Config(slow_steps_mps=()))
    rows = certificate.trajectory
    assert certificate.ego_edits == (EgoEdit("wait", 2.0),)
    assert time_at(rows, -3.3) == pytest.approx(2.67 + 2.0, abs=0.005)
    acceleration = np.diff(rows[:, 4]) / np.diff(rows[:, 0])
    assert -2.0001 <= acceleration.min() < acceleration.max() <= 1.0001


def test_from_rest_wait_leaves_later():
    ego = ego_through((-4, 0, 0), (21, 0, 10), (40, 0, 10))
    certificate = against(crossing_car(13, role="priority"), ego=ego)
    assert certificate.ego_edits == (EgoEdit("wait", 2.0),)
    assert np.interp(2.0, certificate.trajectory[:, 0], certificate.trajectory[:, 1]) == -4


def test_speed_up_keeps_to_the_speed_limit():
    agent = crossing_car(45.5, role="priority")
    assert against(agent).ego_edits == (EgoEdit("speed_up", 0.5),)
    limited = against(agent, ego=straight_ego(speed_limit=10.2))
    assert all(edit.type != "speed_up" for edit in limited.ego_edits)


def test_used_up_reaction_time_is_not_granted_again():
    certificate = against(crossing_car(42, role="yielding"), asked_s_ago={"b": 0.4})
    assert certificate.requests[0].reaction_time_s == pytest.approx(0.1)
    assert against(crossing_car(42, role="yielding"), declined=frozenset("b")).requests == ()


def test_results_hold_a_hundred_kilometres_from_the_origin():
    ego = ego_through((99_970, 99_000, 10), (100_040, 99_000, 10))
    certificate = against(car(100_000, 98_958, math.pi / 2, 10), ego=ego)
    assert margin(certificate, "time_gap").before == pytest.approx(-0.46)


def test_a_solver_that_lies_gets_nothing_accepted(monkeypatch):
    def liar(lattice, deadline):
        return Solution(Repair(0, np.full(len(lattice.operator_owner), -1), 0.0), True)

    monkeypatch.setitem(procedure.SOLVERS, "greedy", liar)
    assert not against(crossing_car(42, role="yielding")).accepted


def test_an_unknown_solver_is_named():
    with pytest.raises(ConfigError, match="'best', not one of greedy, exact"):
        certify(scene_of(straight_ego()), solver="best")


def test_a_refusal_names_the_conflict_that_cannot_be_mended():
    too_close = car(-20, 0, 0, 10, name="lead")
    certificate = against(crossing_car(35, role="yielding"), too_close)
    assert (
        "collision with car b; nothing mends the conflict with car lead" in certificate.explanation
    )


def test_slowing_an_ego_that_speeds_up_takes_no_more_than_the_amount_from_its_plan():
    ego = ego_through((-30, 0, 5), (-10, 0, 10), (40, 0, 10))
    scene = scene_of(ego, crossing_car(22, role="priority"))
    config = Config(wait_steps_s=(), speed_up_steps_mps=())
    certificate = certify(scene, config)
    (edit,) = certificate.ego_edits
    _, x, _, _, speed = certificate.trajectory.T
    assert np.interp(-5, x, speed) == pytest.approx(10 - edit.amount)
    assert verify(scene, certificate, config).reasons == ()
