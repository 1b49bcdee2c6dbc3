import math

import numpy as np
import pytest

from carve_ros.io.wire import autoware_outputs, topics
from carve_ros.io.wire.inputs import decode_input
from carve_ros.io.wire.typestore import deserialize, typestore
from support import messages as m
from support.type_hashes import AUTOWARE_HASHES

NOW = 12 * m.SECOND + 345
FRAMES = ["", "map", "world", "a_long_one"]  # The frame's length shifts all alignment after it.
THINGS = [
    m.Thing(1, 1.5, -2.5, 0.3, 7.0, 0.2, paths=(3, 0, 2)),
    m.Thing(2, 90000.25, 4.0, classes=(), shape=m.POLYGON, footprint=((1, 2), (3, 4), (5, -6))),
    m.Thing(3, classes=((1, 0.2), (3, 0.7), (7, 0.1)), availability=1, paths=(0,)),
    m.Thing(4, classes=((1, 0.5), (7, 0.5)), footprint=((0.5, 0.25), (1, 1)), paths=(1,)),
]
both_orders = pytest.mark.parametrize("little_endian", [True, False])
both_layouts = pytest.mark.parametrize("old_layouts", [True, False])


@pytest.mark.parametrize(("type_name", "digest"), AUTOWARE_HASHES)
def test_our_definitions_have_autowares_type_hashes(type_name, digest):
    assert typestore().hash_rihs01(type_name) == "RIHS01_" + digest


@both_orders
@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("type_name", topics.INPUT_TYPES["objects"][1:])
def test_objects_of_every_layout_are_read(type_name, frame, little_endian):
    data = m.objects(NOW, THINGS, type_name=type_name, frame=frame, little_endian=little_endian)
    found = decode_input(type_name, data).content
    assert (found.stamp_ns, found.frame, found.ids) == (NOW, frame, [t.id for t in THINGS])
    quaternion = [0, 0, math.sin(0.15), math.cos(0.15)]
    assert found.values[0].tolist() == [1.5, -2.5, 0, *quaternion, 7, 0.2, 0, 0, 0, 0, 4, 2, 1.5]
    assert found.values[1, 0] == 90000.25
    heading = 2 if "Predicted" in type_name else 1
    assert found.codes.tolist() == [[1, 2, 0, 0], [0, 2, 2, 3], [3, heading, 0, 3], [7, 2, 0, 5]]
    assert found.corners.tolist() == [[1, 2], [3, 4], [5, -6], [0.5, 0.25], [1, 1]]


@both_orders
@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("count", [0, 1, 3])
def test_a_trajectory_is_read(count, frame, little_endian):
    rows = m.points([1, 2, 3], 4, speed=[5, 6, 7], time_s=[0.25, 1.5, 2.75])[:count]
    data = m.trajectory(NOW, rows, frame=frame, little_endian=little_endian)
    (plan,) = decode_input(topics.AUTOWARE_TRAJECTORY_TYPE, data).content.items
    assert plan.time_s.tolist() == [0.25, 1.5, 2.75][:count]
    assert plan.poses.tolist() == [[x, 4, 0, 0, 0, 0, 1] for x in (1, 2, 3)][:count]
    assert plan.rates[:, 0].tolist() == [5, 6, 7][:count]


@both_orders
@both_layouts
@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("count", [1, 2, 4])
def test_candidates_are_read_and_get_distinct_names(count, frame, old_layouts, little_endian):
    named = [("a", m.points([1, 2])), ("", m.points([3])), ("a", []), ("a#2", m.points([4, 5]))]
    options = {"frame": frame, "old_layouts": old_layouts, "little_endian": little_endian}
    data = m.candidates(NOW, named[:count], **options)
    plans = decode_input(topics.AUTOWARE_CANDIDATES_TYPE, data).content.items
    assert [plan.name for plan in plans] == ["a", "02" * 16, "a#2", "a#2#2"][:count]
    assert [plan.poses[:, 0].tolist() for plan in plans] == [[1, 2], [3], [], [4, 5]][:count]


@both_orders
@both_layouts
@pytest.mark.parametrize("predictions", [0, 2])
@pytest.mark.parametrize("count", [0, 1, 2, 3])
def test_signals_of_both_layouts_are_read(count, predictions, old_layouts, little_endian):
    groups = [(1, [(m.RED, m.CIRCLE, m.ON)]), (2**40, []), (0, [(m.GREEN, m.CIRCLE, m.ON)])]
    options = {"old_layouts": old_layouts, "little_endian": little_endian}
    data = m.signals(NOW, dict(groups[:count]), predictions=predictions, **options)
    lamps = decode_input(topics.AUTOWARE_SIGNALS_TYPE, data).content.lamps
    assert lamps == dict([(1, {"red"}), (2**40, set()), (0, {"green"})][:count])


@pytest.mark.parametrize(
    ("elements", "lit"),
    [
        ([(m.RED, m.CIRCLE, m.ON), (m.GREEN, m.RIGHT, m.ON)], {"red", "right"}),
        ([(m.AMBER, m.CIRCLE, 0), (m.GREEN, m.UP, 0)], {"amber", "straight"}),
        ([(m.RED, m.CIRCLE, m.ON), (m.GREEN, m.CIRCLE, m.OFF)], {"red"}),
        ([(m.RED, m.LEFT, m.ON)], {"red_left"}),
        ([(m.RED, m.LEFT, m.ON), (m.GREEN, m.CIRCLE, m.ON)], {"red_left", "green"}),
        ([(m.AMBER, m.UP, m.ON), (m.GREEN, m.CIRCLE, m.ON)], {"red_straight", "green"}),
        ([(m.RED, 0, m.ON), (m.GREEN, m.LEFT, m.ON)], {"red"}),
        ([(m.RED, m.RIGHT, m.FLASHING), (m.GREEN, m.CIRCLE, m.ON)], set()),
        ([(m.GREEN, m.CIRCLE, m.FLASHING)], set()),
        ([(m.RED, m.CIRCLE, m.FLASHING)], {"flashing_red"}),
        ([(m.AMBER, m.CIRCLE, m.FLASHING), (0, 0, 0)], {"flashing_amber"}),
        ([(m.AMBER, m.CIRCLE, m.FLASHING), (m.RED, m.CIRCLE, m.ON)], {"red"}),
        ([(m.AMBER, m.LEFT, m.FLASHING)], set()),
        ([(m.RED, m.CIRCLE, m.ON), (m.GREEN, 5, m.ON)], {"red", "left"}),
        ([(m.RED, m.CIRCLE, m.ON), (m.GREEN, 6, m.ON)], {"red", "right"}),
        ([(m.GREEN, 0, m.ON)], set()),
        ([(m.GREEN, m.CIRCLE, m.ON), (0, 0, 0)], {"green"}),
    ],
)
def test_only_a_clear_green_gives_leave_to_go(elements, lit):
    data = m.signals(NOW, {7: elements})
    assert decode_input(topics.AUTOWARE_SIGNALS_TYPE, data).content.lamps == {7: lit}


@pytest.mark.parametrize("count", range(3))
def test_of_planning_factors_only_the_stops_are_read(count):
    stops = [(4.5, "collision stop"), (-1.0, "")][:count]
    found = decode_input(topics.AUTOWARE_FACTORS_TYPE, m.factors(NOW, stops)).content
    assert found.stops == [("intersection", detail, x, 0.0) for x, detail in stops]


@both_orders
@pytest.mark.parametrize("frame", FRAMES)
def test_odometry_is_read(frame, little_endian):
    data = m.odometry(NOW, 3.0, 4.0, 0.0, 5.5, frame=frame, little_endian=little_endian)
    odometry = decode_input(topics.ODOMETRY_TYPE, data).content
    assert (odometry.pose.tolist(), odometry.speed_mps) == ([3, 4, 0, 0, 0, 0, 1], 5.5)


def test_an_inputs_name_follows_its_content_and_not_its_encoding():
    def name(data):
        return decode_input(topics.AUTOWARE_TRACKED_TYPE, data).name

    plain = name(m.objects(NOW, THINGS))
    assert plain[:2] == ("objects", NOW)
    assert name(m.objects(NOW, THINGS, little_endian=False) + b"\xff\xff") == plain
    for change in ({"x": 1.6}, {"number": 9}, {"classes": ((2, 1.0),)}, {"footprint": ((1, 1),)}):
        assert name(m.objects(NOW, [THINGS[0].but(**change), *THINGS[1:]])) != plain


def test_a_message_of_another_type_is_an_error_and_not_garbage():
    data = m.objects(NOW, THINGS, type_name=topics.AUTOWARE_PREDICTED_TYPE)
    received = decode_input(topics.AUTOWARE_TRACKED_TYPE, data)
    assert received.content is None
    assert topics.AUTOWARE_TRACKED_TYPE in received.error


@pytest.mark.parametrize("frame", FRAMES)
def test_a_written_trajectory_is_of_the_rear_axle(frame):
    rows = np.array([[0.0, 10, 20, math.pi / 2, 4], [1.5, 10, 25, math.pi / 2, 1]])
    data = autoware_outputs.encode_trajectory(
        NOW, frame, rows, axle_to_centre_m=1.25, road=np.array([[0, 9.0], [3, 4]])
    )
    first, second = deserialize(data, topics.AUTOWARE_TRAJECTORY_TYPE).points
    position = first.pose.position
    assert (position.x, position.y, position.z) == pytest.approx((10, 18.75, 3))
    assert first.pose.orientation.z == pytest.approx(math.sqrt(0.5))
    assert (first.longitudinal_velocity_mps, first.acceleration_mps2) == (4, -2)
    assert (second.time_from_start.sec, second.time_from_start.nanosec) == (1, 500_000_000)
    empty = autoware_outputs.encode_trajectory(NOW, frame, None)
    assert deserialize(empty, topics.AUTOWARE_TRAJECTORY_TYPE).points == []
