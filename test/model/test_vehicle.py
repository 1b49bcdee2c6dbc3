"""The vehicle models of the certifier and the verifier, against vehicles written apart."""

import itertools

import numpy as np
import pytest

from carve_ros import Config
from carve_ros.errors import ConfigError
from carve_ros.io.files.config import config_from_dict
from carve_ros.model.vehicle import Vehicle
from carve_ros.tools.simulation.vehicle import declared_vehicle
from carve_ros.verifier.vehicle import Vehicle as Twin
from search.vehicles import Pedal, Points, PurePursuit, TrajectoryFollower
from support.scenes import straight_ego

FOLLOWER = Config(**TrajectoryFollower.DECLARED)
CORE = Config(stopping_time_constant_s=1.0)
SPEEDS = (0.5, 2, 4, 8, 14, 30)


def test_a_vehicle_with_no_jerk_holds_its_speed_for_the_delay():
    assert Config().stopping_m(10) == Vehicle.of(Config(), 10, -3).shortest_m == 3 + 12.5
    assert Vehicle.of(Config(), 10, 2).shortest_m == pytest.approx(3.09 + 10.6**2 / 8)


@pytest.mark.parametrize(("speed", "measured_m"), [(4.1, 4.5), (8.3, 12.6), (13.9, 29.2)])
def test_it_covers_the_hardest_stops_of_the_real_follower(speed, measured_m):
    assert measured_m < FOLLOWER.stopping_m(speed) < 1.2 * measured_m


@pytest.mark.parametrize(("speed", "before"), list(itertools.product(SPEEDS, (-2, 0, 1.5))))
def test_the_follower_stops_within_it_from_any_acceleration(speed, before):
    vehicle = TrajectoryFollower(0.0, speed + max(-1.5 * before, 0))
    for _ in range(15):
        vehicle.step(Pedal(before))
    from_m, shortest_m = vehicle.at_m, Vehicle.of(FOLLOWER, vehicle.speed, before).shortest_m
    while vehicle.speed > 0:
        vehicle.step(Pedal(-4))
    assert 0.6 * shortest_m - 0.1 < vehicle.at_m - from_m <= shortest_m


@pytest.mark.parametrize("speed", SPEEDS)
def test_pure_pursuit_stops_within_it(speed):
    vehicle = PurePursuit(0.0, speed)
    while vehicle.speed > 0.01:
        vehicle.step(Points(np.zeros(1), np.array([max(vehicle.speed - 4, 0)]), np.zeros(1)))
    assert 0.7 * CORE.stopping_m(speed) < vehicle.at_m <= CORE.stopping_m(speed)


@pytest.mark.parametrize("config", [Config(), FOLLOWER, CORE])
def test_the_verifiers_stop_is_a_little_shorter_and_never_longer(config):
    for speed, rate in itertools.product(SPEEDS, (-5, -2, 0, 2)):
        twin = Twin(straight_ego(speed=speed, acceleration=rate), config)
        (rest_m,) = twin.hardest_m(np.array([twin.rest_s(speed)]))
        shortest_m = Vehicle.of(config, speed, rate).shortest_m
        assert 0.97 * shortest_m - 0.5 < rest_m <= shortest_m + 1e-6


@pytest.mark.parametrize("config", [FOLLOWER, CORE])
@pytest.mark.parametrize("speed", SPEEDS[1:])
def test_the_simulations_vehicle_brakes_as_declared(config, speed):
    vehicle = declared_vehicle(speed, config)
    while vehicle.speed_mps > 0:
        vehicle.step(None)
    assert vehicle.at_m == pytest.approx(config.stopping_m(speed), rel=0.1, abs=0.7)
    assert vehicle.at_m > Config().stopping_m(speed)


def test_a_jerk_near_zero_is_refused():
    with pytest.raises(ConfigError, match=r"release_jerk_mps3 must be at least 0\.1, or 0"):
        config_from_dict({"release_jerk_mps3": 0.01})
