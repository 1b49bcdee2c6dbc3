"""Runs the policies on a range of seeds, in this process or in several."""

import multiprocessing
import signal
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, replace

from carve_ros.core.certify import warm_up
from carve_ros.errors import CarveError
from carve_ros.model.config import Config
from carve_ros.tools.simulation.drive import burden_without_ego, drive
from carve_ros.tools.simulation.measures import Burden, Result
from carve_ros.tools.simulation.network import Site
from carve_ros.tools.simulation.scenario import Scenario


@dataclass(frozen=True, slots=True)
class Trials:
    """What all seeds have in common."""

    sites: Mapping[str, Site]
    policies: Sequence[str]
    config: Config

    def of_seed(self, seed: int) -> list[Result]:
        """A result for each policy, with the burden that the ego added."""
        scenario = Scenario.of(seed)
        site = self.sites[scenario.junction]
        results = [drive(scenario, site, policy, self.config) for policy in self.policies]
        return imposed(results, site)

    def run(self, seeds: Sequence[int], jobs: int) -> Iterator[list[Result]]:
        """Each seed's results, in order. They do not depend on `jobs`."""
        if jobs == 1:
            yield from map(self.of_seed, seeds)
            return
        warm_up()
        pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _adopt, (self,))
        try:
            yield from pool.map(_of_seed, seeds)
        except BrokenProcessPool:
            raise CarveError("a worker was killed; try fewer --jobs") from None
        finally:
            pool.shutdown(cancel_futures=True)


def imposed(results: Sequence[Result], site: Site) -> list[Result]:
    """Runs of one seed, less what the others bear in the same time when there is no ego."""
    anyway = burden_without_ego(results[0].scenario, site, max(r.steps for r in results))
    return [replace(r, burden=Burden(*(r.burden - anyway[r.steps]).tolist())) for r in results]


_worker: list[Trials] = []


def _adopt(trials: Trials) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _worker.append(trials)


def _of_seed(seed: int) -> list[Result]:
    return _worker[0].of_seed(seed)
