"""What one cycle of the state machine decides, and what it carried over from earlier cycles."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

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

    def apply(self, scene: Scene) -> Scene:
        """The scene that is certified, from the scene that was observed."""
        agents = scene.agents
        if self.standing:
            state = agents.state.copy()
            state[[name in self.standing for name in agents.ids], 3] = 0.0
            agents = replace(agents, state=state)
        if self.vanished:
            lost = Agents.of(self.vanished)
            agents = Agents(
                [*agents.ids, *lost.ids],
                [*agents.kinds, *lost.kinds],
                np.concatenate([agents.state, lost.state]),
                {**agents.roles, **lost.roles},
                {**agents.paths, **lost.paths},
            )
        return replace(
            scene,
            ego=replace(scene.ego, acceleration=self.ego_acceleration or scene.ego.acceleration),
            agents=agents,
            signals={**scene.signals, **self.signals},
            asked_s_ago=self.asked_s_ago,
            declined=self.declined,
            accelerations={**scene.accelerations, **self.accelerations},
            staying=scene.staying | self.staying,
            halted=scene.halted or self.halted,
        )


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
