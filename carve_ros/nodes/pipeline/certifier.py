"""The certifier node without ROS. Hand it raw inputs, and publish the raw outputs it gives."""

import math
import secrets
import time
from collections.abc import Callable, Iterator
from typing import Any

from carve_ros.core.traffic.coverage import map_faults
from carve_ros.errors import ConfigError, InputError, StaleInputError
from carve_ros.io.wire import topics
from carve_ros.io.wire.autoware_inputs import MAX_CANDIDATES, decode_person_drives
from carve_ros.io.wire.content import Odometry, Plan
from carve_ros.io.wire.inputs import decode_input
from carve_ros.io.wire.markers import encode_markers
from carve_ros.io.wire.records import CycleId, Record, encode_motion
from carve_ros.io.wire.status import encode_status
from carve_ros.io.wire.topics import InputRole, Topic
from carve_ros.model.config import Config
from carve_ros.model.decision import Decision
from carve_ros.model.lane_map import LaneMap
from carve_ros.model.scene import Ego
from carve_ros.nodes.pipeline import warm_up
from carve_ros.nodes.pipeline.actuators import Actuators, Grounds
from carve_ros.nodes.pipeline.aging import STANDING_MPS
from carve_ros.nodes.pipeline.announcer import Announcer
from carve_ros.nodes.pipeline.budget import Budget
from carve_ros.nodes.pipeline.health import Health, Log
from carve_ros.nodes.pipeline.inbox import JUMP_NS, Inbox, Waiting
from carve_ros.nodes.pipeline.markers import markers_of
from carve_ros.nodes.pipeline.output import Output, motion_to_drive, outputs_of
from carve_ros.nodes.pipeline.scenes import SceneBuilder, check_age
from carve_ros.nodes.pipeline.settings import FIXED_AT_START, Settings, settings_digest
from carve_ros.nodes.pipeline.streams import Stream
from carve_ros.runtime.cycle import Cycle
from carve_ros.runtime.headline import commit_in_s, headline
from carve_ros.runtime.refusal import describe

__all__ = ["Output", "Pipeline"]

_DIAGNOSTICS_S = 1.0
_WHY_SILENT = "a planner is silent without a route; if it has one, check the topics and their types"
_UNHEARD = (
    f"nobody subscribes to {topics.GATE.name}, so the gate guards nothing: "
    "connect the planning validator or the controller to it"
)
_LATE_CYCLES = 1.5
"""The gate certifies the last plan again once the next is this many cycles in coming."""


class Pipeline:
    """Use from one thread: `warm_up`, publish `start()`, then `receive` every message of
    `settings.input_topics()`, publish `step()` once no more messages wait, publish `tick()` about
    ten times a second of wall time, and publish `stop()` at the end.

    `clock` is the node's time in nanoseconds (simulated or not), `timer` a steady one in seconds.
    `listening(topic)` says whether anyone subscribes; markers and the status are built only then.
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
        listening: Callable[[Topic], bool] | None = None,
        log: Log = lambda level, text: None,
    ) -> None:
        settings.check(has_map=lane_map is not None)
        config = settings.completed(config)
        self._config, self._settings, self._map = config, settings, lane_map
        self._clock, self._timer, self._log = clock, timer, log
        self._listening = listening or (lambda topic: topic == topics.GATE)
        self._types = {role: topic.type for role, topic in settings.input_topics().items()}
        self._inbox, self._health = Inbox(list(self._types)), Health(log)
        self._actuators = Actuators(config, settings)
        self._streams: dict[str, Stream] = {}
        self._id = CycleId(secrets.token_hex(4), 0)
        self._announcer = Announcer(self._id.run, lane_map)
        self._skips_reported = self._latest_ns = self._decided_ns = 0
        self._advising = False
        """From the first candidate until the ego is at rest and they have stopped"""
        self._stale = self._overran = False
        self._quiet_until_s = timer() + config.input_timeout_s
        self._diagnosed_s = -math.inf

    def warm_up(self) -> None:
        """Compile and load everything that a cycle uses, the method included."""
        warm_up.warm_up(self._config, self._settings, self._map)

    def start(self) -> list[Output]:
        """The configuration, the map and the clearing of a velocity limit from an earlier run."""
        self._announcer.start(self._settings, self._log)
        now_ns, timer_s = self._clock(), self._timer()
        self._quiet_until_s = timer_s + self._config.input_timeout_s
        announced = self._announcer.due(now_ns, timer_s, self._config, self._settings)
        return [*self._actuators.clear_limit(now_ns), *announced]

    def reconfigure(self, config: Config, settings: Settings) -> list[Output]:
        """Go on with other values. Raises ConfigError for a change to one of `FIXED_AT_START`."""
        for name in sorted(FIXED_AT_START):
            if getattr(settings, name) != getattr(self._settings, name):
                raise ConfigError(f"{name} cannot change while the certifier runs")
        settings.check(has_map=self._map is not None)
        self._config = self._actuators.config = config = settings.completed(config)
        self._actuators.trust()
        self._settings = self._actuators.settings = settings
        for stream in self._streams.values():
            stream.cycle.reconfigure(config, settings.solver)
            stream.cycle.verifies = settings.verify
        return [self._announcer.configuration(self._clock(), config, settings)]

    def receive(self, role: InputRole, data: bytes) -> None:
        """Take in one raw message. A candidate replaces one that still waits, which is counted."""
        arrived_s, now_ns = self._timer(), self._now_ns()
        self._inbox.put(decode_input(self._types[role], data), data, now_ns, arrived_s)
        self._overran &= role != "candidate"

    def receive_acceleration(self, data: bytes) -> None:
        """Take in the ego's acceleration. If it cannot be used, the speeds stand in for it."""
        try:
            self._inbox.put_acceleration(data)
        except InputError as error:
            problem = f"the acceleration cannot be used, so it is taken from the speeds: {error}"
            self._health.report(problem, self._timer(), error=False)

    def receive_mode(self, data: bytes) -> None:
        """Take in Autoware's operation mode. If it cannot be read, we are taken to drive."""
        try:
            person_drives = decode_person_drives(data)
        except InputError as error:
            self._log("error", f"the operation mode cannot be read: {error}")
            person_drives = False
        if person_drives != self._actuators.person_drives:
            self._actuators.person_drives = person_drives
            self._actuators.trust()
            waiting = "waiting for autonomous mode: a person drives, so nothing is braked"
            self._log("info", waiting if person_drives else "Autoware has control")

    def step(self) -> Iterator[Output]:
        """Certify the waiting candidates, if any. Publish each output as it comes."""
        served = 0
        while waiting := self._inbox.take_candidate():
            now_ns = self._now_ns()
            inputs = {"candidate": waiting.input, **self._inbox.surroundings(now_ns, self._config)}
            if not self._settings.lift_stops:
                inputs.pop("factors", None)
            builder = SceneBuilder(inputs, self._config, self._settings, self._map, now_ns)
            names = builder.names if builder.candidates else list(self._streams) or [""]
            self._renew_streams(names, now_ns)
            self._advising = True
            for index, name in enumerate(names):
                served += 1
                about = {
                    "inputs": tuple(received.name for received in inputs.values()),
                    "candidate_index": index if builder.candidates else 0,
                    "budget_ms": served * self._config.latency_budget_ms,
                }
                yield from self._certify(builder, name, waiting, now_ns, about)
        if served:
            yield from self._after_decisions()

    def tick(self) -> list[Output]:
        """What is due although no candidate has come: refusals, repeats and diagnostics."""
        now_ns, timer_s, config = self._now_ns(), self._timer(), self._config
        stamps_ns, outputs = self._inbox.stamps_ns, []
        try:
            self._inbox.check_fresh(now_ns, timer_s, config)
            if "candidate" not in stamps_ns:
                raise StaleInputError("no candidate message has arrived")
            check_age("last candidate", stamps_ns["candidate"], "the node's clock", now_ns, config)
        except StaleInputError as error:
            outputs += self._without_input(error, now_ns, timer_s)
        else:
            if self._settings.gate and not self._actuators.person_drives and self._overdue(now_ns):
                self._inbox.offer_again(timer_s)
                outputs += self.step()
        outputs += self._announcer.due(now_ns, timer_s, config, self._settings)
        if timer_s - self._diagnosed_s >= _DIAGNOSTICS_S:
            self._diagnosed_s = timer_s
            if self._settings.gate and self._advising and not self._listening(topics.GATE):
                self._health.report(_UNHEARD, timer_s, error=True)
            scenes = [stream.drawn[1].scene for stream in self._streams.values() if stream.drawn]
            self._health.note_map(map_faults(scenes[-1]) if scenes else [])
            ages = {role: stamps_ns.get(role) for role in self._types}
            data = self._health.diagnostics(now_ns, ages, self._inbox.skipped, config)
            outputs.append(Output(topics.DIAGNOSTICS, data))
        return outputs

    def stop(self) -> list[Output]:
        """The gate's last stop, or the clearing of our velocity limit."""
        now_ns = self._clock()
        return [*self._actuators.hold(now_ns), *self._actuators.clear_limit(now_ns)]

    def _without_input(self, error: StaleInputError, now_ns: int, timer_s: float) -> list[Output]:
        """A fault under a vehicle that is moving on our advice; otherwise we wait."""
        odometry = self._odometry(now_ns)
        if not (self._advising and self._streams and self._under_way(odometry, now_ns)):
            return self._wait(error, now_ns, timer_s)
        if self._stale and timer_s < self._quiet_until_s:
            return self._actuators.keep_stopping(now_ns) if self._overdue(now_ns) else []
        outputs = []
        for name, stream in self._streams.items():
            ego, course = stream.on_known_plan(None, odometry, now_ns, self._config, self._settings)
            decision = stream.refuse(now_ns, describe(error), ego, self._config)
            outputs += self._publish(name, now_ns, decision, {}, Grounds(course, None, odometry))
            stream.moving_until_ns = math.inf  # Nothing says that it has come to rest.
        return [*outputs, *self._after_decisions()]

    def _wait(self, error: StaleInputError, now_ns: int, timer_s: float) -> list[Output]:
        missing, outputs = self._inbox.missing(now_ns, self._config), []
        if missing and "candidate" not in missing:  # Each candidate's refusal says it.
            return []
        if self._advising and missing:
            self._advising = False
            self._actuators.release(self._streams.values(), now_ns)
            outputs += self._actuators.hold(now_ns)
            outputs += self._actuators.combined(self._streams.values(), now_ns)
        if self._streams or timer_s >= self._quiet_until_s:
            advice = str(error) if "use_sim_time" in str(error) else _WHY_SILENT
            self._health.wait(f"waiting for {', '.join(missing) or 'input'}: {advice}")
        return outputs

    def _overdue(self, now_ns: int) -> bool:
        cycles = 0.5 if self._overran else _LATE_CYCLES
        late = (now_ns - self._decided_ns) * 1e-9 > cycles * max(self._config.cycle_s, 0.1)
        self._overran |= late
        return late

    def _odometry(self, now_ns: int) -> Odometry | None:
        return self._inbox.odometry(now_ns, self._config, self._settings.map_frame)

    def _under_way(self, odometry: Odometry | None, now_ns: int) -> bool:
        if self._actuators.person_drives:
            return False
        if odometry:
            return abs(odometry.speed_mps) >= STANDING_MPS
        return any(now_ns < stream.moving_until_ns for stream in self._streams.values())

    def _now_ns(self) -> int:
        now_ns = self._clock()
        if now_ns < self._latest_ns - JUMP_NS:
            back_s = (self._latest_ns - now_ns) * 1e-9
            self._log("warning", f"the clock jumped back by {back_s:.1f} s, so the state is reset")
            self._streams.clear()
            self._actuators.trust()
            self._inbox.forget_after(now_ns)
            self._latest_ns = now_ns
            self._quiet_until_s = self._timer() + self._config.input_timeout_s
        self._latest_ns = max(self._latest_ns, now_ns)
        return now_ns

    def _new_stream(self) -> Stream:
        cycle = Cycle(self._config, self._settings.solver, verify=self._settings.verify)
        cycle.signal_reports = self._inbox.signals
        return Stream(cycle)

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
                stream.drawn = None  # Autoware's message holds all that is proposed.
                self._actuators.release([stream], now_ns)

    def _certify(
        self, builder: SceneBuilder, name: str, waiting: Waiting, now_ns: int, about: dict[str, Any]
    ) -> list[Output]:
        stream, index, config = self._streams[name], about["candidate_index"], self._config
        budget = Budget(self._timer, waiting.arrived_s, about["budget_ms"])
        proposed = builder.candidates[index] if builder.candidates else None
        plan = proposed if isinstance(proposed, Plan) else None
        stamp_ns, fresh = now_ns, False
        try:
            if proposed:
                check_age("candidate", proposed.stamp_ns, "the node's clock", now_ns, config)
                stamp_ns, fresh = builder.instant_ns(index), True
                self._inbox.check_fresh(now_ns, waiting.arrived_s, config)
            if self._actuators.fault:
                raise InputError(self._actuators.fault)
            observed = builder.build(index, check=False)
            scene = observed.accelerating(self._inbox.acceleration(stamp_ns))
            decision = stream.cycle.step(stamp_ns * 1e-9, scene, budget.remaining_s)
            known = {"latency_ms": budget.used_ms, "stop_lifted": observed.stop_lifted}
            offered = (waiting.data, plan) if plan else None
            grounds = Grounds(observed.course, offered, self._odometry(now_ns), builder)
            outputs = self._publish(
                name, stamp_ns, decision, about | known, grounds, observed.planned
            )
        except Exception as error:  # Whatever went wrong, the vehicle must hear of it.
            odometry = self._odometry(now_ns)
            ego, course = builder.ego_alone(index) if fresh else (None, None)
            if ego is None:
                ego, course = stream.on_known_plan(plan, odometry, stamp_ns, config, self._settings)
            decision = stream.refuse(stamp_ns, describe(error), ego, config)
            about |= {"latency_ms": (self._timer() - waiting.arrived_s) * 1e3}
            grounds = Grounds(course, (waiting.data, plan) if plan and fresh else None, odometry)
            try:
                return self._publish(name, stamp_ns, decision, about, grounds)
            except Exception:  # The course itself is what cannot be handled.
                return self._publish(name, stamp_ns, decision, about, grounds._replace(course=None))
        self._health.left_out += observed.left_out
        if decision.certificate.category != "invalid_input":
            stream.drawn = (decision, observed)
        return outputs

    def _publish(
        self,
        name: str,
        stamp_ns: int,
        decision: Decision,
        about: dict[str, Any],
        grounds: Grounds,
        planned: Ego | None = None,
    ) -> list[Output]:
        stream, settings, category = (
            self._streams[name],
            self._settings,
            decision.certificate.category,
        )
        record = Record(
            *(self._id, stamp_ns, settings.map_frame, decision),
            candidate=name,
            skipped=self._inbox.skipped - self._skips_reported,
            settings_digest=settings_digest(settings),
            map_digest=self._map.digest if self._map else "",
            **({"budget_ms": self._config.latency_budget_ms} | about),
        )
        stream.course = grounds.course or stream.course
        motion = motion_to_drive(decision.certificate, planned)
        outputs = self._actuators.gated(record, grounds)
        outputs.append(Output(topics.MOTION, encode_motion(record, motion)))
        outputs += outputs_of(record, settings, stream.course)
        if self._listening(topics.STATUS):
            status = headline(decision, self._config), commit_in_s(decision.certificate)
            outputs.append(Output(topics.STATUS, encode_status(record, *status)))
        stream.note(stamp_ns, motion, falls_back=decision.fallback_active)

        no_plan = grounds.offered is not None and len(grounds.offered[1].poses) < 2
        waits = category == "stale_input" or no_plan
        waits |= category == "invalid_input" and self._actuators.person_drives
        waits &= bool(record.inputs) and not self._under_way(grounds.odometry, stamp_ns)
        self._actuators.note(stream, record, grounds, idle=waits and no_plan)
        timer_s, self._stale = self._timer(), category == "stale_input"
        if self._stale:
            self._quiet_until_s = timer_s + self._config.input_timeout_s
        self._id = self._id._replace(sequence=self._id.sequence + 1)
        self._skips_reported, self._decided_ns = self._inbox.skipped, stamp_ns
        self._health.note(record, timer_s, decision.reason * waits)
        if doubt := self._actuators.doubt:
            text = self._actuators.fault or doubt.text
            self._health.report(text, timer_s, error=doubt.not_stopping)
        return outputs

    def _after_decisions(self) -> Iterator[Output]:
        config, now_ns = self._config, self._clock()
        yield from self._actuators.combined(self._streams.values(), now_ns)
        if self._listening(topics.MARKERS):
            try:
                drawn = [stream.drawn for stream in self._streams.values() if stream.drawn]
                markers = [marker for pair in drawn for marker in markers_of(*pair, config)]
            except Exception as error:  # A picture must not end the certifier.
                self._log("warning", f"no markers: {describe(error)[1]}")
                markers = []
            frame, lifetime_s = self._settings.map_frame, config.input_timeout_s
            yield Output(topics.MARKERS, encode_markers(now_ns, frame, markers, lifetime_s))
