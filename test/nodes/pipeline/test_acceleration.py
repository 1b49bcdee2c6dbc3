"""The ego's acceleration comes from Autoware's topic, or else from the speeds."""

import math

import numpy as np
import pytest

from carve_ros.io.wire import topics
from support import messages as m
from support.rig import AUTOWARE, Rig, feed


def taken(rig, data, **options):
    rig.pipeline.receive_acceleration(data)
    (record,) = feed(rig, **options)
    assert record.decision.certificate.category == "satisfied"
    return record.decision.carryover.ego_acceleration


def acceleration(stamp_ns, forward):
    value = {"header": m.header(stamp_ns, "base_link")}
    value["accel"] = {"accel": {"linear": {"x": forward, "y": 7.0}}}
    return m.encode(topics.ACCELERATION_TYPE, value)


def test_a_fresh_one_is_used_and_is_in_the_certificate():
    rig = Rig(**AUTOWARE)
    assert taken(rig, acceleration(rig.now_ns, -2.5)) == -2.5


def test_in_reverse_it_counts_along_the_path():
    rig = Rig(**AUTOWARE)
    bay = m.trajectory(rig.now_ns, m.points(np.arange(2.0, -20, -0.5), speed=-2))
    assert taken(rig, acceleration(rig.now_ns, 1.0), candidate=bay, x=0.0, speed=-2.0) == -1


@pytest.mark.parametrize(("age_s", "value"), [(0.3, -3), (0, math.nan), (0, 99), (0, None)])
def test_one_that_is_old_or_bad_gives_way_to_the_speeds(age_s, value):
    rig = Rig(declared={"braking_jerk_mps3": 5.0}, **AUTOWARE)
    feed(rig)
    rig.wait(0.1)
    data = b"junk" if value is None else acceleration(rig.now_ns - int(age_s * 1e9), value)
    assert taken(rig, data, speed=9.9) == -1
    assert any("taken from the speeds" in text for _, text in rig.logged) == (age_s == 0)
