"""From decoded inputs to scenes. It is pure, and the node and the audit both use it."""

from collections.abc import Mapping
from dataclasses import dataclass

from carve_ros.errors import InputError
from carve_ros.model.config import Config
from carve_ros.model.lane_map import LaneMap
from carve_ros.model.scene import Scene
from carve_ros.pipeline.settings import Settings
from carve_ros.wire.inputs import Input
from carve_ros.wire.topics import InputRole


class StaleInputError(InputError):
    """An input is missing, or is too far in time from the others."""


@dataclass(frozen=True, slots=True, eq=False)
class Observed:
    """The scene of one candidate, before any carryover."""

    scene: Scene
    stamp_ns: int
    stop_lifted: bool = False


class SceneBuilder:
    """The scenes of one candidate message. `inputs` come from `wire.inputs.decode_input`.

    To replay a record, give exactly the inputs that it names, then
    `record.decision.carryover.apply(builder.build(record.candidate_index).scene)`.
    """

    names: list[str]
    """Of the candidates in the message. A message that cannot be read has one, with no name."""

    def __init__(
        self,
        inputs: Mapping[InputRole, Input],
        config: Config,
        settings: Settings,
        lane_map: LaneMap | None = None,
    ) -> None:
        raise NotImplementedError

    def build(self, index: int = 0) -> Observed:
        """The scene of one candidate. Raises StaleInputError, or InputError for invalid input."""
        raise NotImplementedError
