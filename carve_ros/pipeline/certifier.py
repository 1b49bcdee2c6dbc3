"""The certifier node without ROS. Hand it raw inputs, and publish the raw outputs it gives."""

import time
from collections.abc import Callable, Iterator
from typing import Literal, NamedTuple

from carve_ros.model.config import Config
from carve_ros.model.lane_map import LaneMap
from carve_ros.pipeline.settings import Settings
from carve_ros.wire.topics import InputRole, Topic


class Output(NamedTuple):
    """A serialized message to publish. The topic is one of `Settings.output_topics()`."""

    topic: Topic
    data: bytes


class Pipeline:
    """Use from one thread: `warm_up`, publish `start()`, then `receive` every message of
    `settings.input_topics()`, publish `step()` once no more messages wait, publish `tick()` about
    ten times a second of wall time, and publish `stop()` at the end.

    `clock` is the node's time in nanoseconds (simulated or not), `timer` a steady one in seconds.
    `listening(topic)` says whether anyone subscribes; markers are built only then.
    `log(level, text)` gets each change of health once.
    """

    def __init__(
        self,
        config: Config,
        settings: Settings,
        lane_map: LaneMap | None = None,
        *,
        clock: Callable[[], int],
        timer: Callable[[], float] = time.perf_counter,
        listening: Callable[[Topic], bool] = lambda topic: False,
        log: Callable[[Literal["info", "warning", "error"], str], None] = lambda level, text: None,
    ) -> None:
        raise NotImplementedError

    def warm_up(self) -> None:
        """Compile and load everything that a cycle uses, the method included."""
        raise NotImplementedError

    def start(self) -> list[Output]:
        """The configuration, the map, and the clearing of a velocity limit left by an earlier run."""
        raise NotImplementedError

    def reconfigure(self, config: Config, settings: Settings) -> list[Output]:
        """Go on with other values. Raises ConfigError for a change to one of `FIXED_AT_START`."""
        raise NotImplementedError

    def receive(self, role: InputRole, data: bytes) -> None:
        """Take in one raw message. A candidate replaces one that still waits, which is counted."""
        raise NotImplementedError

    def step(self) -> Iterator[Output]:
        """Certify the waiting candidates, if any. Publish each output as it comes."""
        raise NotImplementedError

    def tick(self) -> list[Output]:
        """Refusals for inputs that have stopped or never came, and diagnostics once a second."""
        raise NotImplementedError

    def stop(self) -> list[Output]:
        """The clearing of our velocity limit."""
        raise NotImplementedError
