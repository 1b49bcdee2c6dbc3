"""The policies that are compared. All but the last two differ only in their configuration."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from carve_ros.core.operators import NO_EDITS
from carve_ros.io.files.config import load_config
from carve_ros.model.certificate import Certificate, Request, Trajectory
from carve_ros.model.config import Config

_NO_REQUESTS: dict[str, Any] = {"beta_equal": 0.0, "beta_yielding": 0.0}
_GATE = _NO_REQUESTS | NO_EDITS
_AUTOWARE_GAPS = {"time_gap_ego_first_s": 4.0, "time_gap_ego_second_s": 3.0}


class Policy(NamedTuple):
    """How the ego uses the certifier."""

    changes: Mapping[str, Any]
    needs_guard: bool = True
    certifies: bool = True

    def configured(self, config: Config) -> Config:
        """The user's configuration with this policy's changes."""
        return config.model_copy(update=self.changes)

    def orders(self, certificate: Certificate) -> tuple[Trajectory | None, tuple[Request, ...]]:
        """What the ego drives (with none, it brakes) and what the other drivers are asked.

        A guarded request stands while a fallback is still being released, as the cycle assumes.
        """
        if certificate.advice != "fall_back" or (certificate.accepted and not self.needs_guard):
            return certificate.trajectory, certificate.requests
        action = certificate.fallback.action
        requests = certificate.requests if certificate.guarded else ()
        return action.trajectory if action else None, requests

    def falls_back(self, certificate: Certificate) -> bool:
        """Whether the ego drives the fallback."""
        return certificate.advice == "fall_back" if self.needs_guard else not certificate.accepted


POLICIES = {
    "hard_gate": Policy(_GATE),
    "autoware_gate": Policy(_GATE | _AUTOWARE_GAPS),
    "ego_only": Policy(_NO_REQUESTS),
    "carve": Policy({}),
    "carve_conservative": Policy(load_config("conservative").model_dump(exclude_defaults=True)),
    "carve_unguarded": Policy({}, needs_guard=False),
    "ignore_conflicts": Policy({}, certifies=False),
}
