"""Our bytes, unpacked and packed again by the real ROS type support, must mean the same."""

import numpy as np
import pytest

from carve_ros.io.wire import autoware_outputs, records, topics
from carve_ros.io.wire.inputs import decode_input
from carve_ros.io.wire.markers import Marker, encode_markers
from carve_ros.io.wire.typestore import deserialize, serialize, typestore
from carve_ros.model.config import Config
from carve_ros.nodes.pipeline.configuration import decode_configuration, encode_configuration
from carve_ros.nodes.pipeline.health import Health
from carve_ros.nodes.pipeline.settings import Settings
from support import messages as m

serialization = pytest.importorskip("rclpy.serialization", reason="needs ROS: use ./run test")


def unpacked(data, type_name):
    package, _, name = type_name.split("/")
    module = pytest.importorskip(f"{package}.msg", reason=f"needs {package}: use ./run test")
    return serialization.deserialize_message(data, getattr(module, name))


def repacked(data, type_name):
    return serialization.serialize_message(unpacked(data, type_name))


@pytest.mark.parametrize("little_endian", [True, False])
@pytest.mark.parametrize("type_name", [t for t in m.sample_inputs() if "_auto_" not in t])
def test_inputs_packed_by_rclpy_are_read_alike(type_name, little_endian):
    value = deserialize(m.sample_inputs()[type_name], type_name)
    data = bytes(typestore().serialize_cdr(value, type_name, little_endian=little_endian))
    received = decode_input(type_name, repacked(data, type_name))
    assert received.content is not None
    assert received.name == decode_input(type_name, data).name


@pytest.mark.parametrize("record", [m.full_record(), m.bare_record()], ids=["full", "bare"])
@pytest.mark.parametrize(
    ("topic", "encode"),
    [
        (topics.CERTIFICATE, records.encode_certificate),
        (topics.FALLBACK, records.encode_fallback),
        (topics.TRAJECTORY, records.encode_trajectory),
    ],
)
def test_rclpy_reads_every_field_of_a_record(topic, encode, record):
    data = encode(record)
    assert unpacked(data, topic.type).id.sequence == record.id.sequence
    assert serialize(deserialize(repacked(data, topic.type), topic.type)) == data


def test_rclpy_reads_the_configuration():
    data = encode_configuration(5, "run", Config(clearance_m=0.5), Settings(solver="exact"), None)
    found = decode_configuration(repacked(data, topics.CONFIGURATION.type))
    assert (found.config, found.settings) == (Config(clearance_m=0.5), Settings(solver="exact"))


@pytest.mark.parametrize("frame", ["map", "world"])
def test_rclpy_reads_what_goes_to_autoware(frame):
    data = autoware_outputs.encode_trajectory(5, frame, np.arange(10.0).reshape(2, 5))
    last = unpacked(data, topics.AUTOWARE_TRAJECTORY_TYPE).points[-1]
    assert (last.time_from_start.sec, last.pose.position.y, last.longitudinal_velocity_mps) == (
        5,
        7,
        9,
    )
    limit = unpacked(
        autoware_outputs.encode_velocity_limit(5, 1.5, 4.0, 1.0), topics.VELOCITY_LIMIT.type
    )
    assert (limit.max_velocity, limit.use_constraints, limit.constraints.min_acceleration) == (
        1.5,
        True,
        -4,
    )
    clear = unpacked(autoware_outputs.encode_clear_command(5), topics.CLEAR_VELOCITY_LIMIT.type)
    assert (clear.command, clear.sender) == (True, limit.sender)


def test_rclpy_reads_markers_and_diagnostics():
    line = Marker("stop", np.array([[1.0, 2.0], [3.0, 4.0]]), (1.0, 0.0, 0.0))
    data = encode_markers(5, "map", [line, line._replace(text="here")], 1.0)
    wipe, strip, label = unpacked(data, topics.MARKERS.type).markers
    assert (wipe.action, strip.type, label.type) == (
        wipe.DELETEALL,
        wipe.LINE_STRIP,
        wipe.TEXT_VIEW_FACING,
    )
    assert (strip.points[1].y, label.pose.position.x, label.text) == (4, 1, "here")
    data = Health(print).diagnostics(5, {"objects": None}, 0, Config())
    (status,) = unpacked(data, topics.DIAGNOSTICS.type).status
    assert (status.level, status.values[0].value) == (status.WARN, "never")


@pytest.mark.parametrize("frame", ["", "map", "world"])
def test_empty_sequences_packed_by_rclpy_are_read(frame):
    things = [m.Thing(classes=(), paths=(0, 1, 0))] * 20
    named = [("a", []), ("abcde", m.points([1, 2]))] * 10
    predicted = topics.AUTOWARE_PREDICTED_TYPE
    for type_name, data in (
        (topics.AUTOWARE_TRACKED_TYPE, m.objects(1, things, frame=frame)),
        (topics.AUTOWARE_TRACKED_TYPE, m.objects(1, [], frame=frame)),
        (predicted, m.objects(1, things, type_name=predicted, frame=frame)),
        (topics.AUTOWARE_TRAJECTORY_TYPE, m.trajectory(1, [], frame=frame)),
        (topics.AUTOWARE_CANDIDATES_TYPE, m.candidates(1, named, frame=frame)),
        (topics.AUTOWARE_SIGNALS_TYPE, m.signals(1, dict.fromkeys(range(9), ()), predictions=0)),
    ):
        received = decode_input(type_name, repacked(data, type_name))
        assert (received.error, received.name) == ("", decode_input(type_name, data).name)
