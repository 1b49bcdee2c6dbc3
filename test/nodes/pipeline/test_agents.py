import math

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import affinity

from carve_ros.errors import InputError
from carve_ros.io.wire import topics
from carve_ros.io.wire.inputs import decode_input
from carve_ros.io.wire.own_inputs import encode_objects
from carve_ros.model.scene import Agent, Agents
from carve_ros.nodes.pipeline.agents import agents_at
from support import messages as m

NOW = 100 * m.SECOND
CAR = Agent("b", "car", 1.0, 2.0, 0.0, 10.0, 4.0, 2.0)


def from_autoware(*things, age_s=0.0):
    found = decode_input(topics.AUTOWARE_TRACKED_TYPE, m.objects(NOW, things)).content
    return agents_at(found, NOW + int(age_s * m.SECOND))


def from_ours(*agents, age_s=0.0):
    tracks = decode_input(topics.OBJECTS_TYPE, encode_objects(NOW, Agents.of(agents))).content
    return agents_at(tracks, NOW + int(age_s * m.SECOND))


def placed(shape, x, y, yaw):
    return affinity.translate(affinity.rotate(shape, yaw, (0, 0), use_radians=True), x, y)


def box(length, width):
    return shapely.box(-length / 2, -width / 2, length / 2, width / 2)


@pytest.mark.parametrize("age_s", [0.25, -0.05])
def test_objects_are_brought_to_the_candidates_time(age_s):
    assert from_ours(CAR, age_s=age_s)[0].x == pytest.approx(1 + 10 * age_s)
    agent = from_autoware(m.Thing(y=2.0, yaw=math.pi / 2, vx=10.0), age_s=age_s)[0]
    assert (agent.x, agent.y) == pytest.approx((0, 2 + 10 * age_s))


def test_a_reversed_track_keeps_its_yaw_and_a_negative_speed():
    agent = from_autoware(m.Thing(yaw=1.0, vx=-5.0))[0]
    assert (agent.yaw, agent.speed, agent.length, agent.width) == pytest.approx((1, -5, 4, 2))


@pytest.mark.parametrize("availability", [0, 1])
def test_an_object_with_no_sure_heading_points_along_its_velocity(availability):
    agent = from_autoware(m.Thing(vx=-3.0, vy=3.0, availability=availability))[0]
    assert (agent.yaw, agent.speed) == pytest.approx((0.75 * math.pi, math.hypot(3, 3)))


def test_noise_in_a_parked_cars_velocity_does_not_swell_it():
    agent = from_autoware(m.Thing(vx=0.01, vy=0.04))[0]
    assert (agent.yaw, agent.length, agent.width) == (0, 4, 2)


def test_a_hedge_askew_to_its_frame_gets_a_narrow_box():
    hedge = m.Thing(shape=m.POLYGON, footprint=((0, 0), (500, 500), (499, 501), (-1, 1)))
    agent = from_autoware(hedge)[0]
    assert min(agent.length, agent.width) == pytest.approx(math.sqrt(2))


coordinates = st.integers(-80, 80).map(lambda n: n / 8)


@settings(max_examples=150, deadline=None, derandomize=True)
@given(
    st.builds(
        m.Thing,
        x=coordinates,
        yaw=coordinates,
        vx=st.just(0.0) | coordinates,
        vy=st.just(0.0) | coordinates,
        shape=st.sampled_from([m.BOX, m.CYLINDER, m.POLYGON]),
        footprint=st.lists(st.tuples(coordinates, coordinates), min_size=1, max_size=40),
        availability=st.integers(0, 2),
    )
)
def test_the_box_holds_the_real_shape_and_moves_as_it_does(thing):
    shape = {
        m.BOX: box(thing.length, thing.width),
        m.CYLINDER: shapely.Point(0, 0).buffer(thing.length / 2),
        m.POLYGON: shapely.MultiPoint(thing.footprint),
    }[thing.shape]
    later = placed(affinity.translate(shape, thing.vx, thing.vy), thing.x, thing.y, thing.yaw)
    agent = from_autoware(thing, age_s=1.0)[0]
    bound = placed(box(agent.length, agent.width), agent.x, agent.y, agent.yaw)
    assert bound.buffer(1e-6).contains(later)


@pytest.mark.parametrize(
    ("classes", "kind"),
    [
        ((), "unknown"),
        (((0, 1.0),), "unknown"),
        (((9, 1.0),), "unknown"),
        (((200, 1.0),), "unknown"),
        (((1, 0.3), (6, 0.6)), "bicycle"),
        (((3, 1.0),), "bus"),
    ],
)
def test_the_likeliest_class_gives_the_kind(classes, kind):
    assert from_autoware(m.Thing(classes=classes)).kinds == [kind]


def test_our_own_kinds_and_roles_ignore_letter_case():
    agents = from_ours(
        Agent("a", "Car", 0, 0, 0, 0, 4, 2, "Yielding", [(1.0, 2.0)]),
        Agent("b", "tram", 0, 0, 0, 0, 4, 2),
    )
    assert (agents.kinds, agents.roles) == (["car", "unknown"], {"a": "yielding"})
    assert agents[0].path == [(1, 2)]


def test_an_object_of_no_size_gets_the_usual_size_of_its_kind():
    point = m.Thing(2, classes=(), shape=m.POLYGON, footprint=((3.0, 0.0),))
    agents = from_autoware(m.Thing(length=0.0, width=0.0), point)
    assert agents.state[:, [0, 4, 5]].tolist() == [[0, 4.8, 1.9], [3, 0.6, 0.6]]


def test_holders_of_one_id_are_all_kept_and_have_priority_in_any_order():
    things = [m.Thing(1, x=5.0), m.Thing(2), m.Thing(1, x=-5.0)]
    for agents in (from_autoware(*things), from_autoware(*things[::-1])):
        name = things[0].id
        places = dict(zip(agents.ids, agents.state[:, 0], strict=True))
        assert places == {f"{name}#1": -5, f"{name}#2": 5, things[1].id: 0}
        assert agents.roles == {f"{name}#1": "priority", f"{name}#2": "priority"}


def test_made_up_ids_do_not_collide_with_given_ones():
    agents = from_ours(*(Agent(n, "car", 0, 0, 0, 0, 4, 2) for n in ("a", "a", "a#1", "")))
    assert agents.ids == ["a#2", "a#3", "a#1", "#1"]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"x": math.nan}, "NaN or infinity in its position"),
        ({"yaw": math.nan}, "NaN or infinity in its orientation"),
        ({"vy": math.inf}, "NaN or infinity in its twist"),
        ({"width": math.nan}, "NaN or infinity in its dimensions"),
        ({"footprint": ((0, 0), (math.nan, 1))}, "NaN or infinity in its footprint"),
        ({"classes": ((1, 0.5), (2, math.nan))}, "a probability that is NaN"),
        ({"length": -1.0}, "a negative size"),
        ({"shape": 3}, "a shape of unknown type"),
    ],
)
def test_one_broken_object_is_named_and_not_dropped(fault, cause):
    sound, broken = m.Thing(1, footprint=((1, 1),)), m.Thing(2, **fault)
    with pytest.raises(InputError, match=f"object {broken.id} has {cause}"):
        from_autoware(sound, broken, sound.but(number=3))


def test_a_broken_object_of_our_own_type_is_named():
    with pytest.raises(InputError, match="object c has NaN or infinity in its speed_mps"):
        from_ours(CAR, Agent("c", "car", 0, 0, 0, np.nan, 4, 2))
    with pytest.raises(InputError, match="object c has the role 'yeilding'"):
        from_ours(Agent("c", "car", 0, 0, 0, 0, 4, 2, "yeilding"))
