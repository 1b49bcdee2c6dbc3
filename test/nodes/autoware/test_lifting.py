import math

import numpy as np
import pytest

from carve_ros.io.wire import topics
from carve_ros.io.wire.inputs import decode_input
from carve_ros.model.config import Config
from carve_ros.model.lane_map import StopLine
from carve_ros.nodes.pipeline.scenes import SceneBuilder
from carve_ros.nodes.pipeline.settings import Settings
from support import messages as m
from support.maps import lane_map

NOW = 100 * m.SECOND
ROADS = [np.array([[-100.0, 0], [100, 0]]), np.array([[0.0, -100], [0, 100]])]
CROSSING_CAR = m.Thing(1, 0.0, -42.0, math.pi / 2, 8.0)
STOP_X = -8.0
FRONT_X = STOP_X + 3.79


def line(kind, x, heading=0.0):
    return StopLine(kind, (x, -2.0, x, 2.0), heading)


def observe(
    things=(CROSSING_CAR,),
    lines=(),
    stop_x=STOP_X,
    end_x=80,
    ego=(-25.0, 5.0),
    factors=None,
    **values,
):
    x = np.arange(-30.0, end_x + 0.1, 0.5)
    speed = np.minimum(np.sqrt(2 * np.maximum(stop_x - x, 0)), 5)
    messages = {
        topics.AUTOWARE_TRAJECTORY_TYPE: m.trajectory(NOW, m.points(x, speed=speed)),
        topics.AUTOWARE_TRACKED_TYPE: m.objects(NOW, things),
        topics.ODOMETRY_TYPE: m.odometry(NOW, ego[0], speed=ego[1]),
    }
    if factors is not None:
        messages[topics.AUTOWARE_FACTORS_TYPE] = m.factors(NOW, factors)
    inputs = {i.name.role: i for i in (decode_input(*pair) for pair in messages.items())}
    settings = Settings(**{"lift_stops": True} | values)
    return SceneBuilder(inputs, Config(), settings, lane_map(ROADS, stop_lines=lines)).build()


def rest_x(observed):
    """Of the rear axle."""
    assert observed.scene.ego.speed[-1] == 0
    return observed.scene.ego.x[-1] - Settings().axle_to_centre_m


@pytest.mark.parametrize(("ego", "through_mps"), [((-25.0, 5.0), 5), ((STOP_X, 0.0), 4)])
def test_a_stop_just_before_crossing_traffic_is_lifted(ego, through_mps):
    observed = observe(ego=ego)
    assert observed.stop_lifted
    assert rest_x(observed) == pytest.approx(80)
    assert np.interp(10, observed.scene.ego.x, observed.scene.ego.speed) == pytest.approx(
        through_mps
    )


@pytest.mark.parametrize(
    "case",
    [
        pytest.param({"lift_stops": False}, id="not opted in"),
        pytest.param(
            {"lines": [line("signal", -15)], "signals_type": topics.AUTOWARE_SIGNALS_TYPE},
            id="an unknown light on the way there",
        ),
        pytest.param({"factors": []}, id="another module's"),
        pytest.param({"factors": [(STOP_X, "stuck stop")]}, id="for a jam"),
        pytest.param({"factors": [(STOP_X + 3, "collision stop")]}, id="hiding the junction's"),
        pytest.param(
            {"things": [CROSSING_CAR, m.Thing(2, -15.0, -16.0, math.pi / 2, 8.0)]},
            id="a conflict on the way there",
        ),
        pytest.param({"things": []}, id="no conflict"),
        pytest.param({"stop_x": -20.0}, id="far from the conflict"),
        pytest.param({"lines": [line("signal", FRONT_X)]}, id="signal"),
        pytest.param({"lines": [line("signal", FRONT_X - 1)]}, id="signal just overrun"),
        pytest.param({"lines": [line("stop_sign", FRONT_X + 1)]}, id="stop sign"),
        pytest.param({"lines": [line("crosswalk", FRONT_X + 2)]}, id="crosswalk"),
        pytest.param({"lines": [line("crosswalk", 6, math.pi)]}, id="crosswalk at the exit"),
        pytest.param({"end_x": STOP_X}, id="goal"),
        pytest.param({"end_x": STOP_X + 5}, id="goal with some path after it"),
        pytest.param({"things": [CROSSING_CAR, m.Thing(2, 6.0)]}, id="standing car"),
        pytest.param({"things": [CROSSING_CAR, m.Thing(2, 4.0, 3.0)]}, id="car beside the lane"),
        pytest.param({"things": [CROSSING_CAR, m.Thing(2, 3.0, vx=1.5)]}, id="lead car"),
        pytest.param({"things": [CROSSING_CAR.but(classes=())]}, id="unknown object"),
        pytest.param(
            {"things": [CROSSING_CAR, m.Thing(2, 0, 4, 0, 1.5, 0, 0.5, 0.5, ((m.PEDESTRIAN, 1),))]},
            id="pedestrian",
        ),
    ],
)
def test_a_stop_that_could_have_another_reason_stays(case):
    observed = observe(**case)
    assert not observed.stop_lifted
    assert rest_x(observed) == pytest.approx(case.get("stop_x", STOP_X))


def test_lines_that_are_passed_or_for_oncoming_traffic_do_not_hold_the_stop():
    assert observe(lines=[line("signal", -15), line("stop_sign", 5, math.pi)]).stop_lifted


def test_the_lifted_candidate_stops_at_the_next_line_which_the_first_stop_hid():
    observed = observe(lines=[line("signal", 50)])
    assert observed.stop_lifted
    assert 47 < rest_x(observed) + 3.79 < 50


@pytest.mark.parametrize(
    "case", [{"things": []}, {"stop_x": -20.0}, {"lines": [line("crosswalk", 6, math.pi)]}]
)
def test_a_stop_that_the_intersection_module_explains_needs_no_guess(case):
    assert observe(factors=[(case.get("stop_x", STOP_X), "collision stop")], **case).stop_lifted
