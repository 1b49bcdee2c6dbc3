"""What one cycle of the state machine decides, and what it carried over from earlier cycles."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from carve_ros.model.arrays import Floats
from carve_ros.model.certificate import Certificate
from carve_ros.model.scene import Agent, Agents, Scene

RequestState = Literal["pending", "observed", "not_observed"]


@dataclass(frozen=True, slots=True)
class Carryover:
    """All that earlier cycles add to a scene. With it, one cycle can be replayed by itself."""

    asked_s_ago: Mapping[str, float] = field(default_factory=dict)
    declined: frozenset[str] = frozenset()
    vanished: tuple[Agent, ...] = ()
    """Agents in conflict whose track was just lost, moved on at their last speed."""
    standing: frozenset[str] = frozenset()
    """Vehicles whose measured speed is only noise, and counts as zero."""
    signals: Mapping[int, frozenset[str]] = field(default_factory=dict)
    """The lamps that count in place of those seen now, as a red that has not yet turned green."""
    accelerations: Mapping[str, float] = field(default_factory=dict)
    staying: frozenset[str] = frozenset()
    halted: bool = False
    ego_acceleration: float = 0.0
    """As measured, or else from the ego's last speeds"""
    motions: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """The yaw and the speed that an agent's earlier places show, where its tracker's do not hold"""

    def agents(self, seen: Agents) -> Agents:
        """The agents that are certified, from those that were observed."""
        if self.standing or self.motions:
            state = seen.state.copy()
            for row, name in enumerate(seen.ids):
                if name in self.motions:
                    state[row, 2:] = _moving(state[row], self.motions[name])
                elif name in self.standing:
                    state[row, 3] = 0.0
            seen = replace(seen, state=state)
        if not self.vanished:
            return seen
        lost = Agents.of(self.vanished)
        return Agents(
            [*seen.ids, *lost.ids],
            [*seen.kinds, *lost.kinds],
            np.concatenate([seen.state, lost.state]),
            {**seen.roles, **lost.roles},
            {**seen.paths, **lost.paths},
        )

    def apply(self, scene: Scene) -> Scene:
        """The scene that is certified, from the scene that was observed."""
        return replace(
            scene,
            ego=replace(scene.ego, acceleration=self.ego_acceleration or scene.ego.acceleration),
            agents=self.agents(scene.agents),
            signals={**scene.signals, **self.signals},
            asked_s_ago=self.asked_s_ago,
            declined=self.declined,
            accelerations={**scene.accelerations, **self.accelerations},
            staying=scene.staying | self.staying,
            halted=scene.halted or self.halted,
        )


def _moving(seen: Floats, motion: tuple[float, float]) -> tuple[float, float, float, float]:
    """A box that is found to move turns that way, and grows to hold the box that was seen."""
    yaw, speed, length, width = seen[2:].tolist()
    if abs(motion[1] - speed) < 1e-3:
        return *motion, length, width
    cos, sin = abs(math.cos(motion[0] - yaw)), abs(math.sin(motion[0] - yaw))
    return *motion, length * cos + width * sin, length * sin + width * cos


@dataclass(frozen=True, slots=True, eq=False)
class Decision:
    """One cycle's outcome. The certificate's advice is final, and may be more careful than that of
    `certify` alone. While the fallback is active, the vehicle does `certificate.fallback.action`.
    """

    certificate: Certificate
    reason: str
    """Why the fallback is active; empty if it is not."""
    request_states: Mapping[str, RequestState]
    carryover: Carryover

    @property
    def fallback_active(self) -> bool:
        """Whether the vehicle should be falling back now."""
        return self.certificate.advice == "fall_back"
