"""What other road users are taken to do. Nothing is learned or predicted.

An agent takes every route that it can (`routes`), at its present speed unless it is asked or may
speed up (`motion`). One that is behind the ego in its lane keeps its own distance (`followers`).
A slow vehicle with right of way may move off (`moving_off`). The values that are not settings of
the configuration are all here.
"""

import math

from carve_ros.model.config import Config

LATE_S = 5.0
"""Lanes are followed this much longer than the look-ahead, for an agent just behind the ego."""
STRAIGHT_LOOK_AHEADS = 4
"""A straight line or given path is cheap to follow, so it is followed for longer."""
ASTRAY_RAD = math.radians(20)
"""A vehicle that heads further across its lane than this also goes straight on."""
DRIFT_S = 1.5
"""A vehicle takes a neighbouring lane too if it would drift into that within this time."""

FOLLOWING_RAD = math.radians(25)
SAME_LINE_M = 1.0
"""A route that passes the ego's centre this closely, within that angle, is a follower's."""

SLOW_MPS = 3.0
"""A vehicle with right of way that is slower than this may move off."""
NEAR_M = 20.0
"""A vehicle that starts further from the zone is seen to move long before it gets there."""
HALTED_MPS = 0.5
"""Below this speed, either way, a vehicle has halted; one that gains this much has moved off."""


def stated(config: Config, on_map: bool) -> tuple[str, ...]:
    """The assumptions as a certificate names them."""
    speed_up = config.agent_speed_up_mps2
    return (
        f"agents speed up by at most {speed_up:g} m/s^2 and slow only as asked"
        if speed_up
        else "agents keep their speed unless asked",
        f"agents {'take any lane route, else ' * on_map}follow their given path or go straight",
        f"conflicts begin within {config.look_ahead_s:g} s",
    )
