import math
from dataclasses import replace

import numpy as np
import pytest

from carve_ros.errors import InputError, MapError
from carve_ros.io.wire import topics
from carve_ros.model.certificate import Action, EgoEdit, EgoRepair, Fallback, Stop
from carve_ros.model.config import Config
from carve_ros.nodes.autoware.velocity_limit import limit_for
from carve_ros.nodes.pipeline.configuration import MapArchive, decode_configuration
from support import messages as m
from support.messages import CROSSING_CAR
from support.rig import Rig

BLOCKER = replace(CROSSING_CAR, y=0.0, speed=0.0, role="priority")


def test_by_default_nothing_is_sent_to_autoware_and_no_markers_are_built():
    rig = Rig()
    rig.outputs += rig.pipeline.start()
    assert rig.cycle([BLOCKER])[0].decision.fallback_active
    rig.tick()
    rig.outputs += rig.pipeline.stop()
    assert {topic for topic, _ in rig.outputs} == {
        *(topics.CONFIGURATION, topics.DIAGNOSTICS),
        *(topics.CERTIFICATE, topics.FALLBACK, topics.TRAJECTORY),
    }


def test_a_velocity_limit_is_cleared_at_the_start_set_once_and_cleared_afterwards():
    rig = Rig(velocity_limit=True)
    assert rig.pipeline.start()[0].topic == topics.CLEAR_VELOCITY_LIMIT
    for agents in [[]] * 2 + [[BLOCKER]] * 3:
        rig.wait(0.1)
        rig.cycle(agents)
    (limit,) = rig.published(topics.VELOCITY_LIMIT)
    assert (limit.max_velocity, limit.sender, limit.use_constraints) == (0, "carve_ros", True)
    assert 10**2 / (2 * -limit.constraints.min_acceleration) < 26.7  # What is left to the car.
    assert rig.published(topics.CLEAR_VELOCITY_LIMIT) == []
    for _ in range(20):
        rig.wait(0.1)
        rig.cycle([replace(BLOCKER, y=50.0)])
    (clear,) = rig.published(topics.CLEAR_VELOCITY_LIMIT)
    assert (clear.command, clear.sender) == (True, "carve_ros")
    assert [output.topic for output in rig.pipeline.stop()] == [topics.CLEAR_VELOCITY_LIMIT]


def test_stale_input_sets_a_velocity_limit_too():
    rig = Rig(velocity_limit=True)
    rig.wait(1.1)
    rig.tick()
    (limit,) = rig.published(topics.VELOCITY_LIMIT)
    assert (limit.max_velocity, limit.constraints.min_acceleration) == (0, -4)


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
        (Fallback(action=Action("stop", motion(3, 1.5, 0))), (0, 1.5)),
        (Fallback(action=Action("brake", motion(8, 4, 0))), (0, 4)),
        (Fallback(action=Action("clear", motion(8, 9))), None),
        (repair("slow", 10, 8, 8, 10, 5, 0), (8, 2)),
        (repair("wait", 0, 0, 1, 2), (0, 2)),
        (repair("speed_up", 10, 11), None),
        (Fallback(None, Stop(1.0, motion(9, 0)), Action("ego_repair", motion(9, 9))), None),
        (repair("speed_up", 10, 11, stop=Stop(1.0, motion(10, 0))), (0, 4)),
    ],
)
def test_the_limit_follows_the_fallbacks_action(fallback, limit):
    certificate = replace(m.bare_record().decision.certificate, fallback=fallback)
    assert limit_for(certificate, Config()) == limit


def test_autoware_gets_trajectories_of_the_rear_axle_at_the_roads_height():
    rig = Rig(candidate_type=topics.AUTOWARE_TRAJECTORY_TYPE, autoware_trajectories=True)
    x = np.arange(-35.0, 60.0)
    for agents in ([CROSSING_CAR], [BLOCKER]):
        rig.send_objects(agents)
        rig.pipeline.receive("odometry", m.odometry(rig.now_ns, -31.5))
        rig.pipeline.receive("candidate", m.trajectory(rig.now_ns, m.points(x, z=40 + x / 10)))
        rig.step()
    repaired, refused = rig.published(topics.AUTOWARE_REPAIRED)
    first, last = repaired.points[0].pose.position, repaired.points[-1].pose.position
    assert (first.x, first.z, last.x, last.z) == pytest.approx((-31.5, 36.85, 59, 45.9))
    assert refused.points == []
    for fallback in rig.published(topics.AUTOWARE_FALLBACK):
        assert fallback.points[-1].longitudinal_velocity_mps == 0
        assert fallback.points[-1].pose.position.x + 3.79 < -1


def test_markers_show_the_zone_the_request_the_commit_point_and_the_stop():
    rig = Rig(listening=True)
    rig.cycle([CROSSING_CAR])
    (array,) = rig.published(topics.MARKERS)
    lines = {k.ns: np.array([(p.x, p.y) for p in k.points]) for k in array.markers if k.points}
    assert np.abs(lines["conflict_zones"]).max() < 1.5
    assert lines["requests"][:4].mean(axis=0) == pytest.approx((0, -42))
    assert lines["commit_point"][:, 0] == pytest.approx(-30 + 14.2 + 2, abs=0.3)
    assert lines["stop"][:, 0] == pytest.approx(-1.3, abs=0.3)
    assert "b: slow by 1.5 m/s (pending)" in [marker.text for marker in array.markers]
    rig.cycle([replace(CROSSING_CAR, x=math.nan)])
    assert len(rig.published(topics.MARKERS)[-1].markers) == 1
    assert not any("no markers" in text for _, text in rig.logged)


def test_diagnostics_carry_ages_and_a_problem_that_has_since_passed():
    rig = Rig()
    assert rig.diagnostics()[1]["objects_age_s"] == "never"
    rig.cycle([replace(CROSSING_CAR, x=math.nan)])
    rig.cycle([])
    rig.wait(0.25)
    status, values = rig.diagnostics()
    assert (status.level, values["objects_age_s"], values["invalid_inputs"]) == (2, "0.250", "1")
    assert "object b has NaN" in status.message
    rig.cycle([])
    assert rig.diagnostics()[0].level == 0


def test_a_configuration_from_a_newer_release_is_an_error_that_says_so():
    values = {"version": "9.0", "config_json": '{"new_setting": 1}', "settings_json": "{}"}
    with pytest.raises(InputError, match=r"carve_ros 9\.0 .* new_setting"):
        decode_configuration(m.encode(topics.CONFIGURATION.type, values))


def test_a_damaged_map_archive_is_a_map_error(tmp_path):
    with pytest.raises(MapError, match="cannot be unpacked"):
        MapArchive("", b"PK").unpack(tmp_path)
