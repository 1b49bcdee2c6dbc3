"""An emergency looks only at the routes that a motion can get to, whichever motion that is."""

import pytest

from carve_ros.core.fallback.harm import Harms
from carve_ros.core.geometry.response import hardest_stop
from carve_ros.core.situation import Situation
from carve_ros.core.traffic.assumed import Assumed
from support.scenes import car, scene_of, straight_ego
from support.strategies import PROFILES


@pytest.mark.parametrize("config", PROFILES)
def test_a_motion_that_gets_further_than_the_first_is_held_against_what_lies_there(config):
    situation = Situation(Assumed(scene_of(straight_ego(), car(15, 0, 0, 0)), config))
    motion = situation.path.motion
    stop = hardest_stop(motion, situation.vehicle)
    harms = Harms(situation, stop)
    assert not any(harms.of(stop))
    assert harms.of(motion).impact_mps > 10
    assert harms.of(motion) == Harms(situation, motion).of(motion)
