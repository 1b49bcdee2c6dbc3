import dataclasses

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from carve_ros.errors import InputError
from carve_ros.io.wire import records, topics
from carve_ros.io.wire.cdr import MAX_MESSAGE_BYTES
from carve_ros.io.wire.inputs import decode_input
from carve_ros.io.wire.own_inputs import encode_candidate, encode_objects
from carve_ros.io.wire.typestore import deserialize, typestore
from carve_ros.model.scene import MAX_AGENTS, MAX_POINTS, Agents
from carve_ros.nodes.pipeline.configuration import decode_configuration, decode_map
from support import messages as m

NOW = 12 * m.SECOND + 345


def plain(value):
    if dataclasses.is_dataclass(value):
        return {f.name: plain(getattr(value, f.name)) for f in dataclasses.fields(value)}
    return value.tolist() if isinstance(value, np.ndarray) else value


def in_order(data, type_name, little_endian):
    value = deserialize(data, type_name)
    return bytes(typestore().serialize_cdr(value, type_name, little_endian=little_endian))


@pytest.mark.parametrize("little_endian", [True, False])
@pytest.mark.parametrize("name", ["", "left", "überholen"])
@pytest.mark.parametrize(
    "optional", [{}, {"yaw": np.ones(2), "speed_limit": 9.0}, {"time": np.ones(2)}]
)
def test_a_candidate_survives_the_wire(optional, name, little_endian):
    ego = dataclasses.replace(m.CROSSING_EGO, **optional)
    data = in_order(encode_candidate(NOW, ego, name=name), topics.CANDIDATE_TYPE, little_endian)
    (candidate,) = decode_input(topics.CANDIDATE_TYPE, data).content.items
    assert (candidate.stamp_ns, candidate.frame, candidate.name) == (NOW, "map", name)
    assert plain(candidate.ego) == plain(ego)


@pytest.mark.parametrize("little_endian", [True, False])
def test_objects_and_signals_survive_the_wire(little_endian):
    walker = dataclasses.replace(m.CROSSING_CAR, id="walker", role=None, path=[(1, 2), (3, 4)])
    agents, lamps = Agents.of([m.CROSSING_CAR, walker]), {5: {"red", "left"}, 6: set()}
    data = in_order(encode_objects(NOW, agents, signals=lamps), topics.OBJECTS_TYPE, little_endian)
    tracks = decode_input(topics.OBJECTS_TYPE, data).content
    assert (tracks.ids, tracks.roles, tracks.signals) == (["b", "walker"], ["yielding", ""], lamps)
    assert tracks.state.tolist() == agents.state.tolist()
    assert {row: path.tolist() for row, path in tracks.paths.items()} == {1: [[1, 2], [3, 4]]}


@pytest.mark.parametrize("record", [m.full_record(), m.bare_record()], ids=["full", "bare"])
def test_a_record_is_rebuilt_without_loss_from_its_three_messages(record):
    parts = (
        records.decode_certificate(records.encode_certificate(record)),
        records.decode_fallback(records.encode_fallback(record)),
        records.decode_trajectory(records.encode_trajectory(record)),
    )
    assert [part.id for part in parts] == [record.id] * 3
    assert plain(records.join(*parts)) == plain(record)


@pytest.mark.parametrize(
    ("type_name", "values", "cause"),
    [
        (
            topics.CANDIDATE_TYPE,
            {"x_m": [1, 2], "y_m": [1], "speed_mps": [1, 2]},
            "differ in length",
        ),
        (topics.CANDIDATE_TYPE, {"x_m": [0] * (MAX_POINTS + 1)}, f"limit is {MAX_POINTS}"),
        (topics.CANDIDATE_TYPE, {"name": "x" * 2000}, "limit is 1024"),
        (topics.OBJECTS_TYPE, {"objects": [{}] * (MAX_AGENTS + 1)}, f"limit is {MAX_AGENTS}"),
        (topics.OBJECTS_TYPE, {"objects": [{"path_x_m": [1]}]}, "differ in length"),
        (topics.OBJECTS_TYPE, {"signals": [{"lamps": ["blue"]}]}, "lamps are red"),
        (topics.AUTOWARE_CANDIDATES_TYPE, {}, "no candidate"),
        (topics.AUTOWARE_CANDIDATES_TYPE, {"candidate_trajectories": [{}] * 65}, "limit is 64"),
    ],
)
def test_a_malformed_or_oversized_message_is_refused_with_the_cause(type_name, values, cause):
    assert cause in decode_input(type_name, m.encode(type_name, values)).error


def test_a_message_over_the_size_limit_is_refused_unread():
    received = decode_input(topics.OBJECTS_TYPE, b"\0\1" + bytes(MAX_MESSAGE_BYTES))
    assert f"limit is {MAX_MESSAGE_BYTES}" in received.error


@pytest.mark.parametrize("type_name", sorted({*m.sample_inputs()} - {topics.AUTOWARE_SIGNALS_TYPE}))
def test_a_message_that_is_cut_anywhere_is_an_error(type_name):
    """Cut signals can be a whole message of the older layout, whose missing lights are unknown."""
    data = m.sample_inputs()[type_name]
    assert decode_input(type_name, data).content is not None
    assert all(decode_input(type_name, data[:size]).error for size in range(len(data)))


@settings(
    max_examples=300, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck)
)
@given(st.data())
def test_damaged_output_messages_give_a_result_or_an_input_error(data):
    record = m.full_record()
    decode, sound = data.draw(
        st.sampled_from(
            [
                (records.decode_certificate, records.encode_certificate(record)),
                (records.decode_fallback, records.encode_fallback(record)),
                (records.decode_trajectory, records.encode_trajectory(record)),
                (decode_configuration, m.encode(topics.CONFIGURATION.type, {"config_json": "{}"})),
                (decode_map, m.encode(topics.MAP.type, {"zip": [1, 2, 3]})),
            ]
        )
    )
    try:
        assert decode(data.draw(m.damaged(sound))) is not None
    except InputError as error:
        assert str(error)
