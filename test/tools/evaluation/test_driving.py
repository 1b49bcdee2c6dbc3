"""The measures of a whole drive can come out badly."""

from carve_ros import Config, load_map
from carve_ros.io.files.tracks import load_recording
from carve_ros.tools.evaluation.driving.at_the_wheel import take_the_wheel
from carve_ros.tools.evaluation.driving.beside import ride_along
from carve_ros.tools.evaluation.driving.driver import Driver, is_roomy


def crash(data_set):
    recording = load_recording(data_set / "recorded_trackfiles/Cross/vehicle_tracks_000.csv")
    return recording, load_map(recording.map_path), Driver(recording.tracks["6"])


def test_a_driver_who_crashes_is_not_safe_and_is_overruled(data_set):
    recording, lane_map, driver = crash(data_set)
    assert not is_roomy(recording, driver.track)
    assert is_roomy(recording, recording.tracks["3"])
    counts = ride_along(recording, lane_map, driver, Config())
    assert counts["emergency"] > 0
    assert counts["overrules"] >= counts["rule collision"] > 0


def test_the_advice_avoids_that_crash_unless_the_brakes_are_too_weak(data_set):
    drive = take_the_wheel(*crash(data_set), Config())
    assert drive.ending == "arrived"
    assert drive.time_ratio > 1.1
    weak = Config(fallback_deceleration_mps2=0.1, ego_deceleration_mps2=0.1, speed_limit_mps=10)
    assert take_the_wheel(*crash(data_set), weak).ending == "hit"
