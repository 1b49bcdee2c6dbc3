"""The speed at which a motion passes people and cyclists."""

import math

import numpy as np

from carve_ros.jit import kernel
from carve_ros.model.arrays import Floats, Ints
from carve_ros.model.certificate import Trajectory
from carve_ros.verifier import contacts as c
from carve_ros.verifier.traffic import Traffic

_DOUBT_M, _DOUBT_MPS = 0.05, 0.2
_STEP_S = 0.05
_BESIDE_M = 1.0
"""The two surely are side by side once they overlap lengthwise by this much."""


def passing_fault(traffic: Traffic, trajectory: Trajectory) -> str | None:
    """The first person whom it passes faster than the lateral distance allows."""
    config, about = traffic.config, traffic.routes.about
    agents, ego = traffic.scene.agents, traffic.scene.ego
    people = [row for row, kind in enumerate(agents.kinds) if kind in ("pedestrian", "bicycle")]
    if not people:
        return None
    routes = np.flatnonzero(np.isin(about["agent"], people) & (about["bound"] == 0))
    time = np.arange(0.0, min(trajectory[-1, 0], config.look_ahead_s - 1.0), _STEP_S)
    rows = np.column_stack([np.interp(time, trajectory[:, 0], column) for column in trajectory.T])
    speeds, half = traffic.speed[about["agent"]], (float(ego.length / 2), float(ego.width / 2))
    passes = _passes(rows, half, traffic.legs, traffic.routes.start, routes, speeds)
    near_m, free_m = config.passing_distance_m, config.passing_free_m
    for route, gap_m, speed in passes[passes[:, 1] + _DOUBT_M < free_m].tolist():
        speeds_mps = config.passing_speed_close_mps, config.passing_speed_mps
        cap = np.interp(gap_m + _DOUBT_M, (min(config.clearance_m, near_m), near_m), speeds_mps)
        cap *= max((free_m - near_m) / (free_m - gap_m - _DOUBT_M), 1.0)
        if speed > max(cap, speeds[int(route)]) + _DOUBT_MPS:
            name = agents.ids[about["agent"][int(route)]]
            return f"passes {name} at {speed:.1f} m/s, only {max(gap_m, 0):.2f} m away"
    return None


@kernel
def _passes(
    rows: Floats, half: tuple[float, float], legs: Floats, start: Ints, routes: Ints, speeds: Floats
) -> Floats:
    """Rows of a route, and the widest gap and the ego's lowest speed while beside its person."""
    out, count = np.empty((len(routes), 3)), 0
    for route in routes:
        j, last = start[route] + 1, start[route + 1] - 1
        out[count, 0], out[count, 1], out[count, 2] = route, -math.inf, math.inf
        for row in range(len(rows)):
            gone = speeds[route] * rows[row, 0]
            while j < last and legs[j + 1, c.BEGIN] < gone:
                j += 1
            on_m = gone - legs[j, c.BEGIN]
            if on_m > legs[j, c.LENGTH]:
                break
            way = complex(legs[j, c.COS], legs[j, c.SIN])
            place = complex(legs[j, c.X] - rows[row, 1], legs[j, c.Y] - rows[row, 2]) + on_m * way
            turn = complex(math.cos(rows[row, 3]), -math.sin(rows[row, 3]))
            place, way = place * turn, way * turn
            if abs(place.real) < half[0] + legs[j, c.HALF_WIDTH] - _BESIDE_M:
                body_m = legs[j, c.HALF_LENGTH] * abs(way.imag) + legs[j, c.HALF_WIDTH] * abs(
                    way.real
                )
                out[count, 1] = max(out[count, 1], abs(place.imag) - half[1] - body_m)
                out[count, 2] = min(out[count, 2], rows[row, 4])
        count += out[count, 2] < math.inf
    return out[:count]
