"""What other road users are taken to do. Nothing is learned or predicted.

The rules hold a candidate against *expected* motion; the way out holds against *bounds*.

| | expected | bounds | file |
| --- | --- | --- | --- |
| speed | as now, or as a bend allows | may speed up, or brake hard in the way | `conduct` |
| across the lane | keeps its offset | may drift on for a while | `placing` |
| red light, stop sign, queue | halts, while ordinary braking can do that | the same | `conduct` |
| a parked car ahead | halts, or passes it if it does not slow | the same | `conduct` |
| must give way | comes on, unless it brakes for its line | the same | `conduct` |
| has priority, standing | stays | may move off | `conduct` |
| a turn, a lane change | not until it has begun, or slowed for it | the same | `search` |
| on foot | as now, along the pavement, not through a fence | may take a crosswalk | `travellers` |
| behind the ego, in its way | keeps its distance | the same | `near_ego` |

The values that are not settings of the configuration are all here.
"""

import math

from carve_ros.model.config import Config
from carve_ros.model.scene import Scene

LATE_S = 5.0
"""Routes are followed this much longer than the look-ahead, for an agent just behind the ego."""
HALTED_MPS = 0.5
"""Below this speed a road user stands; one that gains this much has moved off."""
CREEPING_MPS = 1.5
"""A vehicle ahead at walking pace is in a queue, unless it is seen to speed up."""
SLOW_MPS = 3.0
NEAR_M = 20.0
"""A vehicle that is slower than `SLOW_MPS` is followed this far, as if it moved off."""
CHANGING_MPS2 = 0.5
"""A road user whose speed changes faster than this is seen to brake, or to speed up."""

ASTRAY_RAD = math.radians(20)
"""A road user that heads further across a lane than this may be leaving it."""
DRIFT_S = 1.5
"""How long it may go on drifting. It is expected to for `yield_reaction_s`."""
WANDER_M = 0.375
"""A vehicle further than this from its lane's centre may be changing lanes (UN R157)."""
CORNERING_MPS2 = 4.0
"""Nobody takes a bend with more lateral acceleration."""
TURN_RAD = math.radians(45)
"""A lane that bends by more than this, beside one that does not, is a turn."""
RETURN_M = 10.0
"""A vehicle that sticks out of its lane in a junction, or before a turn, is back in after this."""

SWEPT_M = 1.25
"""The traffic of a lane needs this much to each side of its centre: half a car, and clearance."""

AT_LINE_M = 3.0
"""A vehicle whose front is this close to its line has arrived there."""
OVER_LINE_M = 1.0
"""One that halts this far beyond its line has still halted at it."""

FOLLOWING_RAD = math.radians(45)
SAME_LINE_M = 1.0
"""A route that passes a vehicle's centre this closely, within that angle, runs up behind it."""

WALKING_MPS = 1.4
RUNNING_MPS = 3.0
CYCLING_MPS = 7.0
"""Someone who is seen to speed up may go on to this: 25 km/h, where a pedelec stops helping."""
AT_CROSSWALK_M = 2.0
"""Someone on a crosswalk, or this close to its end, may set off across it."""


def stated(scene: Scene, config: Config) -> tuple[str, ...]:
    """The assumptions that a certificate of this scene relies on, each with its name."""
    speed_up, lane_map = config.agent_speed_up_mps2, scene.map
    said = [
        f"speed: vehicles speed up by at most {speed_up:g} m/s^2, and slow only as asked"
        if speed_up
        else "speed: agents keep their speed unless asked",
        "routes: agents keep their place in any lane within reach, else follow their path or go on"
        if lane_map
        else "routes: agents follow their given path or go straight",
        f"bounds: for {config.way_out_horizon_s:g} s, nobody brakes harder than "
        f"{config.agent_braking_mps2:g} or speeds up faster than "
        f"{max(config.agent_acceleration_mps2, speed_up):g} m/s^2",
        "followers: whoever is behind the ego in its way keeps their distance",
        f"look-ahead: conflicts begin within {config.look_ahead_s:g} s",
    ]
    lags = {
        "braking builds up at {:g} m/s^3": config.braking_jerk_mps3,
        "acceleration rises at {:g} m/s^3": config.release_jerk_mps3,
        "braking fades with a time constant of {:g} s": config.stopping_time_constant_s,
    }
    if declared := [words.format(value) for words, value in lags.items() if value]:
        said.append(f"vehicle: {', '.join(declared)}")
    if lane_map and lane_map.halts:
        said.append("lines: vehicles halt at red and at stop signs while ordinary braking can")
    if lane_map and lane_map.signal_controls and not (scene.signals or scene.signals_expected):
        said.append("signals: not checked, as there is no source of them")
    return tuple(said)
