"""Repeats the configuration and the map, so that any stretch of a bag has them."""

import math

from carve_ros.errors import MapError
from carve_ros.io.wire import topics
from carve_ros.model.config import Config
from carve_ros.model.lane_map import LaneMap
from carve_ros.nodes.pipeline.configuration import encode_configuration, encode_map
from carve_ros.nodes.pipeline.health import Log
from carve_ros.nodes.pipeline.output import Output
from carve_ros.nodes.pipeline.settings import Settings

_CONFIGURATION_S = 5.0
_MAP_S = 30.0
_MAP_BYTES_PER_S = 100_000
"""A large map comes less often, so that it does not fill the bag."""


class Announcer:
    """It is silent until `start`."""

    def __init__(self, run: str, lane_map: LaneMap | None) -> None:
        self._run, self._map, self._archive = run, lane_map, b""
        self._configuration_due_s = self._map_due_s = math.inf

    def start(self, settings: Settings, log: Log) -> None:
        """Pack the map, and have both due at once."""
        self._configuration_due_s = -math.inf
        if self._map and settings.publish_map:
            try:
                self._archive, self._map_due_s = encode_map(self._map), -math.inf
            except MapError as error:
                log("warning", f"{error}, so it is not published: give the audit the map")

    def configuration(self, now_ns: int, config: Config, settings: Settings) -> Output:
        """The Configuration message."""
        data = encode_configuration(now_ns, self._run, config, settings, self._map)
        return Output(topics.CONFIGURATION, data)

    def due(self, now_ns: int, timer_s: float, config: Config, settings: Settings) -> list[Output]:
        """What to publish now."""
        outputs = []
        if timer_s >= self._configuration_due_s:
            self._configuration_due_s = timer_s + _CONFIGURATION_S
            outputs.append(self.configuration(now_ns, config, settings))
        if timer_s >= self._map_due_s:
            self._map_due_s = timer_s + max(_MAP_S, len(self._archive) / _MAP_BYTES_PER_S)
            outputs.append(Output(topics.MAP, self._archive))
        return outputs
