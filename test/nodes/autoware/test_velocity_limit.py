import math
from dataclasses import replace

import numpy as np
import pytest

from carve_ros.io.wire import topics
from carve_ros.io.wire.typestore import deserialize
from carve_ros.model.certificate import Action, EgoEdit, EgoRepair, Fallback, Stop
from carve_ros.model.config import Config
from carve_ros.nodes.autoware.velocity_limit import Limit, VelocityLimiter, limit_for
from support import messages as m
from support.rig import AUTOWARE, Rig, each_profile, feed


def motion(*speeds):
    rows = np.zeros((len(speeds), 5))
    rows[:, 0], rows[:, 4] = range(len(speeds)), speeds
    return rows


def repair(edit, *speeds, stop=None):
    rows = motion(*speeds)
    return Fallback(EgoRepair((EgoEdit(edit, 2.0),), 0.5, rows), stop, Action("ego_repair", rows))


@pytest.mark.parametrize(
    ("fallback", "limit"),
    [
        (Fallback(action=Action("stop", motion(3, 1.5, 0))), (0, 2.2)),
        (Fallback(action=Action("stop", motion(*range(10, -1, -1)))), None),
        (Fallback(action=Action("stop", motion(0, 0))), (0, 0.5)),
        (Fallback(action=Action("brake", motion(8, 4, 0))), (0, 4)),
        (Fallback(action=Action("slow_down", motion(4, 2, 0))), (0, 2)),
        (Fallback(action=Action("carry_on", motion(8, 8))), None),
        (Fallback(action=Action("clear", motion(8, 9))), None),
        (repair("slow", 10, 8, 8, 10, 5, 0), (8, 2)),
        (repair("slow", 10, 10, 8, 8), None),
        (repair("wait", 0, 0, 1, 2), (0, 2)),
        (repair("speed_up", 10, 11), None),
        (Fallback(None, Stop(1.0, motion(9, 0)), Action("ego_repair", motion(9, 9))), None),
        (repair("speed_up", 10, 11, stop=Stop(1.0, motion(10, 0))), (0, 4)),
    ],
)
def test_the_limit_follows_the_action_once_braking_is_due(fallback, limit):
    certificate = replace(m.bare_record().decision.certificate, fallback=fallback)
    assert limit_for(certificate, Config()) == limit


def test_harder_braking_is_a_change_that_the_smoother_sees_and_ranks_higher_in_the_selector():
    limiter = VelocityLimiter()
    outputs = [o for hard in (0.5, 0.5, 2, 1, 4) for o in limiter.update([Limit(0.0, hard)], 0)]
    sent = [deserialize(data, topic.type) for topic, data in outputs]
    assert [limit.constraints.min_acceleration for limit in sent] == [-0.5, -2, -4]
    speeds = np.array([limit.max_velocity for limit in sent])
    assert np.abs(np.diff(speeds)).min() > 1e-4
    assert speeds.max() < 1e-3
    gentle, firm, hard = (limit.constraints.max_jerk for limit in sent)
    assert gentle < 1.0 < firm < 1.5 < hard  # Autoware's own, for braking at 1 and at 2.5 m/s^2


@each_profile
def test_a_limit_outlasts_the_plans_that_hold_its_own_stop(profile):
    """The stand-in smoother puts a stop where the limit's braking ends. The ego keeps to it."""
    rig = Rig(profile=profile, velocity_limit=True, **AUTOWARE)
    assert rig.pipeline.start()[0].topic == topics.CLEAR_VELOCITY_LIMIT
    x, speed, stop_x, braking, set_at_x = -110.0, 10.0, math.inf, 1.0, []
    for cycle in range(230):
        if cycle == 150:
            assert (speed, -15 < x < -2 - 3.79) == (0, True)
            assert not rig.raw(topics.CLEAR_VELOCITY_LIMIT)
        rig.wait(0.1)
        road = x + np.arange(-2.0, 150.0, 0.5)
        planned = np.minimum(np.sqrt(2 * braking * np.maximum(stop_x - road, 0)), 10)
        seen = len(rig.outputs)
        car = m.Thing(y=0.0 if cycle < 150 else 50.0)
        feed(rig, [car], m.trajectory(rig.now_ns, m.points(road, speed=planned)), x, speed)
        for topic, data in rig.outputs[seen:]:
            if topic == topics.VELOCITY_LIMIT:
                braking = -deserialize(data, topic.type).constraints.min_acceleration
                stop_x, set_at_x = x + speed**2 / (2 * braking), [*set_at_x, x]
        if rig.raw(topics.CLEAR_VELOCITY_LIMIT):
            break
        after = speed if stop_x == math.inf else max(speed - 0.1 * braking, 0)
        x, speed = x + 0.05 * (speed + after), after
    assert set_at_x[0] > -50
    assert len(rig.raw(topics.CLEAR_VELOCITY_LIMIT)) == 1
    assert [output.topic for output in rig.pipeline.stop()] == [topics.CLEAR_VELOCITY_LIMIT]


def test_a_vehicle_may_reverse_out_of_a_bay():
    rig = Rig(velocity_limit=True, **AUTOWARE)
    bay = m.points(np.arange(1.0, -8.1, -0.5), speed=[-1] * 18 + [0])
    (record,) = feed(rig, [m.Thing(x=7.0)], m.trajectory(rig.now_ns, bay), x=0.0, speed=0.0)
    assert (record.decision.certificate.advice, rig.raw(topics.VELOCITY_LIMIT)) == ("proceed", [])
    (record,) = feed(rig, [m.Thing(x=-6.0)], m.trajectory(rig.now_ns, bay), x=0.0, speed=-1.0)
    assert record.decision.fallback_active
