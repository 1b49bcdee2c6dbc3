"""The state machine, fed scenes by hand."""

import math
from dataclasses import replace

import pytest

from carve_ros import Agents, Config, certify
from carve_ros.runtime.cycle import Cycle
from search.certified import ordered
from support.scenes import car, crossing_car, ego_through, scene_of, straight_ego
from support.streets import junction, signal_of

CLEAR = scene_of(straight_ego(), crossing_car(90))
BLOCKED = scene_of(straight_ego(), crossing_car(0, speed=0))
ASKING = scene_of(straight_ego(), crossing_car(42, role="yielding"))


def run(*scenes, config=None):
    cycle = Cycle(config or Config())
    return [cycle.step(0.1 * index, scene) for index, scene in enumerate(scenes)]


def advice(decisions):
    return [decision.certificate.advice for decision in decisions]


def test_falling_back_is_immediate_and_release_takes_half_a_second():
    decisions = run(CLEAR, BLOCKED, *[CLEAR] * 7)
    assert advice(decisions) == ["proceed", *["fall_back"] * 6, "proceed", "proceed"]
    assert all(d.reason and d.certificate.fallback.action for d in decisions if d.fallback_active)
    assert decisions[-1].reason == ""


@pytest.mark.parametrize(
    ("config", "steady"),
    [(Config(), "proceed_repaired"), (Config(ego_budget=0.0), "fall_back")],
)
def test_a_margin_that_wobbles_about_zero_does_not_make_the_advice_chatter(config, steady):
    scenes = [
        scene_of(straight_ego(), crossing_car(46.6 + d, role="priority")) for d in (-0.1, 0.1)
    ]
    assert len({certify(scene, config).advice for scene in scenes}) == 2
    assert set(advice(run(*scenes * 10, config=config))) == {steady}


def test_the_reaction_time_is_granted_once_and_an_ignored_request_runs_out():
    decisions = run(*[ASKING] * 20)
    reactions = [r.reaction_time_s for d in decisions for r in d.certificate.requests]
    assert reactions[:7] == pytest.approx([0.5, 0.4, 0.3, 0.2, 0.1, 0, 0])
    assert len(reactions) == 14
    assert decisions[-1].request_states == {"b": "not_observed"}


def test_a_new_track_id_does_not_restart_the_reaction_time():
    renamed = scene_of(straight_ego(), crossing_car(41, name="c", role="yielding"))
    decision = run(ASKING, renamed)[1]
    assert decision.certificate.requests[0].reaction_time_s == pytest.approx(0.4)
    assert decision.carryover.vanished == ()


def test_a_vanished_agent_still_counts_for_a_while_and_is_not_asked():
    decisions = run(ASKING, *[scene_of(straight_ego())] * 12)
    assert decisions[1].certificate.binding_rule == "time_gap"
    assert decisions[1].certificate.requests == ()
    assert decisions[-1].certificate.margins == ()


def test_the_carryover_replays_a_cycle_by_itself():
    scenes = [ASKING, ASKING, scene_of(straight_ego())]
    for scene, decision in zip(scenes, run(*scenes), strict=True):
        alone = certify(decision.carryover.apply(scene))
        assert alone.scene_digest == decision.certificate.scene_digest
        assert alone.margins == decision.certificate.margins


def test_past_the_budget_nothing_is_accepted_and_a_stop_is_given():
    decision = Cycle(Config()).step(0.0, CLEAR, remaining_s=lambda: -1e-3)
    certificate = decision.certificate
    assert (certificate.category, certificate.accepted, certificate.trajectory) == (
        "timeout",
        False,
        None,
    )
    assert certificate.fallback.action.kind == "stop"


def test_a_stop_does_not_drift_while_the_path_swings_about():
    cycle, ends = Cycle(Config()), []
    for step in range(40):
        side = 0.4 * (-1) ** step
        ego = ego_through((0, 0, 2), (4, side, 2), (30, side, 2))
        stop = cycle.step(step / 10, scene_of(ego, car(9, 0, 0, 0))).certificate.fallback.action
        ends.append(stop.trajectory[-1, 1])
    assert ends[-2] == pytest.approx(ends[0], abs=0.01)


def test_a_broken_agent_gives_a_refusal_that_brakes_along_the_candidate():
    broken = scene_of(straight_ego(), crossing_car(math.nan))
    (decision,) = run(broken)
    assert decision.certificate.category == "invalid_input"
    assert "agents[0].y" in decision.reason
    assert decision.certificate.fallback.action.trajectory[-1, 1] == pytest.approx(-17.5)


def test_with_no_input_the_stop_lies_ahead_of_where_the_ego_can_be_or_is_not_named():
    cycle = Cycle(Config())
    cycle.step(0.0, CLEAR)
    soon, late = (cycle.refuse(now, "stale_input", "no objects") for now in (1.5, 10.0))
    assert soon.certificate.fallback.action.trajectory[[0, -1], 1] == pytest.approx([-15, -2.5])
    assert late.certificate.fallback.action.trajectory is None
    assert late.fallback_active


def test_reset_forgets_an_active_fallback():
    cycle = Cycle(Config())
    cycle.step(5.0, BLOCKED)
    cycle.reset()
    assert not cycle.step(0.0, CLEAR).fallback_active


def test_a_ghost_seen_once_does_not_hold_the_ego():
    ghost = scene_of(straight_ego(-20), crossing_car(0, speed=0, name="g"))
    empty = scene_of(straight_ego(-20))
    decisions = run(empty, ghost, *[empty] * 10)
    braking = [ordered(d.certificate)[-1, 4] == 0 for d in decisions]
    assert braking == [False, True, True, *[False] * 9]


def test_a_standing_thing_whose_track_comes_and_goes_stays_in_the_way():
    empty = scene_of(straight_ego())
    decisions = run(empty, *([BLOCKED] * 12 + [empty] * 30) * 2, *[empty] * 30)
    assert {d.certificate.binding_rule for d in decisions[1:95]} == {"collision"}
    assert decisions[-1].certificate.advice == "proceed"


def at_the_junction(control, short_m, speed, lamps=None, plan_mps=8.0):
    front = -8 - short_m - 2
    ego = ego_through((front, -1.75, speed), (front + 20, -1.75, plan_mps), (60, -1.75, plan_mps))
    signals = {} if lamps is None else {signal_of("west"): frozenset(lamps.split())}
    return scene_of(ego, map=junction(control), signals=signals)


@pytest.mark.parametrize("first", ["red", "amber"])
@pytest.mark.parametrize("then", [None, "", "amber"])
def test_a_light_binds_until_green_is_seen(first, then):
    too_late = at_the_junction("signals", 9, 8, then)
    assert certify(too_late).binding_rule is None
    rules = run(
        at_the_junction("signals", 25, 8, first),
        too_late,
        at_the_junction("signals", 9, 8, "green"),
    )
    assert [decision.certificate.binding_rule for decision in rules] == ["signal", "signal", None]


def test_a_halt_at_a_stop_sign_is_remembered():
    rolling, halted = (at_the_junction("all_way_stop", 1, speed) for speed in (0.5, 0.0))
    assert run(rolling)[0].certificate.binding_rule == "stop_sign"
    assert run(halted, rolling)[1].certificate.binding_rule is None


def test_a_car_that_brakes_for_its_give_way_line_stays_until_it_stops_braking():
    def sees(speed, short_m):
        other = car(1.75, -10 - short_m, math.pi / 2, speed)
        return replace(at_the_junction("priority", 15, 8), agents=Agents.of([other]))

    braking = [sees(8 - 0.3 * step, 14 - 0.7 * step) for step in range(6)]
    *_, stays, _, _, comes_on = run(*braking, *[sees(6.5, 9)] * 3)
    assert stays.carryover.accelerations == {"b": -3.0}
    assert (stays.certificate.margins, bool(comes_on.certificate.margins)) == ((), True)


def test_what_the_verifier_rejects_is_refused_with_a_gentle_stop(monkeypatch):
    def careless(problem, *arguments):
        made = certify(scene_of(straight_ego()))
        return replace(made, scene_digest=""), None

    monkeypatch.setattr("carve_ros.runtime.cycle.decide", careless)
    far = scene_of(straight_ego(), crossing_car(0, speed=0, at_x=20))
    certificate = Cycle(Config()).step(0.0, far).certificate
    assert (certificate.category, certificate.accepted) == ("unverified", False)
    assert "verifier rejects" in certificate.explanation
    assert certificate.fallback.action.kind == "stop"
    assert Cycle(Config(), verify=False).step(0.0, far).certificate.advice == "proceed"
