"""Runs the certifier's own state machine over recorded inputs."""

import math
from collections.abc import Mapping

from carve_ros.io.wire.autoware_inputs import MAX_CANDIDATES
from carve_ros.io.wire.inputs import Input
from carve_ros.io.wire.topics import InputRole
from carve_ros.model.certificate import Certificate
from carve_ros.model.config import Config
from carve_ros.model.decision import Decision
from carve_ros.model.formats import with_defaults_of
from carve_ros.nodes.pipeline.inbox import JUMP_NS
from carve_ros.nodes.pipeline.scenes import Observed, SceneBuilder
from carve_ros.runtime.cycle import Cycle
from carve_ros.runtime.refusal import describe
from carve_ros.tools.audit.checks import Fault, Issued, Outcome, in_brief
from carve_ros.tools.audit.context import Context, Obstacle
from carve_ros.verifier.verify import verify


class Shadow:
    """A certifier with no clock, and one stream for each name of a candidate.

    It notes each decision in `decided`, by which two replays are told to be in step.
    """

    def __init__(self, context: Context, decided: list[str]) -> None:
        self.context, self._decided = context, decided
        self._streams: dict[str, tuple[Cycle, int]] = {}

    def builder(self, inputs: Mapping[InputRole, Input], now_ns: int = 0) -> SceneBuilder:
        """For the scenes of one candidate message."""
        context = self.context
        return SceneBuilder(inputs, context.config, context.settings, context.map, now_ns)

    def stream(self, name: str, stamp_ns: int) -> Cycle:
        """The state of a candidate's name, begun anew if its stamps have jumped back."""
        stream, last_ns = self._streams.pop(name, (None, 0))
        if stream is None or stamp_ns < last_ns - JUMP_NS:
            stream = Cycle(self.context.config, self.context.settings.solver, verify=False)
        self._streams[name] = (stream, stamp_ns)
        if len(self._streams) > MAX_CANDIDATES:
            del self._streams[next(iter(self._streams))]
        return stream

    def decide(
        self, builder: SceneBuilder, index: int, stamp_ns: int, remaining_s: float = math.inf
    ) -> tuple[Decision, Observed | None]:
        """One cycle's decision, and what it was made on, if there was a scene."""
        stream = self.stream(builder.names[index] if index < len(builder.names) else "", stamp_ns)
        try:
            observed = builder.build(index, check=False)
            decision = stream.step(stamp_ns * 1e-9, observed.scene, lambda: remaining_s)
        except Exception as error:
            observed, decision = None, stream.refuse(stamp_ns * 1e-9, *describe(error))
        made, states = decision.certificate, sorted(decision.request_states.items())
        self._decided.append(f"{made.scene_digest} {made.advice} {made.explanation} {states}")
        return decision, observed if made.scene_digest else None

    def answer(self, at_ns: int, inputs: Mapping[InputRole, Input]) -> list[Outcome]:
        """What it says to each candidate of one message."""
        builder, outcomes = self.builder(inputs), []
        for index, name in enumerate(builder.names):
            stamp_ns = builder.instant_ns(index) if builder.candidates else 0
            decision, observed = self.decide(builder, index, stamp_ns)
            outcome = Outcome(at_ns, stamp_ns, name, exact=decision.certificate, leads=index == 0)
            if observed is not None:
                outcome.setting = (decision.carryover.apply(observed.scene), self.context.config)
                outcome.stop_lifted = observed.stop_lifted
            outcomes.append(outcome)
        return outcomes


def verified(outcome: Outcome) -> Outcome:
    """One of `Shadow.answer`, after the verifier has seen it."""
    if outcome.setting and outcome.exact:
        scene, config = outcome.setting
        try:
            if cause := in_brief(verify(scene, outcome.exact, config).reasons):
                outcome.faults.append(("unsound", f"the exact solver's own answer: {cause}"))
            outcome.checked = True
        except Exception as error:
            outcome.faults.append(("not_auditable", describe(error)[1]))
    return outcome


class Comparison:
    """Which decisions another configuration would change.

    Both configurations are replayed over the same cycles, so that a message lost by the recorder,
    or state from before the recording, cannot pass for a change.
    """

    def __init__(self, config: Config, decided: list[str]) -> None:
        self._config, self._decided = config, decided
        self._runs: dict[str, tuple[Shadow, Shadow]] = {}

    def changes(self, issued: Issued, context: Context | Obstacle) -> list[Fault]:
        """Step both on by one cycle."""
        record = issued.record
        if isinstance(context, Obstacle) or len(issued.inputs) < len(record.inputs):
            return []
        shadows = self._runs.get(record.id.run)
        if shadows is None or _running(shadows[0].context) != _running(context):
            other = context._replace(config=with_defaults_of(context.format_version, self._config))
            shadows = (Shadow(context, self._decided), Shadow(other, self._decided))
            self._runs[record.id.run] = shadows
        share = record.budget_ms / context.config.latency_budget_ms
        before, after = (_gist(_step(shadow, issued, share)) for shadow in shadows)
        return [("changed", f"{before} would become {after}")] if before != after else []


def _running(context: Context) -> tuple[object, ...]:
    return context.config, context.settings, context.map and context.map.digest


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
