"""Keeps the latency budget in a crowd, where a single step of a cycle may outlast it.

A safe answer is made first, from the few agents that can be at the ego soonest. The whole scene is
then certified on a second thread, which is given up when the budget is spent.
"""

from collections.abc import Callable
from concurrent import futures
from dataclasses import replace
from typing import TypeVar

import numpy as np

from carve_ros.model.config import Config
from carve_ros.model.scene import Scene
from carve_ros.model.vehicle import Vehicle

CROWD = 128
"""More agents than this are a crowd."""
_SOONEST = 32
_PLACES = 8
_SLOWEST_MPS = 1.0
_WORKER = futures.ThreadPoolExecutor(1, "carve-cycle")

T = TypeVar("T")


class Late(Exception):
    """The budget was spent before the work was done."""


def soonest(scene: Scene, config: Config) -> Scene:
    """With only the agents that can be first on the stretch in which the ego stops gently."""
    ego, state = scene.ego, scene.agents.state
    path, stop_m = ego.x + 1j * ego.y, Vehicle.at_start(config, ego).comfortable_m
    along_m = np.append(0.0, np.abs(np.diff(path)).cumsum())
    places = np.interp(np.linspace(0.0, stop_m + ego.length, _PLACES), along_m, path)
    apart_m = np.abs((state[:, 0] + 1j * state[:, 1])[:, None] - places).min(axis=1)
    apart_m -= (np.hypot(state[:, 4], state[:, 5]) + stop_m / _PLACES + ego.width) / 2
    time_s = apart_m / np.maximum(np.abs(state[:, 3]), _SLOWEST_MPS)
    return replace(scene, agents=scene.agents.take(np.argsort(time_s, kind="stable")[:_SOONEST]))


def in_time(work: Callable[[Callable[[], None]], T], remaining_s: Callable[[], float]) -> T:
    """The result of `work`, or `Late`. The work may go on unseen, so it must change nothing.

    It is handed a function to call between its steps, which ends it once it is given up.
    """
    given_up = False

    def between_steps() -> None:
        if given_up:
            raise Late

    if (left_s := remaining_s()) > 0:
        job = _WORKER.submit(work, between_steps)
        if futures.wait([job], left_s).done:
            return job.result()
        given_up = True
        job.cancel()
    raise Late
