"""A cycle's three output messages, Certificate, Fallback and RepairedTrajectory, both ways.

To read one back: decode each of the three, pair them by `.id`, and call `join`.
"""

import json
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from carve_ros.errors import InputError
from carve_ros.io.wire import topics
from carve_ros.io.wire.inputs import InputName
from carve_ros.io.wire.own_inputs import column, object_message
from carve_ros.io.wire.typestore import (
    deserialize,
    header_message,
    message,
    message_type,
    nanoseconds,
    serialize,
    time_message,
)
from carve_ros.model.certificate import (
    Action,
    Certificate,
    Cost,
    EgoEdit,
    EgoRepair,
    Fallback,
    Margin,
    Request,
    Stop,
    Trajectory,
)
from carve_ros.model.decision import Carryover, Decision
from carve_ros.model.scene import Agent

_SAME_NAME = (
    *("category", "advice", "explanation", "accepted", "guarded", "solver", "proven_minimal"),
    *("scene_digest", "config_digest", "schema_version"),
)
_RECORD_FIELDS = (
    *("candidate", "candidate_index", "stop_lifted", "latency_ms", "budget_ms", "skipped"),
    *("settings_digest", "map_digest"),
)
_REMEMBERED = "remembered: "
"""Carryover.msg keeps its released layout. What later formats also remember goes as JSON
into one more of the certificate's `assumptions`, so the same topics are still enough to audit."""
_NO_MOTION = np.empty((5, 0))


class CycleId(NamedTuple):
    """Which start of the certifier, and which of its certificates."""

    run: str
    sequence: int


@dataclass(frozen=True, slots=True, eq=False)
class Record:
    """A decision and what it was computed from. msg/Certificate.msg explains the fields."""

    id: CycleId
    stamp_ns: int
    frame: str
    decision: Decision
    inputs: tuple[InputName, ...] = ()
    candidate: str = ""
    candidate_index: int = 0
    stop_lifted: bool = False
    latency_ms: float = 0.0
    budget_ms: float = 0.0
    skipped: int = 0
    settings_digest: str = ""
    map_digest: str = ""


@dataclass(frozen=True, slots=True, eq=False)
class FallbackPart:
    """The content of a Fallback message."""

    id: CycleId
    active: bool
    reason: str
    fallback: Fallback


@dataclass(frozen=True, slots=True, eq=False)
class TrajectoryPart:
    """The content of a RepairedTrajectory message."""

    id: CycleId
    trajectory: Trajectory | None


def encode_certificate(record: Record) -> bytes:
    """The Certificate message of a record."""
    decision, margin = record.decision, message_type("Margin")
    certificate, cost = decision.certificate, decision.certificate.cost
    fields = {name: getattr(certificate, name) for name in _SAME_NAME}
    fields |= {name: getattr(record, name) for name in _RECORD_FIELDS}
    fields |= {
        "header": header_message(record.stamp_ns, record.frame),
        "id": message("CycleId", *record.id),
        "binding_rule": certificate.binding_rule or "",
        "margins": [
            margin(m.rule, m.agent_id or "", m.before, m.after) for m in certificate.margins
        ],
        "ego_edits": _edit_messages(certificate.ego_edits),
        "requests": [message("Request", *_request_values(r)) for r in certificate.requests],
        "request_states": [message("RequestState", *s) for s in decision.request_states.items()],
        "cost": message(
            "Cost", cost.total, cost.ego, list(cost.agents), column(list(cost.agents.values()))
        ),
        "assumptions": [*certificate.assumptions, *_remembered(decision.carryover)],
        "inputs": [
            message("InputName", role, time_message(stamp_ns), digest)
            for role, stamp_ns, digest in record.inputs
        ],
        "carryover": _carryover_message(decision.carryover),
    }
    return serialize(message("Certificate", **fields))


def encode_fallback(record: Record) -> bytes:
    """The Fallback message of a record."""
    fallback = record.decision.certificate.fallback
    action, stop, repair = fallback.action, fallback.stop, fallback.ego_repair
    value = message(
        "Fallback",
        *_opening(record),
        active=record.decision.fallback_active,
        reason=record.decision.reason,
        action=action.kind if action else "",
        certified=action.certified if action else False,
        has_stop=stop is not None,
        commit_by_s=stop.commit_by_s if stop else 0.0,
        has_ego_repair=repair is not None,
        ego_repair_edits=_edit_messages(repair.ego_edits if repair else ()),
        ego_repair_cost=repair.cost if repair else 0.0,
        action_trajectory=_motion_message(action.trajectory if action else None),
        stop_trajectory=_motion_message(stop.trajectory if stop else None),
        ego_repair_trajectory=_motion_message(repair.trajectory if repair else None),
    )
    return serialize(value)


def encode_trajectory(record: Record) -> bytes:
    """The RepairedTrajectory message of a record."""
    return encode_motion(record, record.decision.certificate.trajectory)


def encode_motion(record: Record, motion: Trajectory | None) -> bytes:
    """A RepairedTrajectory message of a record, with this motion."""
    advice = record.decision.certificate.advice
    fields = (*_opening(record), advice, _motion_message(motion))
    return serialize(message("RepairedTrajectory", *fields))


def decode_certificate(data: bytes) -> Record:
    """A record that lacks its trajectory, fallback and reason until `join`. Raises InputError."""
    value = deserialize(data, topics.CERTIFICATE.type)
    cost = value.cost
    certificate = Certificate(
        binding_rule=value.binding_rule or None,
        margins=tuple(Margin(m.rule, m.agent_id or None, m.before, m.after) for m in value.margins),
        ego_edits=_edits(value.ego_edits),
        requests=tuple(Request(*_request_values(r)) for r in value.requests),
        cost=Cost(cost.total, cost.ego, dict(_pairs(cost.agent_ids, cost.agents.tolist()))),
        assumptions=tuple(text for text in value.assumptions if not text.startswith(_REMEMBERED)),
        **{name: getattr(value, name) for name in _SAME_NAME},
    )
    states = {state.agent_id: state.state for state in value.request_states}
    return Record(
        _id(value),
        nanoseconds(value.header.stamp),
        value.header.frame_id,
        Decision(
            certificate, "", states, _recalled(_carryover(value.carryover), value.assumptions)
        ),
        tuple(InputName(i.role, nanoseconds(i.stamp), i.digest) for i in value.inputs),
        **{name: getattr(value, name) for name in _RECORD_FIELDS},
    )


def decode_fallback(data: bytes) -> FallbackPart:
    """Read a Fallback. Raises InputError."""
    value = deserialize(data, topics.FALLBACK.type)
    repair = stop = action = None
    if value.has_ego_repair:
        edits = _edits(value.ego_repair_edits)
        repair = EgoRepair(edits, value.ego_repair_cost, _motion(value.ego_repair_trajectory))
    if value.has_stop:
        trajectory = _motion(value.stop_trajectory)
        stop = Stop(value.commit_by_s, _NO_MOTION.T if trajectory is None else trajectory)
    if value.action:
        action = Action(value.action, _motion(value.action_trajectory))
    return FallbackPart(_id(value), value.active, value.reason, Fallback(repair, stop, action))


def decode_trajectory(data: bytes) -> TrajectoryPart:
    """Read a RepairedTrajectory. Raises InputError."""
    value = deserialize(data, topics.TRAJECTORY.type)
    return TrajectoryPart(_id(value), _motion(value.trajectory))


def join(record: Record, fallback: FallbackPart, trajectory: TrajectoryPart) -> Record:
    """The record exactly as the certifier had it."""
    certificate = replace(
        record.decision.certificate, trajectory=trajectory.trajectory, fallback=fallback.fallback
    )
    decision = replace(record.decision, certificate=certificate, reason=fallback.reason)
    return replace(record, decision=decision)


def _opening(record: Record) -> tuple[Any, ...]:
    header = header_message(record.stamp_ns, record.frame)
    return header, message("CycleId", *record.id), record.candidate


def _id(value: Any) -> CycleId:
    return CycleId(value.id.run, value.id.sequence)


def _request_values(request: Any) -> tuple[Any, ...]:
    return (
        *(request.agent_id, request.role, request.role_source, request.speed_reduction_mps),
        *(request.envelope_mps, request.deceleration_mps2, request.reaction_time_s),
    )


def _edit_messages(edits: tuple[EgoEdit, ...]) -> list[Any]:
    return [message("EgoEdit", edit.type, edit.amount) for edit in edits]


def _edits(values: list[Any]) -> tuple[EgoEdit, ...]:
    return tuple(EgoEdit(value.type, value.amount) for value in values)


def _motion_message(trajectory: Trajectory | None) -> Any:
    return message("Motion", *(_NO_MOTION if trajectory is None else column(trajectory.T)))


def _motion(value: Any) -> Trajectory | None:
    columns = (value.time_s, value.x_m, value.y_m, value.yaw_rad, value.speed_mps)
    if len(set(map(len, columns))) > 1:
        raise InputError("the columns of a trajectory differ in length")
    return column(np.column_stack(columns)) if len(value.time_s) else None


def _pairs(first: list[Any], second: list[Any]) -> list[tuple[Any, Any]]:
    if len(first) != len(second):
        raise InputError("two lists of a certificate that belong together differ in length")
    return list(zip(first, second, strict=True))


def _carryover_message(carryover: Carryover) -> Any:
    asked = carryover.asked_s_ago
    vanished = [object_message(agent) for agent in carryover.vanished]
    ages = column(list(asked.values()))
    declined, standing = sorted(carryover.declined), sorted(carryover.standing)
    return message("Carryover", list(asked), ages, declined, vanished, standing)


def _carryover(value: Any) -> Carryover:
    asked = dict(_pairs(value.asked_ids, value.asked_s_ago.tolist()))
    vanished = tuple(map(_agent, value.vanished))
    return Carryover(asked, frozenset(value.declined_ids), vanished, frozenset(value.standing_ids))


def _agent(value: Any) -> Agent:
    state = (value.x_m, value.y_m, value.yaw_rad, value.speed_mps, value.length_m, value.width_m)
    path = _pairs(value.path_x_m.tolist(), value.path_y_m.tolist())
    return Agent(value.id, value.kind, *state, value.role or None, path or None)


def _remembered(carryover: Carryover) -> list[str]:
    facts = {
        "signals": {group: sorted(lamps) for group, lamps in carryover.signals.items()},
        "halted": carryover.halted,
        "staying": sorted(carryover.staying),
        "accelerations": dict(carryover.accelerations),
        "ego_acceleration": carryover.ego_acceleration,
        "motions": dict(carryover.motions),
    }
    facts = {name: fact for name, fact in facts.items() if fact}
    return [_REMEMBERED + json.dumps(facts)] if facts else []


def _recalled(carryover: Carryover, assumptions: list[str]) -> Carryover:
    texts = [text.removeprefix(_REMEMBERED) for text in assumptions if text.startswith(_REMEMBERED)]
    if not texts:
        return carryover
    try:
        facts = json.loads(texts[0])
        return replace(
            carryover,
            signals={int(g): frozenset(lamps) for g, lamps in facts.get("signals", {}).items()},
            halted=bool(facts.get("halted")),
            staying=frozenset(facts.get("staying", ())),
            accelerations={name: float(a) for name, a in facts.get("accelerations", {}).items()},
            ego_acceleration=float(facts.get("ego_acceleration", 0.0)),
            motions={n: (float(yaw), float(v)) for n, (yaw, v) in facts.get("motions", {}).items()},
        )
    except (AttributeError, RecursionError, TypeError, ValueError) as error:
        raise InputError(f"what a certificate remembered cannot be read: {error}") from error
