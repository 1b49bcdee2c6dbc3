"""A grid of the demo's four-way junctions, and random traffic on it with vetoes in it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from carve_ros.core.view import conflict_views
from carve_ros.model.config import Config
from carve_ros.model.lane_map import LaneMap
from carve_ros.model.scene import Agent, Agents, Ego, Scene
from carve_ros.tools.demo.junction import LANE_M, MOUTH_M, TURNS, route, write_junction

BLOCK_M = 100.0
POINTS = 300
_PATH_M = 200.0
_SEEN_M = 150.0


def write_city(folder: Path, side: int) -> Path:
    """`side` x `side` junctions, with one at the origin. Each has twenty lanelets."""
    return write_junction(folder, side, BLOCK_M / 2)


def random_ego(rng: np.random.Generator) -> Ego:
    """From the west towards the origin, and on through that junction and the next."""
    line = route("west", TURNS[rng.integers(3)])
    line[-1] += (line[-1] - line[-2]) * 2
    along = np.append(0, np.cumsum(np.hypot(*np.diff(line, axis=0).T)))
    at = -line[0, 0] - rng.uniform(20, 45) + np.linspace(0, _PATH_M, POINTS)
    x, y = (np.interp(at, along, column) for column in line.T)
    yaw = np.arctan2(np.gradient(y), np.gradient(x))
    return Ego(4.5, 1.8, x, y, np.full(POINTS, rng.uniform(5, 10)), yaw)


def random_agent(rng: np.random.Generator, name: str) -> Agent:
    """A moving car in its lane, or a parked car or a pedestrian beside one."""
    ahead, road = rng.uniform(-_SEEN_M, _SEEN_M), BLOCK_M * rng.integers(-1, 2)
    heading, draw = rng.integers(4) * math.pi / 2, rng.random()
    if draw < 0.7:
        kind, right, speed, size = "car", LANE_M / 2, rng.uniform(3, 13), (4.5, 1.8)
    elif draw < 0.85 and abs(math.remainder(ahead, BLOCK_M)) > MOUTH_M + 5:
        kind, right, speed, size = "car", LANE_M + 1.2, 0.0, (4.5, 1.8)
    else:
        kind, right, speed, size = "pedestrian", LANE_M + 3.5, rng.uniform(0.5, 1.8), (0.6, 0.6)
    place = complex(ahead, road - right + rng.normal(0, 0.15)) * np.exp(1j * heading)
    return Agent(name, kind, place.real, place.imag, heading + rng.normal(0, 0.01), speed, *size)


def vetoed_scenes(
    city: LaneMap, objects: int, in_conflict: int | None, seed: int = 0
) -> Iterator[Scene]:
    """Scenes, all different, with that many objects in conflict; with None, however many are."""
    rng, config = np.random.default_rng(seed), Config()
    while True:
        size = objects if in_conflict is None else max(2 * objects, 6 * in_conflict, 40)
        crowd = Agents.of([random_agent(rng, f"{rng.integers(2**62):032x}") for _ in range(size)])
        scene = Scene(random_ego(rng), crowd, city)
        views = conflict_views(scene, config)
        meeting = {view.agent_id for view in views}
        near = [i for i, name in enumerate(crowd.ids) if name in meeting][:in_conflict]
        away = [i for i, name in enumerate(crowd.ids) if name not in meeting]
        chosen = crowd.take(sorted(near + away[: objects - len(near)]))
        vetoed = any(view.violated and view.agent_id in chosen.ids for view in views)
        if vetoed and len(chosen) == objects and in_conflict in (None, len(near)):
            yield replace(scene, agents=chosen)


def later(scene: Scene, seconds: float) -> Scene:
    """Everyone has kept their speed: the ego along its path, the others straight on."""
    ego, state = scene.ego, scene.agents.state.copy()
    state[:, 0] += seconds * state[:, 3] * np.cos(state[:, 2])
    state[:, 1] += seconds * state[:, 3] * np.sin(state[:, 2])
    places = np.arange(POINTS)
    at = places + seconds * ego.speed[0] * (POINTS - 1) / _PATH_M
    at = at[at <= places[-1]]
    x, y = np.interp(at, places, ego.x), np.interp(at, places, ego.y)
    moved = Ego(ego.length, ego.width, x, y, ego.speed[: len(at)])
    return replace(scene, ego=moved, agents=replace(scene.agents, state=state))
