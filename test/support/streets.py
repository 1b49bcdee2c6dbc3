"""Generated scenes on maps: a junction with traffic, signals, parked cars, cyclists and people."""

import math
from functools import cache

import numpy as np

from carve_ros.model.scene import Agent, Agents, Ego, Scene
from carve_ros.tools.demo.junction import ARM_M, ARMS, TURNS, route
from support.maps import OsmFile

CONTROLS = ("priority", "signals", "all_way_stop")
_SIZES_M = {"car": (4.5, 1.8), "truck": (9.0, 2.4), "bicycle": (1.8, 0.6), "pedestrian": (0.6, 0.6)}


def signal_of(arm):
    return 900 + ARMS.index(arm)


@cache
def junction(control):
    return junction_file(control).index()


def junction_file(control):
    """The demo's junction, with the road from west to east having priority, or another control."""
    osm, lines = OsmFile(), {}
    for number, arm in enumerate(ARMS):
        heading, straight = 90 * number, route(arm)
        osm.lanelet(10 + number, straight[:2]).lanelet(20 + number, straight[-2:])
        for place, turn in enumerate(TURNS):
            ends = heading, heading + 90 * (place - 1)
            osm.lanelet(30 + 3 * number + place, route(arm, turn)[1:-1], ends, turn_direction=turn)
        left = 1.75 * np.array([-math.sin(number * math.pi / 2), math.cos(number * math.pi / 2)])
        lines[arm] = [straight[1] + left, straight[1] - left]
    if control == "signals":
        for number, arm in enumerate(ARMS):
            osm.element(signal_of(arm), "traffic_light", on=[10 + number], line=lines[arm])
    elif control == "all_way_stop":
        osm.element(900, "all_way_stop", under=[10, 11, 12, 13])
    else:
        osm.element(900, "right_of_way", over=[10, 12], under=[11, 13])
    return osm


def poses_on(line, at_m, left_m=0.0):
    """x, y and yaw at distances along a polyline."""
    along = np.append(0, np.cumsum(np.hypot(*np.diff(line, axis=0).T)))

    def place(distance):
        return np.interp(distance, along, line[:, 0] + 1j * line[:, 1])

    way = place(at_m + 0.5) - place(at_m - 0.5)
    centre = place(at_m) + 1j * left_m * way / np.abs(way)
    return centre.real, centre.imag, np.angle(way)


def street_ego(rng, arm, turn):
    """It cruises, leaves from rest or halts, slows for its turn, and plans 1 to 15 s ahead."""
    cruise, from_m = rng.uniform(4, 13), ARM_M - rng.uniform(6, 55)
    at_m = np.arange(0.0, 110.0)
    speed = np.full(len(at_m), cruise)
    if turn != "straight":
        outside_m = np.maximum(np.abs(from_m + at_m - ARM_M) - 8, 0)
        speed = np.minimum(speed, np.sqrt(3.5**2 + 3 * outside_m))
    pace = rng.choice(["cruise", "cruise", "cruise", "from_rest", "halting"])
    if pace == "from_rest":
        speed = np.minimum(speed, np.sqrt(3 * at_m))
    elif pace == "halting":
        rest_m = rng.randint(8, 60)
        at_m, speed = at_m[: rest_m + 1], speed[: rest_m + 1]
        speed = np.minimum(speed, np.sqrt(3 * (rest_m - at_m)))
    time = np.append(0, np.cumsum(2 / (speed[1:] + speed[:-1])))
    count = max(int(np.searchsorted(time, rng.choice([1, 3, 5, 8, 15, 15, 15]))), 3)
    x, y, _ = poses_on(route(arm, turn), from_m + at_m[:count])
    return Ego(4.6, 1.8, x, y, speed[:count]), from_m


def street_agent(rng, name, arm, turn, ego_m):
    encounter = rng.choice(
        ["traffic"] * 4 + ["waiting", "ahead", "behind", "parked", "cyclist", "person"]
    )
    kind, left_m, turned = rng.choice(["car", "car", "car", "truck"]), rng.uniform(-0.3, 0.3), 0.0
    line, speed = route(arm, turn), rng.uniform(2, 12)
    if encounter in ("traffic", "waiting"):
        line = route(rng.choice([other for other in ARMS if other != arm]), rng.choice(TURNS))
        at_m = ARM_M - speed * rng.uniform(0, 8)
        if encounter == "waiting":
            at_m, speed = ARM_M - 9 - _SIZES_M[kind][0] / 2, rng.choice([0.0, 0.0, 0.4])
    elif encounter == "behind":
        at_m = ego_m - rng.uniform(9, 30)
    else:
        at_m = ego_m + rng.uniform(10, 60)
    if encounter == "parked":
        speed, left_m = 0.0, -rng.uniform(0, 3.2)
    elif encounter == "cyclist":
        kind, speed, left_m, at_m = "bicycle", rng.uniform(3, 6), -rng.uniform(1, 2), at_m - 25
    elif encounter == "person":
        kind, speed, side = "pedestrian", rng.choice([0.0, 1.0, 1.6]), rng.choice([-1, 1])
        left_m, turned = side * rng.uniform(0, 7), rng.choice([-side * math.pi / 2, 0.0])
    x, y, yaw = map(float, poses_on(line, np.float64(at_m), left_m))
    return Agent(name, kind, x, y, yaw + turned, speed, *_SIZES_M[kind])


def street_scene(rng, most_agents=5):
    control, arm, turn = rng.choice(CONTROLS), rng.choice(ARMS), rng.choice([*TURNS, "straight"])
    ego, ego_m = street_ego(rng, arm, turn)
    agents = [
        street_agent(rng, f"a{number}", arm, turn, ego_m)
        for number in range(rng.randint(0, most_agents))
    ]
    agents = [a for a in agents if math.hypot(a.x - ego.x[0], a.y - ego.y[0]) > 3 + a.length / 2]
    signals = {}
    if control == "signals":
        ours = rng.choice(["green", "green", "green", "amber", "red"])
        for other in ARMS:
            across = (ARMS.index(other) - ARMS.index(arm)) % 2
            lamp = ("green" if ours == "red" else "red") if across else ours
            signals[signal_of(other)] = frozenset([lamp])
    return Scene(ego, Agents.of(agents), junction(control), signals)
