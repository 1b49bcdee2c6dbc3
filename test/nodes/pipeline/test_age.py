"""A candidate is certified from where the ego is now."""

from dataclasses import replace

import numpy as np
import pytest

from carve_ros.errors import StaleInputError
from carve_ros.io.wire.inputs import decode_input
from carve_ros.io.wire.own_inputs import encode_candidate
from carve_ros.model.config import Config
from carve_ros.model.scene import Ego
from carve_ros.nodes.pipeline.aging import aged
from carve_ros.nodes.pipeline.settings import Settings
from carve_ros.tools.audit.old_inputs import builder_of
from carve_ros.tools.audit.run import audit_bag
from support import drives
from support import messages as m
from support.messages import CROSSING_CAR, CROSSING_EGO, SECOND
from support.rig import AUTOWARE, ROAD, THING, Rig, each_profile, feed


def decided(types, profile, age_s):
    """The same present, from a candidate of this age."""
    rig = Rig(profile=profile, **types)
    then_ns = rig.now_ns - round(age_s * SECOND)
    if types:
        (record,) = feed(rig, [THING], m.trajectory(then_ns, m.points(np.arange(-45.0, 60.0))))
    else:
        rig.send_objects([CROSSING_CAR])
        ego = replace(CROSSING_EGO, x=CROSSING_EGO.x - (10 * age_s, 0))
        rig.pipeline.receive("candidate", encode_candidate(then_ns, ego))
        (record,) = rig.step()
    assert (record.stamp_ns, record.inputs[0].stamp_ns) == (rig.now_ns, then_ns)
    return record.decision.certificate, rig.motion()


@each_profile
@pytest.mark.parametrize("types", [{}, AUTOWARE], ids=["ours", "Autoware's"])
def test_an_old_candidate_gets_the_verdict_and_the_commit_point_of_a_new_one(types, profile):
    (new, now), (old, late) = (decided(types, profile, age_s) for age_s in (0.0, 0.9))
    assert (old.category, old.advice) == (new.category, new.advice)
    assert old.fallback.stop.commit_by_s == pytest.approx(new.fallback.stop.commit_by_s, abs=1e-3)
    assert late[(0, -1), :] == pytest.approx(now[(0, -1), :], abs=1e-3)


def test_format_1_is_still_rebuilt_at_the_candidates_stamp():
    samples = m.sample_inputs()
    inputs = {
        r: decode_input(t.type, samples[t.type]) for r, t in Settings().input_topics().items()
    }
    builders = (builder_of(v)(inputs, Config(), Settings(), None, 101 * SECOND) for v in (1, 2))
    assert [builder.build().scene.ego.x[0] for builder in builders] == pytest.approx([-30, -20])


@pytest.mark.parametrize(
    ("speeds", "age_s", "x", "speed"),
    [([4, 0], 0.5, 1.75, 3), ([4, 0], 9.0, 4, 0), ([2, 6], 0.5, 1.5, 4), ([0, 4], 0.5, 0, 0)],
    ids=["braking", "has halted", "speeding up", "stood"],
)
def test_our_own_candidate_is_followed_for_its_age(speeds, age_s, x, speed):
    ego = aged(Ego(4, 2, np.array([0, 4.0]), np.zeros(2), np.array(speeds, float)), age_s)
    assert (ego.x[0], ego.speed[0]) == pytest.approx((x, speed))


def test_a_candidate_that_has_run_out_is_stale():
    with pytest.raises(StaleInputError, match=r"lasts 7\.00 s"):
        aged(CROSSING_EGO, 8.0)


def test_the_audit_rebuilds_scenes_from_late_plans_with_hedges_and_bridges(tmp_path):
    corner = ((0, 0), (20, 0), (20, 1), (1, 1), (1, 20), (0, 20))
    hedge = m.Thing(2, 5.0, 3.0, vy=0.15, classes=(), shape=m.POLYGON, footprint=corner)

    def inputs(cycle, now_ns):
        return {
            "objects": m.objects(now_ns - 3 * SECOND // 10, [THING, hedge, m.Thing(3, z=7.0)]),
            "odometry": m.odometry(now_ns - SECOND // 50, cycle - 31.0),
            "candidate": m.trajectory(now_ns - SECOND // 2, ROAD),
        }

    entries = drives.drive(3, settings=Settings(**AUTOWARE), inputs=inputs)
    summary = audit_bag(drives.write(tmp_path / "bag", entries))
    assert (summary.verdict, summary.checked) == ("passed", 3)
