"""What is left out of Autoware's objects, and how a standing polygon is covered."""

import math

import numpy as np
import pytest
from matplotlib.path import Path

from carve_ros.io.wire.inputs import decode_input
from carve_ros.model.config import Config
from carve_ros.nodes.pipeline.settings import Settings
from carve_ros.tools.audit.old_inputs import builder_of
from support import messages as m
from support.rig import AUTOWARE, Rig, each_profile, feed

NOW, X = 100 * m.SECOND, np.arange(-35.0, 60.0)
CROSSING = m.Thing(y=-40.0, yaw=math.pi / 2, vx=10.0)
CORNER = ((-20, -4), (68, -4), (68, 30), (67, 30), (67, -3), (-20, -3))
"""A hedge beside the road and across its end"""
ARC = [
    (r * math.sin(a), 33 - r * math.cos(a))
    for r, s in ((37, 1), (36, -1))
    for a in np.linspace(-1, 1, 30)[::s]
]


def agents_of(thing, road_z=40.0, ego_z=40.0, version=2):
    settings = Settings(**AUTOWARE)
    data = {
        "candidate": m.trajectory(NOW, m.points(X, z=road_z)),
        "objects": m.objects(NOW, [thing]),
        "odometry": m.odometry(NOW, -31.0, z=ego_z),
    }
    inputs = {r: decode_input(t.type, data[r]) for r, t in settings.input_topics().items()}
    return builder_of(version)(inputs, Config(), settings).build().scene.agents


@pytest.mark.parametrize(
    "thing",
    [
        pytest.param(m.Thing(z=45.5, height=1.0), id="gantry"),
        pytest.param(m.Thing(z=38.5), id="echo"),
        pytest.param(CROSSING.but(z=47.0), id="on a bridge"),
        pytest.param(m.Thing(z=40.1, classes=((10, 1.0),)), id="over drivable"),
        pytest.param(m.Thing(z=41.0, classes=((11, 1.0),)), id="under drivable"),
    ],
)
def test_what_the_vehicle_passes_over_or_under_is_left_out_but_not_in_format_1(thing):
    assert [len(agents_of(thing, version=version)) for version in (1, 2)] == [1, 0]


@pytest.mark.parametrize(
    ("thing", "road"),
    [
        pytest.param(m.Thing(z=42.8, height=1.0), {}, id="a low barrier"),
        pytest.param(m.Thing(z=39.9, height=0.3), {}, id="lying on the road"),
        pytest.param(CROSSING.but(z=44.75), {}, id="coming down a hill"),
        pytest.param(CROSSING.but(z=36.75), {}, id="coming up a hill"),
        pytest.param(m.Thing(z=0.0), {"road_z": 9.0, "ego_z": 9.0}, id="no z"),
        pytest.param(m.Thing(z=45.0, height=0.0), {}, id="no height"),
        pytest.param(m.Thing(z=40.75), {"road_z": 33.0}, id="the plan is not at the ego's height"),
        pytest.param(m.Thing(z=40.75), {"road_z": 0.0, "ego_z": 0.0}, id="another datum"),
        pytest.param(m.Thing(40, 40.0, z=47.85), {"road_z": 43.1 + X / 10}, id="up our own hill"),
    ],
)
def test_in_doubt_an_object_stays(thing, road):
    assert len(agents_of(thing, **road)) == 1


def test_what_is_left_out_is_counted():
    rig = Rig(**AUTOWARE)
    assert feed(rig, [m.Thing(z=6.0), m.Thing(2, z=-2.0)])[0].decision.certificate.accepted
    assert rig.diagnostics()[1]["objects_left_out"] == "2"


def covered(agents, points):
    x, y, yaw, _, length, width = agents.state.T[:, :, None]
    inside = ((points[:, 0] - x) + 1j * (points[:, 1] - y)) * np.exp(-1j * yaw)
    return ((abs(inside.real) <= length / 2 + 1e-4) & (abs(inside.imag) <= width / 2 + 1e-4)).any(0)


@pytest.mark.parametrize("outline", [CORNER, ARC], ids=["L", "curved"])
@pytest.mark.parametrize("noise", [0.0, 0.15])
def test_boxes_cover_all_of_a_hedge_and_none_of_the_lane_inside_it(outline, noise):
    turned = [(y, -x) for x, y in outline]
    hedge = m.Thing(
        yaw=math.pi / 2, vx=noise, vy=noise, classes=(), shape=m.POLYGON, footprint=turned
    )
    agents, spots = agents_of(hedge), np.random.default_rng(0).uniform(-40, 70, (50_000, 2))
    assert covered(agents, np.vstack([outline, spots[Path(outline).contains_points(spots)]])).all()
    lane = np.array([(x, y) for x in range(-8, 9) for y in (-1.5, 0, 1.5)])
    assert not covered(agents, lane).any()
    assert covered(agents_of(hedge, version=1), lane).any()
    assert not agents.state[:, 3].any()


@each_profile
def test_the_ego_drives_along_a_hedge_and_along_a_wall_with_a_noisy_speed(profile):
    hedge = m.Thing(classes=(), shape=m.POLYGON, footprint=CORNER)
    wall = m.Thing(2, 0.0, 4.0, vx=0.1, vy=-0.15, length=30.0, width=0.5, classes=())
    (record,) = feed(
        Rig(profile=profile, **AUTOWARE), [hedge, wall], m.trajectory(NOW, m.points(X[:70]))
    )
    assert record.decision.certificate.advice == "proceed"


def test_an_unknown_object_that_really_moves_keeps_its_velocity():
    (_, _, yaw, speed, _, _) = agents_of(m.Thing(vy=0.4, length=1, width=1, classes=())).state[0]
    assert speed * math.sin(yaw) == pytest.approx(0.4)
