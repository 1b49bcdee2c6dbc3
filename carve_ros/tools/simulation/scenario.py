"""What a seed stands for. Every policy meets the same scenario, drivers and sensor faults."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from carve_ros.tools.simulation.junctions import JUNCTIONS, Route

STEP_S = 0.1
WARM_UP_S = 25.0
LIMIT_S = 60.0
"""A run ends after this long, wherever the ego is."""
TRAFFIC_S = 240.0
FLOWS = {"light": 0.4, "heavy": 1.0}
COMPLIANCE = (0.0, 0.5, 1.0)
_HEEDLESS_SHARE = 0.3


class Driver(NamedTuple):
    """Another vehicle. Its id in SUMO is its index."""

    depart_s: float
    route: Route
    complies: bool
    heedless: bool
    """Does not brake for the ego at a junction"""


@dataclass(frozen=True, slots=True)
class Scenario:
    """The conditions of one seed."""

    seed: int
    junction: str
    flow: str
    approach: str
    route: Route
    compliance: float
    heedless_share: float
    noisy: bool

    @classmethod
    def of(cls, seed: int) -> "Scenario":
        """Any 24 seeds in a row have each junction at each flow and each rate of compliance."""
        rng, name = np.random.default_rng([seed, 0]), list(JUNCTIONS)[seed % 4]
        approaches = JUNCTIONS[name].approaches
        approach = list(approaches)[rng.integers(len(approaches))]
        route = approaches[approach][rng.integers(len(approaches[approach]))]
        heedless, noisy = (rng.random(2) < 0.5).tolist()
        flow, compliance = list(FLOWS)[seed // 4 % 2], COMPLIANCE[seed % 3]
        return cls(seed, name, flow, approach, route, compliance, _HEEDLESS_SHARE * heedless, noisy)

    def drivers(self) -> list[Driver]:
        """Poisson arrivals, in the order of time."""
        rng, traffic = np.random.default_rng([self.seed, 1]), JUNCTIONS[self.junction].traffic
        routes, per_s = list(traffic), np.array(list(traffic.values())) * FLOWS[self.flow] / 3600
        count = rng.poisson(per_s.sum() * TRAFFIC_S)
        times = np.sort(rng.uniform(0, TRAFFIC_S, count)).tolist()
        picks = rng.choice(len(routes), count, p=per_s / per_s.sum())
        traits = (rng.random((count, 2)) < (self.compliance, self.heedless_share)).tolist()
        return [Driver(t, routes[i], *two) for t, i, two in zip(times, picks, traits, strict=True)]
