"""Candidates as planners send them."""

import numpy as np
import pytest

from carve_ros.core.geometry.path import ego_path, trajectory
from support.scenes import ego_through

STEADY = [(0, 0, 10), (10, 0, 10), (20, 0, 10), (30, 0, 10)]


def rows_of(*points, **fields):
    arrays = {name: np.array(values, dtype=float) for name, values in fields.items()}
    return trajectory(*ego_path(ego_through(*points, **arrays)))


@pytest.mark.parametrize("time", [[0, 0, 0, 0], [0, 1, 1, 3], [0, 1, 0.5, 3], [3, 2, 1, 0]])
def test_times_count_only_while_they_increase(time):
    assert rows_of(*STEADY, time=time)[-1, 0] == pytest.approx(3)


def test_increasing_times_are_kept():
    assert rows_of(*STEADY, time=[0, 1.1, 2.2, 3.3])[-1, 0] == pytest.approx(3.3)


def test_repeated_points_change_nothing():
    assert rows_of(STEADY[0], *STEADY[:2], *STEADY[1:]) == pytest.approx(rows_of(*STEADY))


def test_a_timed_wait_is_kept():
    rows = rows_of((0, 0, 0), (0, 0, 0), (4, 0, 4), time=[0, 3, 5])
    assert np.interp([3, 4], rows[:, 0], rows[:, 1]) == pytest.approx([0, 1], abs=0.003)


def test_the_ego_stays_at_a_planned_stop():
    rows = rows_of((0, 0, 4), (8, 0, 0), (9, 0, 0), (20, 0, 5))
    assert rows[-1, [0, 1, 4]] == pytest.approx([4, 8, 0])


def test_a_standing_ego_keeps_the_heading_of_its_path():
    rows = rows_of((0, 0, 0), (0, 9, 0))
    assert rows[:, 1:] == pytest.approx(np.array([(0, 0, np.pi / 2, 0)] * 2))


def test_yaw_does_not_jump_at_the_half_turn():
    rows = rows_of((0, 0, 5), (-10, 0.1, 5), (-20, 0, 5))
    assert np.abs(np.diff(rows[:, 3])).max() < 0.02
