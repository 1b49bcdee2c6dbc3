"""The state machine, fed scenes by hand."""

import math

import pytest

from carve_ros import Config, certify
from carve_ros.runtime.cycle import Cycle
from support.scenes import crossing_car, scene_of, straight_ego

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
