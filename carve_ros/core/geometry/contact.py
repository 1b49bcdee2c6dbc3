"""Where two rectangles touch while each slides along a straight piece of its path."""

import math

import numpy as np

from carve_ros.core.geometry.path import YAW, X, Y
from carve_ros.core.geometry.profile import S
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Floats, Records

PIECE = np.dtype(
    [
        ("x", np.float64),  # The footprint's centre at the start
        ("y", np.float64),
        ("dx", np.float64),  # The direction of travel
        ("dy", np.float64),
        ("cos", np.float64),  # The body's heading
        ("sin", np.float64),
        ("begin", np.float64),  # The distance along the path at the start
        ("length", np.float64),
        ("half_length", np.float64),
        ("half_width", np.float64),
    ]
)
SCRATCH_SHAPE = (2, 16, 2)
Extent = tuple[float, float, float, float, float, float]
"""The least and greatest s, u and u - s at which two touch; s least > s greatest if never."""
_NEVER = (math.inf, -math.inf, math.inf, -math.inf, math.inf, -math.inf)
_ROUNDING = 1e-11


@kernel
def ego_pieces(poses: Floats, length: float, width: float, beyond_m: float, out: Records) -> int:
    """One piece for each step of the path, grown to cover the turn of the body on that step.

    A last piece runs straight on for `beyond_m`, to find a lead car that the path stops short of.
    """
    count = 0
    for i in range(len(poses)):
        piece, yaw, turn = out[count], poses[i, YAW], 0.0
        step, dx, dy = beyond_m, math.cos(yaw), math.sin(yaw)
        if i + 1 < len(poses):
            step, turn = poses[i + 1, S] - poses[i, S], poses[i + 1, YAW] - yaw
            if step == 0:
                continue
            dx, dy = (poses[i + 1, X] - poses[i, X]) / step, (poses[i + 1, Y] - poses[i, Y]) / step
        elif count and dx * out[count - 1]["dx"] + dy * out[count - 1]["dy"] < 0:
            dx, dy = -dx, -dy
        if dx * math.cos(yaw) + dy * math.sin(yaw) < 0:  # In reverse, its rear is what leads.
            yaw += math.pi
        swing = abs(math.sin(turn / 2))
        piece["x"], piece["y"], piece["dx"], piece["dy"] = poses[i, X], poses[i, Y], dx, dy
        piece["cos"], piece["sin"] = math.cos(yaw + turn / 2), math.sin(yaw + turn / 2)
        piece["begin"], piece["length"] = poses[i, S], step
        piece["half_length"] = (length + width * swing) / 2
        piece["half_width"] = (width + length * swing) / 2
        count += 1
    return count


@inner
def _axis(
    ego: np.void, agent: np.void, axis: int, clearance: float
) -> tuple[float, float, float, float]:
    """The two touch, along one of the four separating axes, while |c + a s + b u| <= r."""
    own, other = (ego, agent) if axis >= 2 else (agent, ego)
    if axis % 2:
        nx, ny, reach = own["cos"], own["sin"], own["half_length"]
    else:
        nx, ny, reach = -own["sin"], own["cos"], own["half_width"]
    reach += other["half_length"] * abs(nx * other["cos"] + ny * other["sin"])
    reach += other["half_width"] * abs(ny * other["cos"] - nx * other["sin"])
    return (
        ego["dx"] * nx + ego["dy"] * ny,
        -agent["dx"] * nx - agent["dy"] * ny,
        (ego["x"] - agent["x"]) * nx + (ego["y"] - agent["y"]) * ny,
        reach + clearance,
    )


@inner
def may_touch(ego: np.void, agent: np.void, clearance: float) -> bool:
    """False if one axis keeps the two apart all along their pieces."""
    for axis in range(4):
        a, b, c, reach = _axis(ego, agent, axis, clearance)
        a, b = a * ego["length"] / 2, b * agent["length"] / 2
        if abs(c + a + b) > reach + abs(a) + abs(b):
            return False
    return True


@inner
def enclose(pieces: Records, out: np.void) -> None:
    """Make `out` a standing rectangle around all that the pieces sweep."""
    middle = pieces[len(pieces) // 2]
    cos, sin, half_length, half_width = middle["cos"], middle["sin"], 0.0, 0.0
    for piece in pieces:
        along = abs(cos * piece["cos"] + sin * piece["sin"])
        across = abs(cos * piece["sin"] - sin * piece["cos"])
        for gone in (0.0, piece["length"]):
            x = piece["x"] + gone * piece["dx"] - middle["x"]
            y = piece["y"] + gone * piece["dy"] - middle["y"]
            ahead = abs(x * cos + y * sin) + piece["half_length"] * along
            aside = abs(y * cos - x * sin) + piece["half_length"] * across
            half_length = max(half_length, ahead + piece["half_width"] * across)
            half_width = max(half_width, aside + piece["half_width"] * along)
    out["x"], out["y"], out["cos"], out["sin"] = middle["x"], middle["y"], cos, sin
    out["dx"], out["dy"], out["begin"], out["length"] = cos, sin, middle["begin"], 0.0
    out["half_length"], out["half_width"] = half_length, half_width


@inner
def contact(ego: np.void, agent: np.void, clearance: float, scratch: Floats) -> Extent:
    """s is the ego's distance along its path and u the agent's.

    The set of touching (s, u) is a convex polygon: the rectangle of both pieces, clipped by a slab
    for each separating axis. An ego's piece is short, so most polygons are trapezoids that span it.
    """
    first, last = ego["begin"], ego["begin"] + ego["length"]
    low, high = (0.0, 0.0, 0.0), (agent["length"], agent["length"], agent["length"])
    for axis in range(4):  # Narrow the range of u at the start, the middle and the end.
        a, b, c, reach = _axis(ego, agent, axis, clearance)
        a, half_b = a * ego["length"] / 2, b * agent["length"] / 2
        apart, swing = abs(c + a + half_b), abs(a) + abs(half_b)
        if apart > reach + swing:
            return _NEVER
        if apart + swing <= reach:
            continue
        if abs(b) < _ROUNDING:
            return _clipped(ego, agent, clearance, scratch)
        scale = -1 / b
        centre, half, slope = c * scale, reach * abs(scale), a * scale
        near, far = centre - half, centre + half
        low = max(low[0], near), max(low[1], near + slope), max(low[2], near + 2 * slope)
        high = min(high[0], far), min(high[1], far + slope), min(high[2], far + 2 * slope)
    bulge = (low[0] + low[2] - 2 * low[1]) - (high[0] + high[2] - 2 * high[1])
    if bulge > _ROUNDING or low[0] > high[0] or low[2] > high[2]:
        return _clipped(ego, agent, clearance, scratch)
    u = agent["begin"]
    lead_low = min(u + low[0] - first, u + low[2] - last)
    lead_high = max(u + high[0] - first, u + high[2] - last)
    return first, last, u + min(low[0], low[2]), u + max(high[0], high[2]), lead_low, lead_high


@inner
def _clipped(ego: np.void, agent: np.void, clearance: float, scratch: Floats) -> Extent:
    s_low, s_high, u_low, u_high, lead_low, lead_high = _NEVER
    count, current = 4, 0
    for corner in range(4):
        scratch[0, corner, 0] = ego["length"] if 0 < corner < 3 else 0.0
        scratch[0, corner, 1] = agent["length"] if corner > 1 else 0.0
    for axis in range(4):
        a, b, c, reach = _axis(ego, agent, axis, clearance)
        for side in (1.0, -1.0):
            far = (
                side * c + max(side * a, 0.0) * ego["length"] + max(side * b, 0.0) * agent["length"]
            )
            if far <= reach or count == 0:
                continue
            kept, other = 0, 1 - current
            s0, u0 = scratch[current, count - 1, 0], scratch[current, count - 1, 1]
            out0 = side * (c + a * s0 + b * u0) - reach
            for corner in range(count):
                s1, u1 = scratch[current, corner, 0], scratch[current, corner, 1]
                out1 = side * (c + a * s1 + b * u1) - reach
                if (out0 > 0) != (out1 > 0) and kept < 15:
                    share = out0 / (out0 - out1)
                    scratch[other, kept, 0] = s0 + share * (s1 - s0)
                    scratch[other, kept, 1] = u0 + share * (u1 - u0)
                    kept += 1
                if out1 <= 0 and kept < 15:
                    scratch[other, kept, 0], scratch[other, kept, 1] = s1, u1
                    kept += 1
                s0, u0, out0 = s1, u1, out1
            count, current = kept, other

    for corner in range(count):
        s = ego["begin"] + scratch[current, corner, 0]
        u = agent["begin"] + scratch[current, corner, 1]
        s_low, u_low, lead_low = min(s_low, s), min(u_low, u), min(lead_low, u - s)
        s_high, u_high, lead_high = max(s_high, s), max(u_high, u), max(lead_high, u - s)
    return s_low, s_high, u_low, u_high, lead_low, lead_high
