"""The gaps that a motion leaves at the contacts, for either passing order.

Every contact is a real one, so a gap measured here is never narrower than the true gap.
A pace is an agent's speed, its reaction time, the speed that it sheds and how hard it brakes; then
where a bend begins, and the speed that this allows.
"""

import math

from carve_ros.core.traffic.assumptions import SLOW_MPS
from carve_ros.jit import inner, kernel
from carve_ros.model.arrays import Floats, Records
from carve_ros.model.scene import HALT_MPS
from carve_ros.verifier.contacts import ALIGNMENT, AT, HIGH, LOW

Pace = tuple[float, float, float, float, float, float]
FIRST, SECOND = 0, 1
MERGE_M = 1.0
"""Where two paths merge is uncertain by this much."""
ALIGNED_RAD = math.radians(15)
_ALIGNED = math.cos(ALIGNED_RAD)
_FOR_EVER_S = 1e6


@kernel
def ego_time(t: Floats, s: Floats, distance: float) -> float:
    """When the ego first gets this far; infinite if it never does."""
    return math.inf if distance > s[-1] else value_at(t, s, distance)


@inner
def value_at(values: Floats, s: Floats, distance: float) -> float:
    """Interpolate between the values at the distances `s`."""
    low, high = 0, len(s) - 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if s[middle] < distance else (low, middle)
    share = max(distance - s[low], 0.0) / max(s[high] - s[low], 1e-12)
    return float(values[low] + share * (values[high] - values[low]))


@inner
def _on_the_straight(pace: Pace, distance: float, rise: float, top: float) -> float:
    """When an agent gets this far, speeding up at `rise` to `top` while it is not braking."""
    speed, reaction, amount, braking, _, _ = pace
    if not 0 < distance < math.inf:
        return distance
    rising_s = min((top - speed) / rise, reaction if amount > 0 else math.inf) if rise > 0 else 0.0
    if rising_s == math.inf or distance <= (speed + rise * rising_s / 2) * rising_s:
        return 2 * distance / (speed + math.sqrt(speed**2 + 2 * rise * distance))
    peak, held = speed + rise * rising_s, speed - amount
    left = distance - (speed + peak) / 2 * rising_s
    if amount == 0 or left <= peak * (reaction - rising_s):
        return rising_s + left / peak
    left -= peak * (reaction - rising_s)
    braked = min(left, (peak**2 - held**2) / (2 * braking))
    time = reaction + (peak - math.sqrt(abs(peak**2 - 2 * braking * braked))) / braking
    return time + ((left - braked) / held if left > braked else 0.0)


@inner
def agent_time(pace: Pace, distance: float, rise: float, top: float) -> float:
    """When an agent gets this far."""
    time, straight_m = _on_the_straight(pace, distance, rise, top), min(distance, pace[4])
    if straight_m < distance:
        time = max(
            time, _on_the_straight(pace, straight_m, rise, top) + (distance - straight_m) / pace[5]
        )
    return time


@inner
def agent_state(pace: Pace, time: float) -> tuple[float, float]:
    """Distance and speed of an agent that does not speed up."""
    speed, reaction, amount, braking, _, _ = pace
    shed = min(max(time - reaction, 0.0) * braking, amount)
    gone = speed * time - shed * (time - reaction - shed / (2 * braking))
    if gone > pace[4]:
        slowed = pace[4] + pace[5] * (time - _on_the_straight(pace, pace[4], 0.0, speed))
        return min(gone, slowed), min(speed - shed, pace[5])
    return gone, speed - shed


@kernel
def measure(
    zones: Records,
    contacts: Floats,
    motion: tuple[Floats, Floats, Floats],
    amounts: Floats,
    limits: tuple[float, float, float, float],
    out: Floats,
) -> None:
    """Lower `out`, as (3, order, zone), to the least time between the two, the least room between
    them on a shared lane, and that room less the following gap."""
    t, s, v = motion
    braking, horizon_m, following_s, following_m = limits
    parks = v[-1] == 0 and v.max() <= SLOW_MPS + 0.02
    for z in range(len(zones)):
        zone = zones[z]
        pace = (
            zone["speed"],
            zone["reaction_s"],
            amounts[zone["agent"]],
            braking,
            zone["bend_m"],
            zone["bend_mps"],
        )
        step, behind_m = 0, 0.0 if parks and zone["speed"] < HALT_MPS else following_m
        for row in range(zone["first"], zone["end"]):
            at, low, high = contacts[row, AT], contacts[row, LOW], contacts[row, HIGH]
            if at <= zone["timed_until"]:  # A merge counts point by point, a crossing as a whole.
                ego_in, ego_out, agent_in, agent_out = at + MERGE_M, at - MERGE_M, low, high
                if zone["crossing"]:
                    ego_in, ego_out = zone["ego_in"], zone["ego_out"]
                    agent_in, agent_out = zone["agent_in"], zone["agent_out"]
                for order, enters, leaves in (
                    (
                        FIRST,
                        agent_time(pace, agent_in, zone["speed_up"], zone["top"]),
                        ego_time(t, s, ego_out + 1e-9),
                    ),
                    (SECOND, ego_time(t, s, ego_in), agent_time(pace, agent_out, 0.0, pace[0])),
                ):
                    if enters < math.inf:
                        out[0, order, z] = min(out[0, order, z], enters - leaves)
            if not zone["crossing"] and at <= min(s[-1] + 1e-6, horizon_m):
                # Unless they surely share the lane, they need only keep the clearance.
                shares = zone["shared_from"] <= at and contacts[row, ALIGNMENT] >= _ALIGNED
                at = min(at, s[-1])
                leaves = min(ego_time(t, s, at + 1e-6), t[-1] if v[-1] > 0 else _FOR_EVER_S)
                gone, speed = agent_state(pace, leaves)
                _keep(out, FIRST, z, low - gone, max(following_s * speed, following_m), shares)
                arrives = ego_time(t, s, at)
                while step < len(t) - 2 and t[step + 1] < arrives:
                    step += 1
                speed = v[step] + (v[step + 1] - v[step]) * (arrives - t[step]) / (
                    t[step + 1] - t[step]
                )
                room = agent_state(pace, arrives)[0] - min(high, zone["route_m"])
                _keep(out, SECOND, z, room, max(following_s * speed, behind_m), shares)
        for i in range(len(t) if zone["lead"] else 0):
            if s[i] < min(
                zone["ego_in"], horizon_m
            ):  # Up to where a lead car is now, measure along the ego's path.
                room = agent_state(pace, t[i])[0] + zone["ego_in"] - s[i]
                _keep(out, SECOND, z, room, max(following_s * v[i], behind_m), True)
                out[1, FIRST, z] = out[2, FIRST, z] = -math.inf


@inner
def _keep(out: Floats, order: int, zone: int, room: float, needed: float, shares: bool) -> None:
    out[1, order, zone] = min(out[1, order, zone], room)
    if shares:
        out[2, order, zone] = min(out[2, order, zone], room - needed)
