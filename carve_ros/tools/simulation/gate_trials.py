"""Many runs through the gate, and their figures. Runs at one junction share one certifier."""

import multiprocessing
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from pathlib import Path
from typing import Any, NamedTuple

from carve_ros.errors import CarveError
from carve_ros.io.wire import topics
from carve_ros.model.config import Config
from carve_ros.tools.simulation.drive import Watcher, drive
from carve_ros.tools.simulation.gate_loop import GateLoop
from carve_ros.tools.simulation.live import linked
from carve_ros.tools.simulation.measures import Result
from carve_ros.tools.simulation.network import Site, build_site
from carve_ros.tools.simulation.scenario import Scenario
from carve_ros.tools.simulation.stand_in import SETTINGS

NOT_AUTOWARE = (
    "This is not a real Autoware: planner, perception, controller and validator are stand-ins."
)
_ENDINGS = ("arrived", "collision", "deadlock", "unfinished")


class GateRun(NamedTuple):
    """A run's result, with the counts and faults of its `GateLoop`."""

    result: Result
    counts: Counter[str]
    faults: Counter[str]


def run(
    seeds: Sequence[int], config: Config, scratch: Path, jobs: int, watcher: Watcher | None = None
) -> Iterator[GateRun]:
    """Junction by junction. The results do not depend on `jobs`."""
    batches: dict[str, list[Scenario]] = {}
    for scenario in map(Scenario.of, seeds):
        batches.setdefault(scenario.junction, []).append(scenario)
    tasks = [(build_site(name, scratch), batch, config) for name, batch in batches.items()]
    if min(jobs, len(tasks)) == 1:
        for task in tasks:
            yield from _at_junction(*task, watcher)
        return
    pool = ProcessPoolExecutor(min(jobs, len(tasks)), multiprocessing.get_context("spawn"))
    try:
        for runs in pool.map(_all_at_junction, tasks):
            yield from runs
    except BrokenProcessPool:
        raise CarveError("a worker was killed; try fewer --jobs") from None
    finally:
        pool.shutdown(cancel_futures=True)


def _at_junction(
    site: Site, scenarios: Sequence[Scenario], config: Config, watcher: Watcher | None = None
) -> Iterator[GateRun]:
    with linked(site, config, SETTINGS, [topics.GATE]) as link:
        for scenario in scenarios:
            loop = GateLoop(link, site.itineraries[scenario.route], scenario.seed)
            result = drive(scenario, site, "carve", config, certifier=loop, watcher=watcher)
            yield GateRun(result, loop.counts, loop.faults)


def _all_at_junction(task: tuple[Site, Sequence[Scenario], Config]) -> list[GateRun]:
    return list(_at_junction(*task))


def figures(runs: Sequence[GateRun]) -> dict[str, Any]:
    """Plain values, for JSON."""
    endings = Counter[str](run.result.ending for run in runs)
    counts = sum((run.counts for run in runs), Counter[str]())
    delays = [run.result.delay_s for run in runs if run.result.ending == "arrived"]
    return {
        "note": NOT_AUTOWARE,
        "runs": len(runs),
        "endings": {ending: endings[ending] for ending in _ENDINGS},
        "mean_delay_s": round(sum(delays) / len(delays), 2) if delays else None,
        **{name: counts[name] for name in ("outputs", "changed", "unverified", "refused")},
        "broken_limits": dict(sum((run.faults for run in runs), Counter[str]())),
        "failures": [
            {
                "seed": result.scenario.seed,
                "ending": result.ending,
                "cause": f"{result.cause}: {result.detail}" if result.cause else "",
                "broken_limits": dict(faults),
            }
            for result, _, faults in sorted(runs, key=lambda run: run.result.scenario.seed)
            if faults or result.ending != "arrived"
        ],
    }


def overview(values: dict[str, Any]) -> str:
    """The figures as text."""

    def listed(counts: dict[str, int]) -> str:
        return ", ".join(f"{count} {name}" for name, count in counts.items()) or "none"

    delay = "none did" if values["mean_delay_s"] is None else f"{values['mean_delay_s']} s"
    return "\n".join(
        [
            f"{values['runs']} runs through the gate: {listed(values['endings'])}",
            f"mean delay of those that arrived: {delay}",
            f"{values['outputs']} outputs: {values['changed']} with other speeds than planned, "
            f"{values['unverified']} unverified, {values['refused']} on refused input",
            f"broken limits: {listed(values['broken_limits'])}",
            *(
                f"seed {f['seed']}: {f['ending']} ({f['cause'] or listed(f['broken_limits'])})"
                for f in values["failures"]
            ),
            values["note"],
        ]
    )
