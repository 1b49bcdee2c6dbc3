"""The certifier node. The pipeline decides; this file only moves bytes and parameters."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from pydantic import BaseModel, Field
from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor

from carve_ros.errors import CarveError, ConfigError
from carve_ros.io.files.config import load_config
from carve_ros.io.maps.load import load_map
from carve_ros.io.wire import topics
from carve_ros.io.wire.topics import InputRole
from carve_ros.model.config import Config
from carve_ros.nodes import parameters, ros
from carve_ros.nodes.interrupt import Interrupt
from carve_ros.nodes.memory import settle
from carve_ros.nodes.pipeline.certifier import Output, Pipeline
from carve_ros.nodes.pipeline.settings import FIXED_AT_START, Settings

TICK_S = 0.1
GRAPH_CHECK_S = 2.0
_EXTRAS = {"planning_factors": topics.OUR_FACTORS, "operation_mode": topics.OPERATION_MODE}
"""Settings whose message types an older Autoware lacks, and which the certifier can do without"""


class Files(BaseModel):
    """The parameters that name files, which are read once."""

    map: str = Field(default="", description="Lanelet2 .osm file; empty for no map")
    config: str = Field(
        default="default", description="Profile or file that gives the method's initial values"
    )


class Certifier:
    """Connects a pipeline to a node."""

    def __init__(self, node: Any) -> None:
        self._node, self._log = node, partial(ros.log, node)
        given = parameters.take_given(node, Files, Config, Settings)
        files = parameters.updated(Files(), given)
        self._config = parameters.updated(load_config(files.config or None), given)
        self._settings = self._as_installed(parameters.updated(Settings(), given))
        parameters.declare(node, files, read_only=Files.model_fields)
        parameters.declare(node, self._config)
        parameters.declare(node, self._settings, read_only=FIXED_AT_START)
        for topic in self._settings.input_topics().values():
            ros.message_class(topic.type)  # A missing package is named before the long warm-up.
        self._publishers = {t: ros.advertise(node, t) for t in self._settings.output_topics()}
        self._subscriptions: dict[InputRole, Any] = {}
        self._reported: set[str] = set()
        lane_map = load_map(files.map) if files.map else None
        for warning in lane_map.warnings if lane_map else ():
            self._log("warning", f"map: {warning}")
        clock = node.get_clock()
        self._pipeline = Pipeline(
            self._config,
            self._settings,
            lane_map,
            clock=lambda: int(clock.now().nanoseconds),
            listening=lambda topic: bool(self._publishers[topic].get_subscription_count()),
            log=self._log,
        )

    def _as_installed(self, settings: Settings) -> Settings:
        for name, topic in _EXTRAS.items():
            try:
                if getattr(settings, name):
                    ros.message_class(topic.type)
            except ConfigError as error:
                self._log("warning", f"{name} is turned off: {error}")
                settings = settings.model_copy(update={name: False})
        return settings

    def start(self) -> None:
        """Warm up, and only then take input."""
        self._log("info", "warming up (the first start compiles the kernels, which takes a while)")
        self._pipeline.warm_up()
        settle()
        self._publish(self._pipeline.start())
        self._node.add_on_set_parameters_callback(self._reconfigure)
        for role, topic in self._settings.input_topics().items():
            self._subscriptions[role] = ros.subscribe(self._node, topic, partial(self._serve, role))
        if "odometry" in self._subscriptions:
            ros.subscribe(self._node, topics.ACCELERATION, self._pipeline.receive_acceleration)
        if self._settings.operation_mode:
            ros.subscribe(self._node, topics.OPERATION_MODE, self._pipeline.receive_mode)
        steady = Clock(clock_type=ClockType.STEADY_TIME)  # Goes on when simulated time stands.
        self._node.create_timer(TICK_S, self._tick, clock=steady)
        self._node.create_timer(GRAPH_CHECK_S, self._check_types, clock=steady)
        names = ", ".join(s.topic_name for s in self._subscriptions.values())
        self._log("info", f"ready; listening on {names}")

    def stop(self) -> None:
        """Leave a stop in the gate or withdraw our velocity limit, and see that it arrives."""
        outputs = self._pipeline.stop()
        self._publish(outputs)
        ros.flush((self._publishers[output.topic] for output in outputs), timeout_s=4.0)

    def _serve(self, role: InputRole, data: bytes) -> None:
        self._pipeline.receive(role, data)
        if role == "candidate":
            self._catch_up()

    def _catch_up(self) -> None:
        """Take in all that waits, so that the newest candidate meets the newest objects."""
        for role, subscription in self._subscriptions.items():
            for data in ros.waiting(subscription):
                self._pipeline.receive(role, data)
        self._publish(self._pipeline.step())

    def _tick(self) -> None:
        self._catch_up()
        self._publish(self._pipeline.tick())

    def _publish(self, outputs: Iterable[Output]) -> None:
        for topic, data in outputs:
            self._publishers[topic].publish(data)

    def _reconfigure(self, changes: list[Any]) -> Any:
        values = {change.name: change.value for change in changes}
        try:
            config = parameters.updated(self._config, values)
            settings = parameters.updated(self._settings, values)
            if (config, settings) != (self._config, self._settings):
                self._publish(self._pipeline.reconfigure(config, settings))
        except CarveError as error:
            self._log("warning", f"{error}; the old value stays")
            return SetParametersResult(successful=False, reason=str(error))
        self._config, self._settings = config, settings
        return SetParametersResult(successful=True)

    def _check_types(self) -> None:
        """DDS says nothing of a publisher of another type: it just never connects."""
        for role, topic in self._settings.input_topics().items():
            name = self._subscriptions[role].topic_name
            for publisher in self._node.get_publishers_info_by_topic(name):
                problem = f"{name} is published as {publisher.topic_type}, not as {topic.type}"
                if publisher.topic_type != topic.type and problem not in self._reported:
                    self._reported.add(problem)
                    settable = f"{role}_type" in Settings.model_fields
                    remedy = f"; set the parameter {role}_type" * settable
                    self._log("error", problem + remedy)


def run(interrupt: Interrupt) -> int:
    """Certify until told to stop."""
    with ros.open_node("carve_certifier") as node:
        certifier = Certifier(node)
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        try:
            certifier.start()
            with interrupt.deferred():
                while not interrupt.requested:
                    executor.spin_once()
        finally:
            certifier.stop()
    return 0
