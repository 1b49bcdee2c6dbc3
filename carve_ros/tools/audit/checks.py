"""Holds one recorded certificate against the verifier and the exact solver."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from carve_ros.core.certify import Choice, choose, issue
from carve_ros.core.scene_problem import SceneProblem
from carve_ros.errors import InputError
from carve_ros.io.wire.inputs import Input
from carve_ros.io.wire.records import FallbackPart, Record, TrajectoryPart
from carve_ros.io.wire.topics import InputRole
from carve_ros.model.certificate import Certificate, Fallback, Trajectory, ordered_motion
from carve_ros.model.config import Config
from carve_ros.model.digest import scene_digest
from carve_ros.model.formats import is_superseded
from carve_ros.model.scene import Agents, Scene
from carve_ros.model.validation import check_scene
from carve_ros.runtime.refusal import describe
from carve_ros.tools.audit.context import Context, Obstacle
from carve_ros.tools.audit.findings import Kind
from carve_ros.tools.audit.old_inputs import builder_of
from carve_ros.verifier.verify import Verdict, verdict_on

COST_TOLERANCE = 1e-5
_ACCEPTANCES = ("satisfied", "ego_only", "elicited", "joint")
_SOLVED = (*_ACCEPTANCES, "over_budget", "non_repairable")
_UNSOLVED = ("invalid_input", "stale_input", "timeout", "unverified")
SEARCH_SLICES = 20_000
"""Ends an exact search. A count, unlike a clock, gives the same result on every machine."""
_REASONS_SHOWN = 3

Fault = tuple[Kind, str]


@dataclass(frozen=True, slots=True)
class Issued:
    """A recorded certificate, with as much of its cycle as the bag holds."""

    at_ns: int
    record: Record
    inputs: dict[InputRole, Input]
    fallback: FallbackPart | None
    trajectory: TrajectoryPart | None
    driven: TrajectoryPart | None
    """The motion to drive, which older certifiers do not publish"""
    driven_corrupt: bool
    lost_before: int


@dataclass(slots=True)
class Outcome:
    """All that the audit learnt about one cycle."""

    at_ns: int
    stamp_ns: int
    candidate: str
    record: Record | None = None
    recorded: Certificate | None = None
    """With its trajectory and fallback, as far as they are in the bag"""
    exact: Certificate | None = None
    """The exact solver's answer; the recorded one itself where the two agree"""
    setting: tuple[Scene, Config] | None = None
    stop_lifted: bool = False
    leads: bool = True
    """Whether the candidate is the first of its message"""
    checked: bool = False
    faults: list[Fault] = field(default_factory=list)


def check(issued: Issued, context: Context | Obstacle) -> Outcome:
    """Judge a cycle as far as the bag allows. Nothing in it can end the audit."""
    record = issued.record
    recorded = replace(
        record.decision.certificate,
        trajectory=issued.trajectory.trajectory if issued.trajectory else None,
        fallback=issued.fallback.fallback if issued.fallback else Fallback(),
    )
    outcome = Outcome(issued.at_ns, record.stamp_ns, record.candidate, record, recorded)
    outcome.stop_lifted, outcome.leads = record.stop_lifted, record.candidate_index == 0
    outcome.faults += [*_on_its_face(issued, recorded), *_as_driven(issued, recorded)]
    if isinstance(context, Obstacle):
        outcome.faults.append(context)
    elif absent := [name.role for name in record.inputs if name.role not in issued.inputs]:
        cause = f"the {' and the '.join(absent)} message that it names is not in the bag"
        outcome.faults.append(("not_auditable", cause))
    else:
        try:
            outcome.faults += _replay(issued, recorded, context, outcome)
        except Exception as error:
            outcome.faults.append(("not_auditable", describe(error)[1]))
    return outcome


def in_brief(reasons: Sequence[str]) -> str:
    """The first few of the verifier's reasons; empty if there are none."""
    more = len(reasons) - _REASONS_SHOWN
    return "; ".join(reasons[:_REASONS_SHOWN]) + f"; and {more} more" * (more > 0)


def _on_its_face(issued: Issued, recorded: Certificate) -> Iterator[Fault]:
    """What needs no scene."""
    record, category, fallback = issued.record, recorded.category, issued.fallback
    falls_back = recorded.advice == "fall_back"
    if category not in (*_SOLVED, *_UNSOLVED) or recorded.accepted != (category in _ACCEPTANCES):
        yield "unsound", f"its category is {category}, yet accepted is {recorded.accepted}"
    elif not recorded.accepted and not falls_back:
        yield "unsound", f"it is a refusal, yet its advice is {recorded.advice}"
    elif fallback and fallback.active != falls_back:
        yield "unsound", f"its advice is {recorded.advice}, yet active is {fallback.active}"
    elif fallback and falls_back and fallback.fallback.action is None:
        yield "unsound", "it advises falling back, but gives no action"
    if category == "timeout" or not record.latency_ms <= record.budget_ms:
        end = "and was accepted all the same" if recorded.accepted else "and was refused"
        yield "late", f"took {record.latency_ms:.2f} ms of a budget of {record.budget_ms:g} {end}"
    if category == "unverified":
        yield "unverified", recorded.explanation
    if issued.lost_before > 0:
        yield "not_auditable", f"{issued.lost_before} certificates before it were not recorded"


def _as_driven(issued: Issued, recorded: Certificate) -> Iterator[Fault]:
    """The motion to drive must be the one that was certified. A lifted stop is never driven."""
    falls_back = recorded.advice == "fall_back"
    if issued.driven_corrupt:
        yield "damaged", "its motion to drive cannot be decoded"
    comparable = issued.fallback if falls_back else issued.trajectory
    if issued.driven is None or comparable is None or issued.record.stop_lifted:
        return
    if not _same_motion(issued.driven.trajectory, ordered_motion(recorded)):
        what = "the fallback's action" if falls_back else "the certified trajectory"
        yield "unsound", f"the motion to drive is not {what}"


def _same_motion(first: Trajectory | None, second: Trajectory | None) -> bool:
    if first is None or second is None:
        return first is second
    return np.array_equal(first, second) or np.array_equal(first, second, equal_nan=True)


def _replay(
    issued: Issued, recorded: Certificate, context: Context, outcome: Outcome
) -> Iterator[Fault]:
    record, config = issued.record, context.config
    slices, old = itertools.count(), is_superseded(recorded.schema_version)
    try:
        builder = builder_of(recorded.schema_version)(
            issued.inputs, config, context.settings, context.map, record.stamp_ns
        )
        observed = builder.build(record.candidate_index, check=False)
        scene = record.decision.carryover.apply(observed.scene)
        check_scene(scene)
        problem = SceneProblem(scene, config)
        choice = choose(problem, config, "exact", lambda: next(slices) >= SEARCH_SLICES)
        exact = recorded if _agree(recorded, choice) else issue(problem, config, "exact", choice)[0]
        outcome.exact, digest = exact, scene_digest(scene)
    except InputError as error:
        if recorded.category in _SOLVED:
            yield _blame(context, f"it is {recorded.category} on unusable input: {error}")
        return
    outcome.setting = (scene, config)
    if moving := _not_standing(observed.scene.agents, record.decision.carryover.standing, config):
        yield _blame(context, f"it takes {', '.join(moving)} to stand, against the measured speed")
        return
    if old and observed.stop_lifted != record.stop_lifted:
        yield "superseded", f"this release {'keeps' if record.stop_lifted else 'lifts'} the stop"
        return
    if recorded.category in _SOLVED and recorded.scene_digest != digest:
        yield _blame(context, "it was computed from another scene than its inputs give")
        return

    parts = {"Fallback": issued.fallback, "RepairedTrajectory": issued.trajectory}
    absent = [name for name, part in parts.items() if part is None]
    if absent and (recorded.accepted or issued.fallback is None):
        yield "not_auditable", f"the bag has no readable {' or '.join(absent)} message for it"
    else:
        # A refusal that was issued without a scene claims nothing that could be driven out.
        action = recorded.fallback.action
        claims = (
            recorded.category in _SOLVED or recorded.fallback.stop or (action and action.certified)
        )
        assumed = problem.situation.road.assumed
        verdict = verdict_on(assumed, digest, recorded) if claims else Verdict(())
        outcome.checked = True
        if verdict.reasons or verdict.superseded:
            kind: Kind = "superseded" if verdict.holds else "unsound"
            yield kind, in_brief(verdict.reasons or verdict.superseded)
            return
    if next(slices) > SEARCH_SLICES:
        yield "not_auditable", "the exact search was ended, so the least cost is not known"
    elif old:
        # The exact solver knows only today's model, so more care than it takes is no fault.
        found = _against_exact(recorded, exact, context._replace(doubt=""))
        yield from (("superseded", cause) for kind, cause in found if kind == "unsound")
    else:
        yield from _against_exact(recorded, exact, context)


def _agree(recorded: Certificate, exact: Choice) -> bool:
    """If they do, nothing is shown of the exact solver's fallbacks or explanation."""
    theirs = recorded.category, recorded.accepted, recorded.cost.total, recorded.ego_edits
    return theirs == (exact.category, exact.accepted, exact.cost, exact.outcome.ego_edits)


def _not_standing(agents: Agents, standing: frozenset[str], config: Config) -> list[str]:
    """Those said to stand whom no history could justify."""
    rows = zip(agents.ids, np.abs(agents.state[:, 3]).tolist(), strict=True)
    return [name for name, speed in rows if name in standing and not speed < config.standstill_mps]


def _against_exact(recorded: Certificate, exact: Certificate, context: Context) -> Iterator[Fault]:
    cost, least = recorded.cost.total, exact.cost.total
    if recorded.accepted and not exact.accepted:
        yield _blame(context, f"it is accepted, but the exact solver says {exact.category}")
    elif recorded.accepted and not cost >= least - COST_TOLERANCE:
        yield _blame(context, f"it costs {cost:.3f}, but no repair below {least:.3f} holds")
    elif recorded.accepted and cost > least + COST_TOLERANCE:
        claim = ", though it claims to be minimal" * recorded.proven_minimal
        yield "costlier", f"costs {cost:.3f} where {least:.3f} would do{claim}: {exact.explanation}"
    elif exact.accepted and not recorded.accepted and recorded.category not in _UNSOLVED[1:]:
        found = f"the exact solver says {exact.category} at a cost of {least:.3f}"
        yield "missed_repair", f"refused as {recorded.category}, but {found}: {exact.explanation}"


def _blame(context: Context, cause: str) -> Fault:
    """A disagreement with our own replay counts against the certifier only if we are its like."""
    return ("not_auditable", f"{cause}; {context.doubt}") if context.doubt else ("unsound", cause)
