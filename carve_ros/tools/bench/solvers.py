"""Scene to certificate, and the exact solver beside HiGHS."""

import itertools
import math
import statistics
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from carve_ros.core.certify import SOLVERS, certify, problem_of
from carve_ros.core.solve.exact import exact
from carve_ros.core.view import conflict_views
from carve_ros.io.files.tracks import find_recordings, load_recording
from carve_ros.io.maps.load import load_map
from carve_ros.model.config import Config
from carve_ros.model.declared import (
    DeclaredAgent,
    DeclaredLattice,
    DeclaredMargin,
    Operator,
    Option,
)
from carve_ros.model.lane_map import LaneMap
from carve_ros.model.scene import MOTOR_KINDS, Agent, Agents, Ego, Scene
from carve_ros.tools.bench import highs
from carve_ros.tools.bench.city import vetoed_scenes
from carve_ros.tools.bench.timing import Figures, spread, timed

CONFIG = Config()
CROWDS = (1, 3, 10, 30, 100)


def generated_episodes(city: LaneMap, count: int) -> list[Scene]:
    """Vetoes by one, two and three agents."""
    streams = (vetoed_scenes(city, agents, agents, seed=agents) for agents in (1, 2, 3))
    return [scene for stream in streams for scene in itertools.islice(stream, max(count // 3, 1))]


def recorded_episodes(folder: Path, count: int) -> list[Scene]:
    """Vetoes from the first recording of each location, with only the 1 to 3 agents in conflict."""
    paths = [path for path in find_recordings(folder) if path.stem.endswith("_000")]
    each = math.ceil(count / max(len(paths), 1))
    return [scene for path in paths for scene in itertools.islice(_vetoes_in(path), each)]


def _vetoes_in(path: Path) -> Iterator[Scene]:
    recording = load_recording(path)
    lane_map = load_map(recording.map_path) if recording.map_path else None
    for track in recording.tracks.values():
        for frame in track.frames[::20].tolist() if track.kind in MOTOR_KINDS else ():
            agents = recording.agents_at(frame, without=track.id)
            scene = Scene(recording.ego_at(track.id, frame), agents, lane_map)
            views = conflict_views(scene, CONFIG)
            meeting = sorted({agents.ids.index(view.agent_id) for view in views})
            if len(meeting) <= 3 and any(view.violated for view in views):
                yield replace(scene, agents=agents.take(meeting))


def measure_certify(scenes: Sequence[Scene]) -> Figures:
    """Both solvers on each scene."""
    times: dict[str, list[float]] = {solver: [] for solver in SOLVERS}
    for scene in scenes:
        for solver, taken in times.items():
            taken.append(timed(certify, scene, CONFIG, solver=solver)[0])
    return {solver: spread(taken) for solver, taken in times.items()}


def crowded_scene(rng: np.random.Generator, count: int) -> Scene:
    """That many cars cross the ego's road, each a little too soon after it."""
    ego = Ego(4.5, 1.8, np.array([0.0, 160.0]), np.zeros(2), np.full(2, 10.0))
    agents = []
    for index, (x, speed) in enumerate(rng.uniform((40, 5), (140, 13), (count, 2)).tolist()):
        y = -speed * (x / 10 + rng.uniform(0.7, 1.5))
        agents.append(Agent(f"a{index}", "car", x, y, math.pi / 2, speed, 4.5, 1.8, "yielding"))
    return Scene(ego, Agents.of(agents))


def measure_crowds(count: int) -> Figures:
    """Scene to exact certificate, by the number of conflicting agents."""
    rng = np.random.default_rng(0)
    scenes = {size: [crowded_scene(rng, size) for _ in range(count)] for size in CROWDS}
    return {
        str(size): spread([timed(certify, scene, CONFIG, solver="exact")[0] for scene in group])
        for size, group in scenes.items()
    }


def coupled_lattice(rng: np.random.Generator, count: int) -> DeclaredLattice:
    """Every agent gains on all of three margins, so the search cannot be split."""
    agents = [DeclaredAgent(f"a{index}", "yielding", 10.0) for index in range(count)]
    operators = []
    for agent in agents:
        rates = rng.uniform(0.05, 0.4, 3)
        options = [
            Option(theta, theta / 3, (theta * rates * rng.uniform(0.7, 1.3, 3)).tolist())
            for theta in (0.5, 1.0, 1.5, 2.0, 2.5)
        ]
        operators.append(Operator(agent.id, "yield", options))
    margins = [DeclaredMargin("time_gap", -0.15 * count * rng.uniform(0.7, 1.3)) for _ in range(3)]
    return DeclaredLattice(margins, agents, operators)


def measure_against_highs(problems: Iterable[Scene | DeclaredLattice]) -> Figures:
    """Solving only, on lattices that have a repair. The two must agree on every lattice."""
    lattices = [problem_of(problem, CONFIG).lattice for problem in problems]
    by_us = [timed(exact, lattice) for lattice in lattices]
    by_highs = [timed(highs.solve, model) for model in [*map(highs.build, lattices)]]
    ours, theirs = [], []
    for (our_ms, (repair, _)), (their_ms, cost) in zip(by_us, by_highs, strict=True):
        if (repair is None) != (cost is None) or (repair and abs(repair.cost - (cost or 0)) > 1e-6):
            raise RuntimeError(f"HiGHS finds the cost {cost}, and the exact solver {repair}")
        if repair is not None:
            ours.append(our_ms)
            theirs.append(their_ms)
    ratio = statistics.median(their / our for their, our in zip(theirs, ours, strict=True))
    return {"exact": spread(ours), "highs": spread(theirs), "ratio": round(ratio, 1)}
