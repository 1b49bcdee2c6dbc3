"""Runs the certifier's own state machine over recorded inputs."""

import math
from collections.abc import Iterator, Mapping

from carve_ros.io.bags.records import Topic
from carve_ros.io.wire.autoware_inputs import MAX_CANDIDATES
from carve_ros.io.wire.inputs import Input
from carve_ros.io.wire.topics import InputRole
from carve_ros.model.certificate import Certificate
from carve_ros.model.config import Config
from carve_ros.model.decision import Decision
from carve_ros.model.scene import Scene
from carve_ros.nodes.pipeline.inbox import JUMP_NS
from carve_ros.nodes.pipeline.scenes import SceneBuilder
from carve_ros.runtime.cycle import Cycle
from carve_ros.runtime.refusal import describe
from carve_ros.tools.audit.bag_index import BagIndex, Stored
from carve_ros.tools.audit.checks import Fault, Outcome, rejection
from carve_ros.tools.audit.context import Context
from carve_ros.tools.audit.pairing import Issued


class Shadow:
    """A certifier with no clock, and one stream for each name of a candidate."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self._streams: dict[str, tuple[Cycle, int]] = {}

    def builder(self, inputs: Mapping[InputRole, Input], now_ns: int = 0) -> SceneBuilder:
        """For the scenes of one candidate message."""
        context = self.context
        return SceneBuilder(inputs, context.config, context.settings, context.map, now_ns)

    def stream(self, name: str, stamp_ns: int) -> Cycle:
        """The state of a candidate's name, begun anew if its stamps have jumped back."""
        stream, last_ns = self._streams.pop(name, (None, 0))
        if stream is None or stamp_ns < last_ns - JUMP_NS:
            stream = Cycle(self.context.config, self.context.settings.solver)
        self._streams[name] = (stream, stamp_ns)
        if len(self._streams) > MAX_CANDIDATES:
            del self._streams[next(iter(self._streams))]
        return stream

    def decide(
        self, builder: SceneBuilder, index: int, stamp_ns: int, remaining_s: float = math.inf
    ) -> tuple[Decision, Scene | None]:
        """One cycle's decision, and the scene that was certified, if there was one."""
        stream = self.stream(builder.names[index] if index < len(builder.names) else "", stamp_ns)
        try:
            scene = builder.build(index, check=False).scene
            decision = stream.step(stamp_ns * 1e-9, scene, lambda: remaining_s)
        except Exception as error:
            return stream.refuse(stamp_ns * 1e-9, *describe(error)), None
        return decision, decision.carryover.apply(
            scene
        ) if decision.certificate.scene_digest else None


def replay_inputs(
    bag_index: BagIndex, chosen: Mapping[InputRole, Topic], context: Context
) -> Iterator[Outcome]:
    """What the exact solver would have said to each candidate, checked by the verifier."""
    exact = context.settings.model_copy(update={"solver": "exact"})
    shadow = Shadow(context._replace(settings=exact))
    query = "SELECT id, topic, log_ns, stamp_ns FROM candidates WHERE place = 0 ORDER BY log_ns, id"
    for *place, message_stamp_ns in bag_index.database.execute(query):
        candidate = Stored(*place)
        held = {
            role: candidate
            if role == "candidate"
            else bag_index.current(t, candidate, message_stamp_ns)
            for role, t in chosen.items()
        }
        builder = shadow.builder({role: bag_index.input(at.id) for role, at in held.items() if at})
        for index, name in enumerate(builder.names):
            stamp_ns = builder.instant_ns(index) if builder.candidates else 0
            decision, scene = shadow.decide(builder, index, stamp_ns)
            outcome = Outcome(candidate.log_ns, stamp_ns, name, exact=decision.certificate)
            if scene is not None:
                outcome.setting, outcome.checked = (scene, context.config), True
                if cause := rejection(scene, decision.certificate, context.config):
                    outcome.faults.append(("unsound", f"the exact solver's own answer: {cause}"))
            yield outcome


class Comparison:
    """Which decisions another configuration would change.

    Both configurations are replayed over the same cycles, so that a message lost by the recorder,
    or state from before the recording, cannot pass for a change.
    """

    def __init__(self, config: Config) -> None:
        self._config = config
        self._runs: dict[str, tuple[Shadow, Shadow]] = {}

    def changes(self, issued: Issued, context: Context) -> Iterator[Fault]:
        """Step both on by one cycle."""
        record = issued.record
        if context.config == self._config or len(issued.inputs) < len(record.inputs):
            return
        shadows = self._runs.get(record.id.run)
        if shadows is None or shadows[0].context is not context:
            shadows = (Shadow(context), Shadow(context._replace(config=self._config)))
            self._runs[record.id.run] = shadows
        share = record.budget_ms / context.config.latency_budget_ms
        before, after = (_gist(_step(shadow, issued, share)) for shadow in shadows)
        if before != after:
            yield "changed", f"{before} would become {after}"


def _step(shadow: Shadow, issued: Issued, budget_share: float) -> Certificate:
    record = issued.record
    if record.decision.certificate.category == "stale_input":  # By the node's clock, which is gone
        stream = shadow.stream(record.candidate, record.stamp_ns)
        return stream.refuse(record.stamp_ns * 1e-9, "stale_input", "as recorded").certificate
    late = record.latency_ms > budget_share * shadow.context.config.latency_budget_ms
    builder = shadow.builder(issued.inputs, record.stamp_ns)
    remaining_s = -math.inf if late else math.inf
    return shadow.decide(builder, record.candidate_index, record.stamp_ns, remaining_s)[
        0
    ].certificate


def _gist(certificate: Certificate) -> str:
    """All that a vehicle would act on."""
    action = certificate.fallback.action
    parts = [
        *(f"ego {edit.type} {edit.amount:g}" for edit in certificate.ego_edits),
        *(f"{r.agent_id} slows by {r.speed_reduction_mps:g}" for r in certificate.requests),
        f"{certificate.advice}: {action.kind}" if action else certificate.advice,
    ]
    return f"{certificate.category} ({', '.join(parts)})"
