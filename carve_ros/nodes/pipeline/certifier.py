"""The certifier node without ROS. Hand it raw inputs, and publish the raw outputs it gives."""

import math
import secrets
import time
from collections.abc import Callable, Iterator
from typing import Any

from carve_ros.errors import ConfigError, MapError, StaleInputError
from carve_ros.io.wire import topics
from carve_ros.io.wire.autoware_inputs import MAX_CANDIDATES
from carve_ros.io.wire.inputs import decode_input
from carve_ros.io.wire.markers import encode_markers
from carve_ros.io.wire.records import CycleId, Record
from carve_ros.io.wire.topics import InputRole, Topic
from carve_ros.model.config import Config
from carve_ros.model.decision import Decision
from carve_ros.model.lane_map import LaneMap
from carve_ros.nodes.autoware.velocity_limit import VelocityLimiter, limit_for
from carve_ros.nodes.pipeline import warm_up
from carve_ros.nodes.pipeline.budget import Budget
from carve_ros.nodes.pipeline.configuration import encode_configuration, encode_map
from carve_ros.nodes.pipeline.health import Health, Log
from carve_ros.nodes.pipeline.inbox import JUMP_NS, Inbox, Waiting
from carve_ros.nodes.pipeline.markers import markers_of
from carve_ros.nodes.pipeline.output import Output, outputs_of
from carve_ros.nodes.pipeline.scenes import SceneBuilder, check_age
from carve_ros.nodes.pipeline.settings import FIXED_AT_START, Settings, settings_digest
from carve_ros.nodes.pipeline.streams import Stream
from carve_ros.runtime.cycle import Cycle
from carve_ros.runtime.refusal import describe
from carve_ros.runtime.supervisor import State

__all__ = ["Output", "Pipeline"]

_DIAGNOSTICS_S = 1.0


class Pipeline:
    """Use from one thread: `warm_up`, publish `start()`, then `receive` every message of
    `settings.input_topics()`, publish `step()` once no more messages wait, publish `tick()` about
    ten times a second of wall time, and publish `stop()` at the end.

    `clock` is the node's time in nanoseconds (simulated or not), `timer` a steady one in seconds.
    `listening(topic)` says whether anyone subscribes; markers are built only then.
    `log(level, text)` gets each problem, though not at every cycle.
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
        log: Log = lambda level, text: None,
    ) -> None:
        _check_lifting(settings, lane_map)
        self._config, self._settings, self._map = config, settings, lane_map
        self._clock, self._timer, self._listening, self._log = clock, timer, listening, log
        self._types = {role: topic.type for role, topic in settings.input_topics().items()}
        self._inbox, self._health = Inbox(list(self._types)), Health(log)
        self._limiter = VelocityLimiter()
        self._streams: dict[str, Stream] = {}
        self._id = CycleId(secrets.token_hex(4), 0)
        self._skips_reported = 0
        self._latest_ns = 0
        self._quiet_until_s = timer() + config.input_timeout_s
        self._diagnosed_s = -math.inf

    def warm_up(self) -> None:
        """Compile and load everything that a cycle uses, the method included."""
        warm_up.warm_up(self._config, self._settings, self._map)

    def start(self) -> list[Output]:
        """The configuration, the map and the clearing of a velocity limit from an earlier run."""
        outputs = [*self.stop(), self._configuration()]
        if self._map and self._settings.publish_map:
            try:
                outputs.append(Output(topics.MAP, encode_map(self._map)))
            except MapError as error:
                self._log("warning", f"{error}, so it is not published: give the audit the map")
        self._quiet_until_s = self._timer() + self._config.input_timeout_s
        return outputs

    def reconfigure(self, config: Config, settings: Settings) -> list[Output]:
        """Go on with other values. Raises ConfigError for a change to one of `FIXED_AT_START`."""
        for name in sorted(FIXED_AT_START):
            if getattr(settings, name) != getattr(self._settings, name):
                raise ConfigError(f"{name} cannot change while the certifier runs")
        _check_lifting(settings, self._map)
        self._config, self._settings = config, settings
        for stream in self._streams.values():
            stream.cycle.reconfigure(config, settings.solver)
        return [self._configuration()]

    def receive(self, role: InputRole, data: bytes) -> None:
        """Take in one raw message. A candidate replaces one that still waits, which is counted."""
        arrived_s, now_ns = self._timer(), self._now_ns()
        self._inbox.put(decode_input(self._types[role], data), now_ns, arrived_s)

    def step(self) -> Iterator[Output]:
        """Certify the waiting candidates, if any. Publish each output as it comes."""
        served = 0
        while waiting := self._inbox.take_candidate():
            now_ns = self._now_ns()
            inputs = {"candidate": waiting.input, **self._inbox.surroundings(now_ns, self._config)}
            builder = SceneBuilder(inputs, self._config, self._settings, self._map)
            names = builder.names if builder.candidates else list(self._streams) or [""]
            self._renew_streams(names, now_ns)
            for index, name in enumerate(names):
                served += 1
                about = {
                    "inputs": tuple(received.name for received in inputs.values()),
                    "candidate_index": index if builder.candidates else 0,
                    "budget_ms": served * self._config.latency_budget_ms,
                }
                yield from self._certify(builder, name, waiting, about)
        if served:
            yield from self._after_decisions()

    def tick(self) -> list[Output]:
        """Refusals for inputs that have stopped or never came, and diagnostics once a second."""
        now_ns, timer_s, outputs = self._now_ns(), self._timer(), []
        stamps_ns = self._inbox.stamps_ns
        try:
            if timer_s >= self._quiet_until_s or self._advising():
                self._inbox.check_fresh(now_ns, timer_s, self._config)
                newest_ns = stamps_ns.get("candidate", now_ns)
                check_age("last candidate", newest_ns, "the node's clock", now_ns, self._config)
        except StaleInputError as error:
            if not self._streams:
                self._streams[""] = self._new_stream()
            for name, stream in self._streams.items():
                decision = stream.cycle.refuse(now_ns * 1e-9, *describe(error))
                outputs += self._publish(name, now_ns, decision, {})
            outputs += self._after_decisions()
        if timer_s - self._diagnosed_s >= _DIAGNOSTICS_S:
            self._diagnosed_s = timer_s
            ages = {role: stamps_ns.get(role) for role in self._types}
            data = self._health.diagnostics(now_ns, ages, self._inbox.skipped, self._config)
            outputs.append(Output(topics.DIAGNOSTICS, data))
        return outputs

    def stop(self) -> list[Output]:
        """The clearing of our velocity limit."""
        return self._limiter.clear(self._clock()) if self._settings.velocity_limit else []

    def _configuration(self) -> Output:
        values = (self._id.run, self._config, self._settings, self._map)
        return Output(topics.CONFIGURATION, encode_configuration(self._clock(), *values))

    def _now_ns(self) -> int:
        now_ns = self._clock()
        if now_ns < self._latest_ns - JUMP_NS:
            back_s = (self._latest_ns - now_ns) * 1e-9
            self._log("warning", f"the clock jumped back by {back_s:.1f} s, so the state is reset")
            self._streams.clear()
            self._inbox.forget_after(now_ns)
            self._latest_ns = now_ns
            self._quiet_until_s = self._timer() + self._config.input_timeout_s
        self._latest_ns = max(self._latest_ns, now_ns)
        return now_ns

    def _advising(self) -> bool:
        """Whether some candidate's last word was anything but a refusal for stale input."""
        return any(s.cycle.supervisor.state is not State.STALE for s in self._streams.values())

    def _new_stream(self) -> Stream:
        return Stream(Cycle(self._config, self._settings.solver))

    def _renew_streams(self, names: list[str], now_ns: int) -> None:
        """Have a stream for each name, and forget those that are no longer proposed."""
        for name in names:
            stream = self._streams.pop(name, None) or self._new_stream()
            self._streams[name], stream.seen_ns = stream, now_ns
        for name, stream in list(self._streams.items())[: -len(names)]:
            silent = (now_ns - stream.seen_ns) * 1e-9 > self._config.input_timeout_s
            if silent or len(self._streams) > MAX_CANDIDATES:
                del self._streams[name]
            elif self._settings.candidate_type != topics.CANDIDATE_TYPE:
                stream.limit = stream.drawn = None  # Autoware's message holds all that is proposed.

    def _certify(
        self, builder: SceneBuilder, name: str, waiting: Waiting, about: dict[str, Any]
    ) -> list[Output]:
        stream, index, config = self._streams[name], about["candidate_index"], self._config
        budget = Budget(self._timer, waiting.arrived_s, about["budget_ms"])
        stamp_ns = now_ns = self._clock()
        fresh = False
        try:
            if builder.candidates:
                proposed_ns = builder.candidates[index].stamp_ns
                check_age("candidate", proposed_ns, "the node's clock", now_ns, config)
                stamp_ns, fresh = proposed_ns, True
                self._inbox.check_fresh(now_ns, waiting.arrived_s, config)
            observed = builder.build(index, check=False)
            decision = stream.cycle.step(stamp_ns * 1e-9, observed.scene, budget.remaining_s)
            stream.course = observed.course
            known = {"latency_ms": budget.used_ms, "stop_lifted": observed.stop_lifted}
            outputs = self._publish(name, stamp_ns, decision, about | known)
        except Exception as error:  # Whatever went wrong, the vehicle must hear of it.
            ego, course = builder.ego_alone(index) if fresh else (None, None)
            stream.course = course or stream.course
            decision = stream.cycle.refuse(stamp_ns * 1e-9, *describe(error), ego)
            latency_ms = (self._timer() - waiting.arrived_s) * 1e3
            return self._publish(name, stamp_ns, decision, about | {"latency_ms": latency_ms})
        if decision.certificate.category != "invalid_input":
            stream.drawn = (decision, observed)
        return outputs

    def _publish(
        self, name: str, stamp_ns: int, decision: Decision, about: dict[str, Any]
    ) -> list[Output]:
        stream, settings = self._streams[name], self._settings
        record = Record(
            *(self._id, stamp_ns, settings.map_frame, decision),
            candidate=name,
            skipped=self._inbox.skipped - self._skips_reported,
            settings_digest=settings_digest(settings),
            map_digest=self._map.digest if self._map else "",
            **({"budget_ms": self._config.latency_budget_ms} | about),
        )
        outputs = outputs_of(record, settings, stream.course)
        if settings.velocity_limit:
            stream.limit = limit_for(decision.certificate, self._config)
        timer_s = self._timer()
        if stream.cycle.supervisor.state is State.STALE:
            self._quiet_until_s = timer_s + self._config.input_timeout_s
        self._id = self._id._replace(sequence=self._id.sequence + 1)
        self._skips_reported = self._inbox.skipped
        stream.drawn = None
        self._health.note(record, timer_s)
        return outputs

    def _after_decisions(self) -> Iterator[Output]:
        config, now_ns = self._config, self._clock()
        if self._settings.velocity_limit:
            limits = (stream.limit for stream in self._streams.values())
            yield from self._limiter.update(limits, now_ns, config)
        if self._listening(topics.MARKERS):
            try:
                drawn = [stream.drawn for stream in self._streams.values() if stream.drawn]
                markers = [marker for pair in drawn for marker in markers_of(*pair, config)]
            except Exception as error:  # A picture must not end the certifier.
                self._log("warning", f"no markers: {describe(error)[1]}")
                markers = []
            frame, lifetime_s = self._settings.map_frame, config.input_timeout_s
            yield Output(topics.MARKERS, encode_markers(now_ns, frame, markers, lifetime_s))


def _check_lifting(settings: Settings, lane_map: LaneMap | None) -> None:
    if settings.lift_stops and lane_map is None:
        raise ConfigError("lift_stops needs a map, to tell stops for signals and signs from others")
    if settings.lift_stops and settings.candidate_type == topics.CANDIDATE_TYPE:
        raise ConfigError("lift_stops needs one of Autoware's types as candidate_type")
