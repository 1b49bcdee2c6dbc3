import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from carve_ros.io.wire import topics
from carve_ros.io.wire.inputs import ROLE_OF_TYPE
from support import messages as m
from support.messages import CROSSING_CAR, CROSSING_EGO
from support.rig import AUTOWARE, THING, Rig, feed


@pytest.mark.parametrize("classes", [(), ((0, 1.0),), ((m.PEDESTRIAN, 1.0),)])
def test_a_moving_object_that_is_no_motor_vehicle_is_a_conflict_and_is_never_asked(classes):
    (car,), (other,) = (
        feed(Rig(**AUTOWARE), [THING.but(y=-39.5)]),
        feed(Rig(**AUTOWARE), [THING.but(y=-39.5, classes=classes)]),
    )
    assert car.decision.certificate.requests
    assert other.decision.certificate.binding_rule == "time_gap"
    assert not other.decision.certificate.requests


def test_two_objects_with_one_id_both_count_and_neither_is_asked():
    (record,) = Rig().cycle([replace(CROSSING_CAR, x=200.0), CROSSING_CAR])
    assert record.decision.certificate.binding_rule == "time_gap"
    assert not record.decision.certificate.requests


@pytest.mark.parametrize(
    "shape",
    [
        {"length": 0.0, "width": 0.0},
        {"shape": m.POLYGON, "footprint": ((0.0, 0.0),)},
        {"shape": m.POLYGON, "length": 0.0, "width": 0.0},
        {"y": 900.0, "yaw": math.pi / 2, "length": 2000.0},
    ],
    ids=["no size", "one point", "no point", "two kilometres"],
)
def test_an_odd_shape_on_the_path_is_in_the_way(shape):
    (record,) = feed(Rig(**AUTOWARE), [m.Thing(classes=(), **shape)])
    assert record.decision.certificate.category in ("over_budget", "non_repairable")


def test_the_newest_candidate_wins_and_the_skipped_are_counted():
    rig = Rig()
    for _ in range(1000):
        rig.wait(0.001)
        rig.send_candidate()
    (record,) = rig.cycle([])
    assert (record.stamp_ns, record.skipped) == (rig.now_ns, 1000)
    assert rig.step() == []
    assert rig.cycle([])[0].skipped == 0
    assert rig.diagnostics()[1]["skipped_candidates"] == "1000"


def test_named_candidates_do_not_overtake_each_other_and_their_number_is_bounded():
    rig = Rig()
    rig.send_objects([])
    for number in range(100):
        rig.send_candidate(name=str(number))
    found = rig.step()
    assert [record.candidate for record in found] == [str(number) for number in range(36, 100)]
    assert found[0].skipped == 36
    for number in range(100, 200):
        rig.cycle([], name=str(number))
    rig.wait(2.0)
    assert len(rig.tick()) == 64


BAD_EGOS = {
    "x is nan": replace(CROSSING_EGO, x=np.array([0, math.nan])),
    "speed is inf": replace(CROSSING_EGO, speed=np.array([1, math.inf])),
    "has 0": replace(CROSSING_EGO, x=np.empty(0), y=np.empty(0), speed=np.empty(0)),
    "has 1": replace(CROSSING_EGO, x=np.ones(1), y=np.ones(1), speed=np.ones(1)),
    "length is 0": replace(CROSSING_EGO, length=0.0),
}


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        *[(lambda rig, e=ego: rig.send_candidate(e), cause) for cause, ego in BAD_EGOS.items()],
        (lambda rig: rig.send_candidate(frame="base_link"), "candidate is 'base_link'"),
        (lambda rig: rig.send_objects([], frame="odom"), "objects is 'odom'"),
        (lambda rig: rig.send_objects([replace(CROSSING_CAR, y=math.inf)]), "object b has NaN"),
        (lambda rig: rig.send_objects([replace(CROSSING_CAR, length=1e5)]), "over the limit"),
        (lambda rig: rig.pipeline.receive("objects", b""), "objects message cannot be read"),
        (lambda rig: rig.pipeline.receive("candidate", b"\0\1\0\0"), "candidate message cannot"),
    ],
)
def test_invalid_input_is_refused_with_the_cause_and_a_fallback_on_the_last_good_path(spoil, cause):
    rig = Rig()
    assert rig.cycle([])[0].decision.certificate.accepted
    rig.wait(0.1)
    rig.send_objects([])
    rig.send_candidate()
    spoil(rig)
    (record,) = rig.step()
    certificate = record.decision.certificate
    assert (certificate.category, certificate.advice) == ("invalid_input", "fall_back")
    assert cause in certificate.explanation
    assert certificate.fallback.action.trajectory[-1, 4] == 0
    assert rig.logged[-1][0] == "error"
    assert cause in rig.logged[-1][1]


def test_with_no_usable_objects_the_fallback_brakes_along_the_present_candidate():
    rig = Rig(**AUTOWARE)
    (record,) = feed(rig, [THING.but(x=math.nan)])
    _, x, _, _, speed = record.decision.certificate.fallback.action.trajectory[-1]
    assert (x, speed) == pytest.approx((-31 + rig.settings.axle_to_centre_m + 12.5, 0))


@pytest.mark.parametrize("missing", ["objects", "odometry"])
def test_a_candidate_is_refused_while_an_input_has_never_come(missing):
    rig = Rig(**AUTOWARE)
    samples = m.sample_inputs(rig.now_ns)
    for role, topic in rig.settings.input_topics().items():
        if role != missing:
            rig.pipeline.receive(role, samples[topic.type])
    (record,) = rig.step()
    assert record.decision.certificate.category == "stale_input"
    assert f"no {missing} message" in record.decision.reason


def test_inputs_that_stop_are_refused_at_once_and_then_once_per_timeout_until_they_return():
    rig = Rig()
    rig.cycle([])
    refused_at = []
    for tick in range(1, 30):
        rig.wait(0.125)
        refused_at += [tick / 8 for record in rig.tick() if "objects" in record.decision.reason]
    assert refused_at == [1.125, 2.125, 3.125]
    advice = []
    for _ in range(8):
        rig.wait(0.1)
        advice.append(rig.cycle([])[0].decision.certificate.advice)
    assert (advice[0], advice[-1]) == ("fall_back", "proceed")
    assert [level for level, _ in rig.logged] == ["error", "info"]


def test_candidates_that_stop_are_not_met_with_silence():
    rig = Rig()
    rig.cycle([])
    rig.wait(1.1)
    rig.send_objects([])
    assert "last candidate" in rig.tick()[0].decision.reason


@pytest.mark.parametrize("node_s", [0, 100, 1_800_000_000])
@pytest.mark.parametrize("stamp_s", [0, 500, 1_700_000_000])
@pytest.mark.parametrize("role", ["objects", "candidate"])
def test_stamps_from_another_clock_name_use_sim_time(role, stamp_s, node_s):
    rig = Rig()
    rig.now_ns = (node_s + 2) * m.SECOND
    rig.send_objects([])
    rig.send_candidate()
    samples = m.sample_inputs(stamp_s * m.SECOND)
    rig.pipeline.receive(role, samples[topics.INPUTS[role].type])
    certificate = rig.step()[0].decision.certificate
    assert certificate.category == "stale_input"
    assert "use_sim_time" in certificate.explanation


@pytest.mark.parametrize(("back_s", "resets"), [(0.005, False), (30.0, True)])
def test_state_resets_when_the_clock_jumps_back_but_not_for_a_small_step(back_s, resets):
    rig = Rig()
    rig.cycle([CROSSING_CAR])
    rig.wait(0.1)
    rig.cycle([CROSSING_CAR])
    rig.now_ns -= int(back_s * m.SECOND)
    (record,) = rig.cycle([CROSSING_CAR])
    assert record.decision.certificate.accepted
    assert (record.decision.carryover.asked_s_ago.get("b", 0) == 0) == resets
    assert any("jumped back" in text for _, text in rig.logged) == resets


def test_objects_from_before_a_jump_of_the_clock_are_not_used_after_it():
    rig = Rig()
    rig.cycle([])
    rig.now_ns -= m.SECOND // 2
    rig.send_candidate()
    assert rig.step()[0].decision.certificate.category == "stale_input"


@pytest.mark.parametrize(
    "places",
    [
        ["nodes.pipeline.scenes.agents_at"],
        ["runtime.cycle.Cycle.step"],
        ["runtime.cycle.Cycle.step", "runtime.cycle.hardest_braking"],
    ],
)
def test_an_unexpected_exception_becomes_a_refusal(places, monkeypatch):
    rig = Rig()
    with monkeypatch.context() as patch:
        for place in places:
            patch.setattr(f"carve_ros.{place}", lambda *_: 1 / 0)
        (record,) = rig.cycle([])
    assert "internal error" in record.decision.reason
    assert "ZeroDivisionError" in record.decision.certificate.explanation
    assert record.decision.fallback_active
    assert record.decision.certificate.fallback.action is not None


@settings(
    max_examples=200, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
@given(st.data())
def test_any_bytes_give_a_certificate_and_no_internal_error(data):
    samples = m.sample_inputs()
    broken = data.draw(st.sampled_from(sorted(samples)))
    types = AUTOWARE | {"signals_type": topics.AUTOWARE_SIGNALS_TYPE}
    if ROLE_OF_TYPE[broken] != "odometry":
        types[f"{ROLE_OF_TYPE[broken]}_type"] = broken
    samples = samples | {broken: data.draw(m.damaged(samples[broken]))}
    gate = types["candidate_type"] == topics.AUTOWARE_TRAJECTORY_TYPE and data.draw(st.booleans())
    rig = Rig(**types, autoware_trajectories=True, velocity_limit=not gate, gate=gate)
    for role, topic in rig.settings.input_topics().items():
        rig.pipeline.receive(role, samples[topic.type])
    found = rig.step()
    assert found
    assert len(rig.raw(topics.GATE)) == gate
    assert not any("internal error" in record.decision.certificate.explanation for record in found)


def test_objects_that_stop_are_stale_also_where_every_clock_and_stamp_is_zero():
    rig = Rig()
    rig.now_ns = 0
    rig.cycle([])
    rig.timer_s += 1.1
    rig.send_candidate()
    assert "use_sim_time" in rig.step()[0].decision.reason
