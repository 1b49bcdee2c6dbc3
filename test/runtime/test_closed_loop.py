"""The ego follows the advice against drivers who do, half do, or do not do as they are asked."""

import numpy as np
import pytest

from search.driver import PlannerAlone
from support.closed_loop import CONFIG, Driver, Start, drive, random_start

YIELDS = Driver("yields")
TOO_LITTLE = Driver("yields too little", share=0.3)
LATE = Driver("yields late", reaction_s=1.5)
NEW_ID = Driver("yields and then loses its track id", new_id_after_s=0.7, unseen_s=0.3)
IGNORES = Driver("ignores the request", share=0.0)
DRIVERS = [YIELDS, TOO_LITTLE, LATE, NEW_ID, IGNORES]
RUNS_EACH = 200

# The ego is 40 m and the other 49 m from the crossing, both at 10 m/s: 0.76 s short of the gap.
TIGHT = Start(ego_m=40, ego_mps=10, cruise_mps=10, agent_m=49, agent_mps=10)


def title(driver):
    return driver.title


@pytest.mark.parametrize("driver", DRIVERS, ids=title)
def test_no_collision_and_no_waiting_on_a_clear_road(driver):
    asked = 0
    for seed in range(RUNS_EACH):
        start = random_start(np.random.default_rng([DRIVERS.index(driver), seed]))
        run = drive(start, driver)
        assert not run.collided, start
        assert run.arrived, start
        assert run.idle_on_clear_road_s <= CONFIG.release_s + CONFIG.fallback_delay_s + 0.3, start
        asked += any(decision.request_states for decision in run.decisions)
    assert asked >= RUNS_EACH / 10


@pytest.mark.parametrize(
    ("driver", "falls_back", "last_state"),
    [(YIELDS, False, "observed"), (IGNORES, None, "not_observed")],
    ids=["yields", "ignores"],
)
def test_a_request_is_followed_to_its_end(driver, falls_back, last_state):
    decisions = drive(TIGHT, driver).decisions
    states = [d.request_states["b"] for d in decisions if d.request_states]
    assert (states[0], states[-1]) == ("pending", last_state)
    if falls_back is not None:
        assert any(d.fallback_active for d in decisions) == falls_back


@pytest.mark.parametrize("driver", DRIVERS, ids=title)
def test_the_ego_is_never_advised_past_the_commit_point_on_a_request(driver):
    advised = [d.certificate for d in drive(TIGHT, driver).decisions if not d.fallback_active]
    on_a_promise = [certificate for certificate in advised if certificate.requests]
    assert on_a_promise
    for certificate in on_a_promise:
        assert certificate.fallback.stop.commit_by_s >= CONFIG.fallback_delay_s + 0.1


def test_a_standing_car_with_priority_may_move_off_at_any_time_during_the_approach():
    start = Start(ego_m=50, ego_mps=8, cruise_mps=8, agent_m=5, agent_mps=0, role="priority")
    drivers = [Driver("moves off", moves_off_s=at_s) for at_s in np.arange(0, 11, 0.25)]
    runs = [drive(start, driver) for driver in drivers]
    assert all(run.arrived and not run.collided for run in runs)
    assert any(drive(start, driver, move_off_mps2=0.0).collided for driver in drivers)


def test_a_car_with_priority_that_stays_where_it_is_does_not_hold_the_ego_for_ever():
    start = Start(ego_m=50, ego_mps=8, cruise_mps=8, agent_m=5, agent_mps=0, role="priority")
    run = drive(start, Driver("is parked"))
    halted_s = 0.1 * np.count_nonzero(np.diff(run.ego_x) < 0.05)
    assert run.arrived
    assert CONFIG.move_off_wait_s < halted_s < CONFIG.move_off_wait_s + 2


def test_the_same_driver_hits_an_ego_that_ignores_the_advice():
    assert drive(Start(40, 10, 10, 42, 10), IGNORES, lambda _: PlannerAlone()).collided
