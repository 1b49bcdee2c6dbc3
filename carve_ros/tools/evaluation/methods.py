"""The methods and the sensitivity sweeps. The ablations exist only here, never in the node."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from carve_ros.core.operators import NO_EDITS
from carve_ros.model.config import Config
from carve_ros.model.scene import Role, Scene
from carve_ros.tools.evaluation.mining import Episode


class AlphaOnly(Config):
    """The envelope without beta, so that a priority agent has one too."""

    def envelope_mps(self, role: Role, speed_mps: float) -> float:
        """The kinematic bound alone."""
        return min(self.yield_deceleration_mps2 * self.envelope_horizon_s, abs(speed_mps))


class UniversalYield(Config):
    """Every driver is willing to yield, down to a stop."""

    def envelope_mps(self, role: Role, speed_mps: float) -> float:
        """All of its speed."""
        return abs(speed_mps)

    def weight(self, role: Role) -> float:
        """Everybody weighs as one who must give way."""
        return self.weight_yielding


def _whole(episode: Episode) -> Scene:
    return episode.scene


def _nobody_to_ask(episode: Episode) -> Scene:
    return replace(episode.scene, declined=frozenset(episode.scene.agents.ids))


def _pair(episode: Episode) -> Scene:
    agents = episode.scene.agents
    return replace(episode.scene, agents=agents.take([agents.ids.index(episode.agent.id)]))


class Method(NamedTuple):
    """One way to call `certify` on an episode."""

    config: Config
    solver: str = "greedy"
    scene: Callable[[Episode], Scene] = _whole


VERIFIED = ("ego_only_greedy", "ego_only_exact", "no_elicit", "carve_greedy", "carve_exact")
"""The methods that repair and keep right of way, so that the verifier must agree with them"""


def methods(config: Config) -> dict[str, Method]:
    """The paper's comparison, in the order of its table."""
    ego_only = config.model_copy(update={"beta_equal": 0.0, "beta_yielding": 0.0})
    return {
        "hard_prune": Method(config.model_copy(update=NO_EDITS), scene=_nobody_to_ask),
        "ego_only_greedy": Method(ego_only),
        "ego_only_exact": Method(ego_only, "exact"),
        "universal_yield": Method(UniversalYield(**config.model_dump())),
        "alpha_only": Method(AlphaOnly(**config.model_dump())),
        "no_elicit": Method(config, scene=_nobody_to_ask),
        "carve_greedy": Method(config),
        "carve_exact": Method(config, "exact"),
    }


def sweeps(config: Config) -> dict[str, Method]:
    """`carve_greedy` with one family of settings changed at a time."""

    def changed(**values: float) -> Method:
        return Method(config.model_copy(update=values))

    def scaled(factor: float, *names: str) -> Method:
        return changed(**{name: factor * getattr(config, name) for name in names})

    ego_units = ("slow_unit_mps", "wait_unit_s", "speed_up_unit_mps")
    gaps = ("time_gap_ego_first_s", "time_gap_ego_second_s")
    return {
        "beta_strict": changed(beta_equal=0.25, beta_yielding=0.5),
        "beta_permissive": changed(beta_equal=0.75, beta_yielding=1.0),
        "ego_cost_doubled": scaled(0.5, *ego_units),
        "agent_cost_halved": scaled(2.0, "yield_unit_mps"),
        "agent_cost_doubled": scaled(0.5, "yield_unit_mps"),
        "gap_halved": scaled(0.5, *gaps),
        "gap_doubled": scaled(2.0, *gaps),
        "braking_2_mps2": changed(yield_deceleration_mps2=2.0),
        "braking_4_mps2": changed(yield_deceleration_mps2=4.0),
        "pair_only": Method(config, scene=_pair),
    }
