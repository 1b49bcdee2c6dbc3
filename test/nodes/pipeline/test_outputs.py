import math
from dataclasses import replace

import numpy as np
import pytest

from carve_ros.errors import InputError, MapError
from carve_ros.io.wire import records, topics
from carve_ros.nodes.pipeline.configuration import MapArchive, decode_configuration
from carve_ros.nodes.pipeline.settings import Settings
from support import drives
from support import messages as m
from support.messages import CROSSING_CAR
from support.rig import Rig, each_profile

BLOCKER = replace(CROSSING_CAR, y=0.0, speed=0.0, role="priority")


def test_by_default_nothing_is_sent_to_autoware_and_no_markers_are_built():
    rig = Rig()
    rig.outputs += rig.pipeline.start()
    assert rig.cycle([BLOCKER])[0].decision.fallback_active
    rig.tick()
    rig.outputs += rig.pipeline.stop()
    assert {topic for topic, _ in rig.outputs} == {
        *(topics.CONFIGURATION, topics.DIAGNOSTICS),
        *(topics.CERTIFICATE, topics.FALLBACK, topics.TRAJECTORY, topics.MOTION),
    }


@each_profile
def test_one_topic_carries_the_candidate_the_repair_or_the_action(profile):
    rig, advice = Rig(profile=profile), []
    for agents in ([], [CROSSING_CAR], [BLOCKER]):
        rig.wait(0.1)
        (record,) = rig.cycle(agents)
        certificate = record.decision.certificate
        advice.append(certificate.advice)
        source = certificate.fallback.action if advice[-1] == "fall_back" else certificate
        assert np.array_equal(rig.motion(), source.trajectory)
        assert records.decode_trajectory(rig.raw(topics.MOTION)[-1]).id == record.id
    assert (advice[0], advice[-1]) == ("proceed", "fall_back")


def test_the_motion_to_drive_is_never_empty_however_long_the_input_stays_away():
    rig, ends = Rig(), []
    rig.cycle([])
    for _ in range(8):
        rig.wait(1.1)
        assert rig.tick()
        ends.append(rig.motion()[-1, (1, 4)])
    assert np.array(ends) == pytest.approx(np.tile((-30 + 11 + 12.5, 0), (8, 1)), abs=0.1)


def test_the_configuration_and_the_map_are_repeated_for_a_bag_that_starts_later():
    rig = Rig(drives.junction())
    rig.pipeline.start()
    for _ in range(61):
        rig.wait(1.0)
        rig.tick()
    assert (len(rig.raw(topics.CONFIGURATION)), len(rig.raw(topics.MAP))) == (12, 2)


def test_an_ego_that_is_off_the_map_is_named_once_in_the_log_and_always_in_the_diagnostics():
    rig = Rig(drives.junction())
    for _ in range(3):
        rig.cycle([], ego=replace(m.CROSSING_EGO, y=np.full(2, 9e4)))
        status, values = rig.diagnostics()
        assert (status.level, "off the map" in values["map_faults"]) == (1, True)
    assert sum("off the map" in text for _, text in rig.logged) == 1
    rig.cycle([])
    assert rig.diagnostics()[1]["map_faults"] == "none"


def test_verify_reaches_the_cycle_and_what_it_rejects_is_counted_and_logged(monkeypatch):
    def rejecting(cycle, now_s, scene, remaining_s):
        return cycle.refuse(now_s, "unverified", f"verifies is {cycle.verifies}", scene.ego)

    monkeypatch.setattr("carve_ros.runtime.cycle.Cycle.step", rejecting)
    rig = Rig()
    assert rig.cycle([])[0].decision.reason == "verifies is True"
    status, values = rig.diagnostics()
    assert (status.level, values["unverified"], rig.logged[0][0]) == (2, "1", "error")
    rig.pipeline.reconfigure(rig.config, Settings(verify=False))
    assert rig.cycle([])[0].decision.reason == "verifies is False"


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
