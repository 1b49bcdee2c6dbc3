"""Runs the evaluation, one recording at a time in each process."""

import multiprocessing
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from carve_ros.core.certify import warm_up
from carve_ros.errors import CarveError, InputError
from carve_ros.io.files.tracks import find_map, find_recordings, load_cases
from carve_ros.io.maps.load import load_map
from carve_ros.io.text.decode import naming
from carve_ros.model.config import Config
from carve_ros.model.formats import config_digest
from carve_ros.model.lane_map import LaneMap
from carve_ros.tools.audit.processes import cores, watch_parent
from carve_ros.tools.evaluation import metrics
from carve_ros.tools.evaluation.checks import checks
from carve_ros.tools.evaluation.driving import measures as driving
from carve_ros.tools.evaluation.export import export_episode
from carve_ros.tools.evaluation.methods import methods, sweeps
from carve_ros.tools.evaluation.mining import STAGES, mine
from carve_ros.tools.evaluation.stress import run_stress
from carve_ros.tools.evaluation.trial import Trial, run_trial

SCHEMA_VERSION = 1


@dataclass(frozen=True, slots=True)
class Task:
    """One track file, with all that a worker needs."""

    path: Path
    lane_map: LaneMap
    config: Config
    out: Path | None = None
    exports: Sequence[str] = ()
    drivers: int = 0
    profiles: Mapping[str, Config] = field(default_factory=dict)
    """To drive under"""


@dataclass(slots=True)
class Harvest:
    """What came of one track file. With an `error`, none of it counts."""

    path: Path
    trials: list[Trial] = field(default_factory=list)
    funnel: Counter[str] = field(default_factory=Counter)
    tried: list[driving.Tried] = field(default_factory=list)
    error: str | None = None


def _number(path: Path) -> str:
    return path.stem.rpartition("_")[2]


def select_recordings(folder: Path, numbers: Sequence[range] | None) -> list[Path]:
    """The track files below a folder, or those with one of `numbers`."""
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder; give the data set's, or one location's")
    found = find_recordings(folder)
    if not found:
        raise InputError(f"{folder} holds no recorded_trackfiles/LOCATION/vehicle_tracks_NNN.csv")
    chosen = [f for f in found if numbers is None or any(int(_number(f)) in r for r in numbers)]
    if not chosen:
        held = ", ".join(sorted(set(map(_number, found))))
        raise InputError(f"--recordings matches nothing in {folder}, which has {held}")
    return chosen


def load_maps(paths: Sequence[Path]) -> list[LaneMap]:
    """The map of each track file, so that a bad one shows before the work starts."""
    maps: list[LaneMap] = []
    seen: dict[tuple[str, str], Path] = {}
    for path in paths:
        if (file := find_map(path)) is None:
            raise InputError(f"{path} has no map; maps/{path.absolute().parent.name}.osm is needed")
        if (twin := seen.setdefault((file.stem, _number(path)), path)) != path:
            raise InputError(f"{path} and {twin} are the same recording; give a folder with one")
        maps.append(load_map(file))
    return maps


def harvest(task: Task) -> Harvest:
    """Mine one track file, try every method and sweep on its episodes, and drive."""
    warm_up()
    found, location = Harvest(task.path), Path(task.lane_map.path).stem
    everything = methods(task.config) | sweeps(task.config)
    try:
        for case, recording in load_cases(task.path).items():
            number = _number(task.path) + (f"-{case}" if case else "")
            with naming(task.path):
                for episode in mine(recording, task.lane_map, task.config, found.funnel):
                    found.trials.append(run_trial(episode, location, number, everything))
                    if task.out is not None:
                        export_episode(episode, found.trials[-1].name, task.out, task.exports)
                label = f"{location}_{number}"
                found.tried += driving.try_drivers(
                    recording, task.lane_map, label, task.drivers, task.profiles
                )
    except CarveError as error:
        return Harvest(task.path, error=str(error))
    return found


def harvest_all(tasks: Sequence[Task], jobs: int | None) -> Iterator[Harvest]:
    """In the order in which they finish."""
    jobs = min(jobs or cores(), len(tasks))
    if jobs <= 1:
        yield from map(harvest, tasks)
        return
    warm_up()  # Compile once here, so that the workers only load.
    context = multiprocessing.get_context("spawn")
    lifeline, our_end = context.Pipe(duplex=False)
    # Closing our end first stops the workers at once when the user interrupts.
    with lifeline, ProcessPoolExecutor(jobs, context, watch_parent, (lifeline,)) as pool, our_end:
        largest_first = sorted(tasks, key=lambda task: -task.path.stat().st_size)
        try:
            for future in as_completed([pool.submit(harvest, task) for task in largest_first]):
                yield future.result()
        except BrokenProcessPool:
            raise CarveError("a worker died, perhaps for lack of memory; lower --jobs") from None
        pool.shutdown()


def results(harvests: Sequence[Harvest], config: Config) -> dict[str, Any]:
    """The JSON document. The stress sets run here."""
    trials = [trial for found in harvests for trial in found.trials]
    names = list(methods(config))
    document = {
        "schema_version": SCHEMA_VERSION,
        "config_digest": config_digest(config),
        "recordings": sum(found.error is None for found in harvests),
        "errors": [found.error for found in harvests if found.error],
        "funnel": {stage: sum(found.funnel[stage] for found in harvests) for stage in STAGES},
        **metrics.summary(trials, names),
        "sensitivity": {name: metrics.method_metrics(trials, name) for name in sweeps(config)},
        "breakdowns": metrics.breakdowns(trials, names),
        "priority_went_first": metrics.went_first(trials),
        "driving": driving.summary([one for found in harvests for one in found.tried]),
        "integrity": metrics.integrity(trials),
        "stress": run_stress(),
    }
    return document | {"checks": list(checks(document))}
