"""Each forgery is made consistent in all but one thing, so that only the physics can expose it."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from carve_ros import Certificate, load_certificate, load_config, load_scene
from carve_ros.core.certify import certify
from carve_ros.core.geometry.road import Road
from carve_ros.core.traffic.assumed import Assumed
from carve_ros.model.certificate import Action, Cost, EgoEdit, Fallback, Request, Stop
from carve_ros.model.config import Config
from carve_ros.verifier.verify import verify
from support.forgeries import asking, bare, late_stop
from support.scenes import car, crossing_car, ego_through, scene_of

CASES = Path(__file__).parents[1] / "core" / "cases"
EGO = ego_through((-30, 0, 10), (90, 0, 10))
CROSSING = scene_of(EGO, crossing_car(42, role="yielding"))
PRIORITY = scene_of(EGO, crossing_car(42, role="priority"))
SLOWED = scene_of(EGO, crossing_car(18, role="priority"))
LEAD = scene_of(EGO, car(-10, 0, 0, 9))


def reasons(scene, certificate, config=None):
    return " | ".join(verify(scene, certificate, config).reasons)


def with_fallback(certificate, **parts):
    return replace(certificate, fallback=replace(certificate.fallback, **parts))


@pytest.mark.parametrize(
    ("scene", "category"),
    [
        (CROSSING, "elicited"),
        (PRIORITY, "ego_only"),
        (SLOWED, "ego_only"),
        (LEAD, "ego_only"),
        (scene_of(EGO), "satisfied"),
        (scene_of(EGO, car(-40, 0, 0, 14)), "satisfied"),
        (scene_of(EGO, car(0, 0, 1, 0)), "non_repairable"),
        (scene_of(ego_through((0, 0, 0), (9, 0, 0)), crossing_car(20, at_x=8)), "satisfied"),
    ],
)
def test_a_true_certificate_holds(scene, category):
    certificate = certify(scene)
    assert certificate.category == category
    assert reasons(scene, certificate) == ""


def test_a_request_one_step_weaker_is_milliseconds_short():
    assert "breaks time_gap to b by 0.00" in reasons(CROSSING, asking(certify(CROSSING), b=1.25))


def test_a_dropped_request():
    assert "breaks time_gap to b by 0.459" in reasons(CROSSING, asking(certify(CROSSING), b=0))


def test_a_request_beyond_the_envelope():
    assert "outside its envelope of 8" in reasons(CROSSING, asking(certify(CROSSING), b=8.25))


@pytest.mark.parametrize(
    ("agent", "reason"),
    [
        (crossing_car(42, role="priority"), "has priority"),
        (crossing_car(42, role="equal"), "the role of b is equal"),
        (crossing_car(42, role="yielding", kind="bicycle"), "never asked"),
        (crossing_car(42), "cannot have the source declared"),
        (crossing_car(42, role="yielding", name="c"), "b is asked to yield, but is not in"),
        (crossing_car(40, role="yielding"), "breaks time_gap"),
        (crossing_car(30, role="yielding"), "breaks collision"),
    ],
)
def test_another_scene_fails_on_its_merits(agent, reason):
    assert reason in reasons(scene_of(EGO, agent), bare(certify(CROSSING)))


def test_the_digests_name_scene_and_configuration():
    certificate = certify(CROSSING)
    assert "another scene" in reasons(scene_of(EGO, crossing_car(43, role="yielding")), certificate)
    assert "another configuration" in reasons(CROSSING, certificate, Config(release_s=1.0))


def test_a_role_by_arrival_is_worked_out_afresh():
    scene = scene_of(EGO, crossing_car(42))
    certificate = bare(certify(scene))
    assert reasons(scene, certificate) == ""
    assert "the role of b is equal" in reasons(scene_of(EGO, crossing_car(36)), certificate)
    assert "has priority" in reasons(scene, certificate, Config(proxy_roles=False))


def test_what_earlier_cycles_left_counts():
    certificate = bare(certify(CROSSING))
    assert "declined" in reasons(replace(CROSSING, declined=frozenset("b")), certificate)
    assert "to react in" in reasons(replace(CROSSING, asked_s_ago={"b": 0.2}), certificate)


def test_a_late_commit_time():
    certificate = certify(CROSSING)
    stop = certificate.fallback.stop
    late = with_fallback(certificate, stop=Stop(stop.commit_by_s + 0.1, stop.trajectory))
    assert "before its commit time" in reasons(CROSSING, late)
    assert "the stop rests 0.9" in reasons(CROSSING, late_stop(certificate, 0.1))
    assert reasons(CROSSING, late_stop(certificate, -0.05)) == ""


def test_a_stop_that_brakes_too_hard():
    assert "harder than the ego may" in reasons(CROSSING, late_stop(certify(CROSSING), 0.1, 5.0))


def test_a_refusal_holds_only_if_its_fallbacks_do():
    scene = scene_of(EGO, car(0, 0, 1, 0))
    refusal = certify(scene)
    stop = refusal.fallback.stop
    moved = scene_of(EGO, car(-6, 0, 1, 0))
    assert "the stop collides with b" in reasons(moved, bare(refusal))
    cut = with_fallback(refusal, action=Action("stop", stop.trajectory[:-3]))
    assert "to make now does not come to rest" in reasons(scene, cut)
    unfounded = with_fallback(refusal, action=Action("ego_repair", stop.trajectory))
    assert "is not the ego-only fallback" in reasons(scene, unfounded)


def test_an_ego_only_fallback_may_count_on_nobody():
    certificate = certify(CROSSING)
    idle = replace(certificate.fallback.ego_repair, ego_edits=(), cost=0.0)
    forged = with_fallback(certificate, ego_repair=replace(idle, trajectory=certificate.trajectory))
    assert "the ego-only fallback breaks time_gap" in reasons(CROSSING, forged)


REQUEST = Request("b", "yielding", "declared", 1.5, 8.0, 3.0, 0.5)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"category": "ego_only"}, "the repair is elicited"),
        ({"accepted": False}, "is not accepted"),
        ({"accepted": False, "category": "over_budget"}, "a refusal carries a repair"),
        ({"advice": "proceed"}, "the advice is proceed"),
        ({"guarded": False}, "not guarded"),
        ({"fallback": Fallback()}, "has no stop"),
        ({"binding_rule": "collision"}, "the binding rule"),
        ({"cost": Cost(0.4, 0.0, {"b": 0.5})}, "not the sum"),
        ({"cost": Cost(0.4, 0.0, {"b": 0.4})}, "costs 0.5, not 0.4"),
        ({"cost": Cost(math.nan, 0.0, {"b": math.nan})}, "not the sum"),
        ({"requests": (REQUEST, REQUEST)}, "asked twice"),
        ({"requests": (replace(REQUEST, envelope_mps=9.0),)}, "the envelope of b is 8"),
        ({"requests": (replace(REQUEST, deceleration_mps2=9.0),)}, "taken to brake"),
        ({"requests": (replace(REQUEST, speed_reduction_mps=3.0),)}, "seen only at 1.80 s"),
        ({"requests": (replace(REQUEST, speed_reduction_mps=math.nan),)}, "outside its envelope"),
        ({"trajectory": None}, "is missing"),
        ({"trajectory": np.zeros((0, 5))}, "is missing"),
        ({"trajectory": np.zeros((3, 5))}, "does not run forwards"),
        ({"trajectory": np.full((3, 5), math.nan)}, "finite points"),
    ],
)
def test_a_false_field(change, reason):
    assert reason in reasons(CROSSING, replace(certify(CROSSING), **change))


def test_advice_may_be_more_careful():
    made = certify(CROSSING)
    careful = replace(made, advice="fall_back")
    assert "no action" in reasons(CROSSING, careful)
    stops = replace(made.fallback, action=Action("stop", made.fallback.stop.trajectory))
    assert reasons(CROSSING, replace(careful, fallback=stops)) == ""


def test_a_margin_stated_too_wide():
    certificate = certify(CROSSING)
    wide = tuple(replace(m, after=m.after + 0.01) for m in certificate.margins)
    assert "time_gap to b is stated as" in reasons(CROSSING, replace(certificate, margins=wide))


@pytest.mark.parametrize("scene", [CROSSING, PRIORITY, SLOWED, LEAD])
@pytest.mark.parametrize(
    "bend",
    [
        lambda rows: rows * [0.98, 1, 1, 1, 1],
        lambda rows: rows * [1, 1, 1, 1, 0.9],
        lambda rows: rows + np.array([0, 0, 0.1, 0, 0]),
        lambda rows: rows + np.array([0, 0, 0, 0.2, 0]),
        lambda rows: rows[:10],
    ],
)
def test_a_trajectory_that_is_not_the_edited_candidate(scene, bend):
    certificate = certify(scene)
    forged = replace(certificate, trajectory=bend(certificate.trajectory))
    assert "the trajectory " in reasons(scene, forged)


@pytest.mark.parametrize(
    "config",
    [
        Config(slow_steps_mps=(), speed_up_steps_mps=()),
        Config(wait_steps_s=(), speed_up_steps_mps=()),
    ],
)
def test_an_edit_stated_smaller_than_it_is(config):
    scene = scene_of(ego_through((-60, 0, 10), (90, 0, 10)), crossing_car(50, role="priority"))
    certificate = certify(scene, config)
    (edit,) = certificate.ego_edits
    cost = (edit.amount - 0.5) / 3
    forged = replace(
        certificate, ego_edits=(EgoEdit(edit.type, edit.amount - 0.5),), cost=Cost(cost, cost)
    )
    assert reasons(scene, certificate, config) == ""
    assert f"is not the candidate with {edit.type}" in reasons(scene, forged, config)


def test_an_edit_beyond_the_limits():
    certificate = bare(certify(scene_of(EGO, crossing_car(45, role="priority"))))
    assert certificate.ego_edits[0].type == "speed_up"
    limited = scene_of(replace(EGO, speed_limit=10.2), crossing_car(45, role="priority"))
    assert "exceeds the speed limit" in reasons(limited, certificate)
    assert "harder" in reasons(limited, certificate, Config(ego_acceleration_mps2=0.5))
    assert "more than its budget" in reasons(limited, certificate, Config(ego_budget=0.1))


def test_a_lead_car_that_is_too_close_or_still_being_caught_up():
    certificate = bare(certify(LEAD))
    assert "breaks following_gap" in reasons(scene_of(EGO, car(-17, 0, 0, 9)), certificate)
    assert "only puts off" in reasons(scene_of(EGO, car(-5, 0, 0, 8.5)), certificate)


def test_the_drive_out_finds_a_collision_by_itself():
    certificate = bare(certify(scene_of(EGO)))
    assert "collides with b at 2.8 s" in reasons(scene_of(EGO, crossing_car(30)), certificate)
    assert "collides" not in reasons(scene_of(EGO, crossing_car(37)), certificate)


def test_going_on_with_no_way_out():
    ego = ego_through((0, 0, 20), (200, 0, 20))
    close, far = (scene_of(ego, car(ahead_m, 0, 0, 20)) for ahead_m in (28, 45))
    certificate = replace(certify(far), scene_digest="", margins=())
    assert reasons(far, certificate) == ""
    assert reasons(close, certificate) == "the trajectory leaves no way out from b"


@pytest.mark.parametrize(
    ("case", "fault"),
    [
        ("speeding_up_reaches_a_red_light", "does not stop for signal 901"),
        ("front_just_over_a_red_line", "does not stop for signal 901"),
        ("junction_exit_is_blocked", "enters a junction that it cannot leave"),
        ("candidate_jumps_in_speed", "changes speed faster"),
        ("candidate_brakes_too_hard", "collides with p"),
    ],
)
def test_going_on_against_a_rule_of_the_road(case, fault):
    scene = load_scene(CASES / "hazards" / f"{case}.yaml")
    config = Config(look_ahead_s=20.0)
    assert fault in reasons(scene, going_on(scene, config), config)


def going_on(scene, config):
    """A forged acceptance of the candidate as it is."""
    road = Road(Assumed(scene, config))
    rows = road.trajectory(road.path.motion)
    return Certificate("satisfied", True, True, "proceed", None, "", trajectory=rows)


def test_rolling_through_a_stop_sign():
    scene = load_scene(CASES / "hazards" / "speeding_up_removes_a_halt.yaml")
    rolls = replace(scene, ego=replace(scene.ego, speed=np.array([4.0, 1.0, 4.0, 4.0])))
    assert "does not halt at a stop sign" in reasons(rolls, going_on(rolls, Config()))
    assert "stop sign" not in reasons(scene, going_on(scene, Config()))


@pytest.mark.parametrize(
    ("kind", "fault"),
    [("clear", "collides with b"), ("carry_on", "would miss"), ("brake", "not the hardest")],
)
def test_an_emergency_that_does_needless_harm(kind, fault):
    scene = scene_of(EGO, car(0, 0, 0, 0, kind="pedestrian"))
    action = Action(kind, going_on(scene, Config()).trajectory)
    assert fault in reasons(scene, replace(certify(scene), fallback=Fallback(action=action)))


def test_a_stop_that_needs_brakes_without_delay():
    scene = load_scene(CASES / "hazards" / "stop_needs_the_delay.yaml")
    made = certify(scene)
    stops = Fallback(action=Action("stop", made.fallback.action.trajectory))
    assert "collides with p" in reasons(scene, replace(made, fallback=stops))


def test_assumptions_that_are_not_the_scenes():
    assert "assumptions" in reasons(CROSSING, replace(certify(CROSSING), assumptions=("none",)))


def test_a_weakened_request_is_rejected_and_an_honest_margin_is_not():
    here = Path(__file__).parent
    weakened = load_certificate(here / "weakened_request.json")
    assert "crosspath0" in reasons(load_scene(here / "weakened_request.yaml"), weakened)
    scene, config = load_scene(here / "margin_overstated.yaml"), load_config("conservative")
    assert reasons(scene, certify(scene, config), config) == ""
