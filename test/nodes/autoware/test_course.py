import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from carve_ros.errors import InputError
from carve_ros.io.wire import topics
from carve_ros.io.wire.inputs import decode_input
from carve_ros.model.config import Config
from carve_ros.model.validation import check_ego
from carve_ros.nodes.autoware.course import course_ahead, ego_on
from carve_ros.nodes.pipeline.settings import Settings
from support import messages as m

NOW = 100 * m.SECOND
CENTRE = (2.79 + 1.0 - 1.1) / 2
ROAD = np.arange(-5.0, 100.0)


def ego_of(rows, odometry_ns=NOW, **where):
    (plan,) = decode_input(topics.AUTOWARE_TRAJECTORY_TYPE, m.trajectory(NOW, rows)).content.items
    odometry = decode_input(topics.ODOMETRY_TYPE, m.odometry(odometry_ns, **where)).content
    ego = ego_on(course_ahead(plan, odometry, Settings()), Config(), Settings())
    check_ego(ego)
    return ego


def time_at(ego, axle_x):
    return np.interp(axle_x + CENTRE, ego.x, ego.time)


def accelerations(ego):
    return np.diff(ego.speed) / np.diff(ego.time)


@pytest.mark.parametrize(("speed", "planned"), [(0.0, -0.25), (-1.0, -1.0)])
def test_a_reversing_ego_travels_backward_and_faces_forward(speed, planned):
    ego = ego_of(m.points(np.arange(2.0, -10.1, -0.5), speed=[planned] * 24 + [0]), speed=speed)
    assert (ego.x[0], ego.x[-1]) == pytest.approx((CENTRE, CENTRE - 10))
    assert (ego.speed[0], ego.speed.max(), ego.speed[-1]) == pytest.approx((-speed, -planned, 0))
    assert np.cos(ego.yaw) == pytest.approx(1)


@pytest.mark.parametrize(("x", "speed", "end_x"), [(-1, -1.0, -4), (-4, 0.0, 9), (-1, 1.0, 9)])
def test_a_plan_that_changes_gear_is_certified_up_to_the_change(x, speed, end_x):
    rows = m.points([*range(0, -5, -1), *range(-3, 10)], speed=[-1] * 4 + [0] + [1] * 12 + [0])
    ego = ego_of(rows, x=x, speed=speed)
    assert (ego.x[0], ego.x[-1], ego.speed[-1]) == pytest.approx((x + CENTRE, end_x + CENTRE, 0))


def test_points_move_from_the_rear_axle_to_the_centre_of_the_footprint():
    ego = ego_of(m.points(7.0, ROAD, yaw=math.pi / 2), x=7.0, yaw=math.pi / 2)
    assert (ego.length, ego.width) == pytest.approx((4.89, 1.896))
    assert (ego.x[0], ego.y[0], ego.y[-1]) == pytest.approx((7.0, CENTRE, 99 + CENTRE))


def test_a_trajectory_that_starts_behind_the_ego_is_cut_where_the_ego_is():
    ego = ego_of(m.points(ROAD, time_s=(ROAD + 5) / 10), x=0.4)
    assert ego.x[:2] - CENTRE == pytest.approx([0.4, 1.0])
    assert time_at(ego, 50.4) == pytest.approx(5.0)


def test_a_trajectory_that_starts_ahead_of_the_ego_is_led_up_to():
    ego = ego_of(m.points(ROAD + 8, time_s=(ROAD + 8) / 10))
    assert (ego.x[0], time_at(ego, 50)) == pytest.approx((CENTRE, 5.0))


def test_odometry_is_brought_to_the_candidates_time():
    assert ego_of(m.points(ROAD), NOW - m.SECOND // 10).x[0] == pytest.approx(1.0 + CENTRE)


def test_an_ego_beside_the_trajectory_starts_where_it_really_is_and_joins_it():
    ego = ego_of(m.points(ROAD), y=1.0)
    assert (ego.y[0], ego.y[20]) == pytest.approx((1.0, 0.0))
    assert np.abs(np.diff(ego.y)).max() <= 0.11


@pytest.mark.parametrize(
    "time_s",
    [0.0, 3.0, (ROAD + 5) // 4 * 0.4, 20 - ROAD / 10, (ROAD + 5) * 7],
    ids=["zero", "constant", "repeated", "decreasing", "at odds with the speeds"],
)
def test_times_that_cannot_be_right_give_way_to_distance_over_speed(time_s):
    assert time_at(ego_of(m.points(ROAD, time_s=time_s)), 80) == pytest.approx(8.0)


def test_times_that_increase_are_used():
    assert time_at(ego_of(m.points(ROAD, time_s=(ROAD + 5) / 9)), 81) == pytest.approx(9.0)


def test_duplicate_points_change_nothing():
    ego, plain = ego_of(m.points(np.repeat(ROAD, 3))), ego_of(m.points(ROAD))
    assert ego.x == pytest.approx(plain.x)
    assert ego.time == pytest.approx(plain.time)


@pytest.mark.parametrize("road", [ROAD, np.array([-5.0, 99.0])], ids=["dense", "two points"])
@pytest.mark.parametrize(("speed", "reached_m", "after_s"), [(0.0, 50, 10), (14.0, 24, 2)])
def test_the_ego_goes_from_its_real_speed_to_the_planned_one(road, speed, reached_m, after_s):
    ego = ego_of(m.points(road), speed=speed)
    assert ego.speed[0] == speed
    assert time_at(ego, reached_m) == pytest.approx(after_s)
    assert time_at(ego, reached_m + 30) == pytest.approx(after_s + 3)


def test_a_plan_that_speeds_up_briskly_is_followed():
    speed = np.sqrt(4 + 4 * np.maximum(ROAD, 0))
    assert accelerations(ego_of(m.points(ROAD, speed=speed), speed=2.0)) == pytest.approx(2, 1e-3)


@pytest.mark.parametrize("creeping", [False, True])
def test_a_planned_stop_is_kept_and_braked_for(creeping):
    time_s = creeping * np.where(ROAD <= 40, (ROAD + 5) / 10, (ROAD - 40) * 1000)
    ego = ego_of(m.points(ROAD, speed=np.where(ROAD < 40, 10, 0), time_s=time_s))
    assert (ego.x[-1] - CENTRE, ego.speed[-1]) == pytest.approx((40, 0))
    assert ego.time[-1] < 6


def test_a_stop_that_the_ego_is_too_fast_for_is_overrun():
    ego = ego_of(m.points(ROAD, speed=np.where(ROAD < 3, 2, 0)))
    assert (ego.x[-1] - CENTRE, ego.speed[-1]) == pytest.approx((12.5, 0))


@pytest.mark.parametrize("x", [ROAD, [0.0, 0.0, 0.0]], ids=["zero speeds", "one spot"])
def test_a_trajectory_that_stands_still(x):
    standing = ego_of(m.points(x, speed=0), speed=0.02)
    assert (standing.x.tolist(), standing.speed.tolist()) == ([pytest.approx(CENTRE)] * 2, [0, 0])
    rolling = ego_of(m.points(x, speed=0), speed=4.0)
    assert (rolling.x[-1] - CENTRE, rolling.speed[-1]) == pytest.approx((2.0, 0))


@pytest.mark.parametrize("ego_x", [-0.03, 0.0, 0.03])
def test_a_start_from_rest_is_not_taken_for_a_stop(ego_x):
    road = ROAD[5:]
    ego = ego_of(m.points(road, speed=np.sqrt(2 * road)), x=ego_x, speed=0.0)
    assert time_at(ego, 50) == pytest.approx(10, abs=0.3)


@pytest.mark.parametrize("ego_x", [-0.03, 0.0, 0.03])
def test_a_planned_wait_is_kept(ego_x):
    time_s = np.arange(0, 12, 0.1)
    going_s = np.maximum(time_s - 2, 0)
    ego = ego_of(m.points(going_s**2 / 2, speed=going_s, time_s=time_s), x=ego_x, speed=0.0)
    assert time_at(ego, 32) == pytest.approx(10, abs=0.3)


def test_orientations_that_were_left_unset_are_taken_from_the_path():
    ego = ego_of(m.points(0.0, ROAD, yaw=0.0), yaw=math.pi / 2)
    assert ego.yaw == pytest.approx(math.pi / 2)


def test_a_trajectory_that_comes_round_again_is_joined_at_its_first_pass():
    angle = np.arange(-0.2, 7.0, 0.05)
    radius = 20 + 0.05 * angle
    rows = m.points(radius * np.sin(angle), 20 - radius * np.cos(angle), yaw=angle)
    ego = ego_of(rows, y=-0.3)
    assert ego.yaw[-1] - ego.yaw[0] == pytest.approx(angle[-1], abs=0.05)


@pytest.mark.parametrize(
    ("rows", "where", "cause"),
    [
        ([], {}, "has 0"),
        (m.points([0.0]), {}, "has 1"),
        (m.points([0, 1, math.nan]), {}, "pose holds NaN or infinity at point 2"),
        (m.points([0, 1], z=math.inf), {}, "pose holds NaN or infinity at point 0"),
        (m.points([0, 1], speed=[1, math.inf]), {}, "speed holds NaN or infinity at point 1"),
        (m.points([0, 1e300]), {}, "pose is over"),
        (m.points(ROAD, speed=-2), {}, "leads backward"),
        (m.points(ROAD), {"speed": -2.0}, "speed is backward"),
        (m.points(ROAD, speed=-2), {"speed": 0.0}, "faces"),
        (m.points(ROAD), {"speed": math.nan}, "odometry's speed holds NaN"),
        (m.points(ROAD), {"x": math.inf}, "odometry's pose holds NaN"),
        (m.points(ROAD), {"y": 3.5}, "passes 3.5 m from"),
        (m.points(ROAD), {"yaw": math.pi}, "faces"),
        (m.points(ROAD), {"x": 100.0}, "ends behind the ego"),
    ],
)
def test_what_cannot_be_driven_is_refused_with_the_cause(rows, where, cause):
    with pytest.raises(InputError, match=cause):
        ego_of(rows, **where)


@settings(max_examples=200, deadline=None, derandomize=True)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 0.004, 0.03, 0.3, 2, 30]), st.sampled_from([0, 0.05, 1, 8, 20])
        ),
        min_size=1,
        max_size=12,
    ),
    st.sampled_from([0, 0.12, 1, 8, 25]),
)
def test_any_plan_becomes_a_motion_that_a_car_can_drive(steps, speed):
    lengths, speeds = zip(*steps, strict=True)
    ego = ego_of(m.points(np.cumsum([0, 1, *lengths]), speed=[8, *speeds, 0]), speed=speed)
    assert ego.speed[0] == speed
    assert ego.speed[-1] == 0
    if ego.speed.any():
        assert (np.diff(ego.time) > 0).all()
        assert np.abs(accelerations(ego)).max() <= 4.3
