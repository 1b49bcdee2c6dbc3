"""A crowd is answered when the budget is spent, however far the work has got."""

import threading

import numpy as np
import pytest

from carve_ros import Cycle, load_config
from carve_ros.runtime.overload import CROWD, Late, in_time, soonest
from support.scenes import car, crossing_car, ego_through, scene_of

EGO = ego_through((0, 0, 10), (150, 0, 10))
PARKED = [car(5 * (n % 30), 6 + 3 * (n // 30), 0, 0, name=f"p{n}") for n in range(2 * CROWD)]

each_profile = pytest.mark.parametrize("config", [*map(load_config, ["default", "conservative"])])


@each_profile
def test_a_crowd_in_time_gets_the_certificate_that_it_would_with_no_clock(config):
    scene = scene_of(EGO, *PARKED, crossing_car(60, at_x=50, role="yielding"))
    timed = Cycle(config).step(0.0, scene, lambda: 600.0).certificate
    plain = Cycle(config).step(0.0, scene).certificate
    assert timed.margins
    assert (timed.explanation, timed.scene_digest) == (plain.explanation, plain.scene_digest)


@each_profile
@pytest.mark.parametrize(("others", "kind"), [(PARKED, "slow_down"), (PARKED[:9], "stop")])
def test_one_late_cycle_brakes_gently_and_the_next_goes_on(config, others, kind):
    cycle, scene = Cycle(config), scene_of(EGO, *others)
    late = cycle.step(0.0, scene, lambda: -0.004).certificate
    assert (late.category, late.fallback.action.kind) == ("timeout", kind)
    assert late.explanation == "the cycle took 54.0 ms, and latency_budget_ms is 50"
    time, speed = late.fallback.action.trajectory[:, [0, 4]].T
    assert speed[-1] == 0
    assert (-np.diff(speed) / np.diff(time)).max() <= config.ego_deceleration_mps2 + 1e-6
    after = cycle.step(0.1, scene, lambda: 600.0).certificate
    assert after.fallback.action.trajectory[:, 4].min() == pytest.approx(10)


@each_profile
def test_a_late_answer_still_stops_short_of_what_is_in_the_way(config):
    scene = scene_of(EGO, *PARKED, car(21.5, 0, 0, 0, name="z"))
    action = Cycle(config).step(0.0, scene, lambda: -1.0).certificate.fallback.action
    assert action.trajectory[-1, 4] == 0
    assert action.trajectory[-1, 1] < 17.5


def test_a_fast_car_far_away_comes_before_a_parked_one_nearby():
    scene = scene_of(EGO, *PARKED, crossing_car(40, at_x=15, speed=20))
    assert "b" in soonest(scene, load_config("default")).agents.ids


def test_work_that_is_given_up_ends_at_its_next_step():
    began, go_on, steps = threading.Event(), threading.Event(), []

    def work(between_steps):
        began.set()
        go_on.wait()
        between_steps()
        steps.append("second")

    while not began.is_set():
        with pytest.raises(Late):
            in_time(work, lambda: 0.01)
    go_on.set()
    assert in_time(lambda _: "next", lambda: 600.0) == "next"
    assert steps == []
