"""Certificates as strict JSON, both ways."""

import json
from dataclasses import asdict
from typing import Annotated, Any, get_args

import numpy as np
from pydantic import ConfigDict, Field

from carve_ros.files.words import RoleWord, Version
from carve_ros.model.certificate import (
    Action,
    ActionKind,
    Advice,
    Category,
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
from carve_ros.text.decode import StrPath, naming
from carve_ros.text.document import read_document
from carve_ros.text.schema import Number, Schema, Text, keyword, validated

_COLUMNS = ("t", "x", "y", "yaw", "speed")


def certificate_to_json(certificate: Certificate) -> str:
    """One line of strict JSON. Numbers keep every digit, so that it verifies as it was made."""
    return json.dumps(certificate_to_dict(certificate), allow_nan=False)


def certificate_to_dict(certificate: Certificate) -> dict[str, Any]:
    """The certificate as plain lists and dicts, with the long trajectories last."""
    cost = certificate.cost
    return {
        "schema_version": certificate.schema_version,
        "category": certificate.category,
        "accepted": bool(certificate.accepted),
        "guarded": bool(certificate.guarded),
        "advice": certificate.advice,
        "binding_rule": certificate.binding_rule,
        "explanation": certificate.explanation,
        "margins": [*map(_record, certificate.margins)],
        "ego_edits": [*map(_record, certificate.ego_edits)],
        "requests": [*map(_record, certificate.requests)],
        "cost": {
            "total": float(cost.total),
            "ego": float(cost.ego),
            "agents": {name: float(share) for name, share in cost.agents.items()},
        },
        "solver": certificate.solver,
        "proven_minimal": bool(certificate.proven_minimal),
        "assumptions": list(certificate.assumptions),
        "scene_digest": certificate.scene_digest,
        "config_digest": certificate.config_digest,
        "trajectory": _points(certificate.trajectory),
        "fallback": _fallback_to_dict(certificate.fallback),
    }


def _record(part: Margin | EgoEdit | Request) -> dict[str, Any]:
    return {k: v.item() if isinstance(v, np.generic) else v for k, v in asdict(part).items()}


def _points(trajectory: Trajectory | None) -> list[dict[str, float]] | None:
    if trajectory is None:
        return None
    return [dict(zip(_COLUMNS, row, strict=True)) for row in trajectory.tolist()]


def _fallback_to_dict(fallback: Fallback) -> dict[str, Any]:
    document: dict[str, Any] = dict.fromkeys(("ego_repair", "stop", "action"))
    if repair := fallback.ego_repair:
        document["ego_repair"] = {
            "ego_edits": [*map(_record, repair.ego_edits)],
            "cost": float(repair.cost),
            "trajectory": _points(repair.trajectory),
        }
    if stop := fallback.stop:
        commit_by_s = float(stop.commit_by_s)
        document["stop"] = {"commit_by_s": commit_by_s, "trajectory": _points(stop.trajectory)}
    if action := fallback.action:
        document["action"] = {"kind": action.kind, "trajectory": _points(action.trajectory)}
    return document


class _Open(Schema):
    """A later release, or another tool, may add keys."""

    model_config = ConfigDict(extra="ignore")


class _Point(_Open):
    t: Number
    x: Number
    y: Number
    yaw: Number
    speed: Number


class _Margin(_Open):
    rule: Text
    agent_id: Text | None = None
    before: Number
    after: Number


class _EgoEdit(_Open):
    type: Text
    amount: Number


class _Request(_Open):
    agent_id: Text
    role: RoleWord
    role_source: Text
    speed_reduction_mps: Number
    envelope_mps: Number
    deceleration_mps2: Number
    reaction_time_s: Number


class _Cost(_Open):
    total: Number
    ego: Number
    agents: dict[Text, Number]


class _EgoRepair(_Open):
    ego_edits: list[_EgoEdit]
    cost: Number
    trajectory: list[_Point] | None


class _Stop(_Open):
    commit_by_s: Number
    trajectory: list[_Point]


class _Action(_Open):
    kind: Annotated[ActionKind, keyword(get_args(ActionKind))]
    trajectory: list[_Point] | None


class _Fallback(_Open):
    ego_repair: _EgoRepair | None
    stop: _Stop | None
    action: _Action | None = None


class _Certificate(_Open):
    schema_version: Version
    category: Annotated[Category, keyword(get_args(Category))]
    accepted: bool
    guarded: bool
    advice: Annotated[Advice, keyword(get_args(Advice))]
    binding_rule: Text | None
    explanation: Text
    margins: list[_Margin]
    ego_edits: list[_EgoEdit]
    requests: list[_Request]
    cost: _Cost
    trajectory: list[_Point] | None
    fallback: _Fallback
    solver: Text = ""
    proven_minimal: bool = False
    assumptions: list[Text] = Field(default=[])
    scene_digest: Text = ""
    config_digest: Text = ""


def load_certificate(path: StrPath) -> Certificate:
    """Read a certificate. Only its form is checked: whether it is true is for the verifier."""
    with naming(path):
        return certificate_from_dict(read_document(path))


def certificate_from_dict(document: Any) -> Certificate:
    """The certificate that parsed JSON describes. InputError names a faulty field."""
    file = validated(_Certificate, document)
    parts = {
        "margins": tuple(Margin(**vars(margin)) for margin in file.margins),
        "ego_edits": _edits(file.ego_edits),
        "requests": tuple(Request(**vars(request)) for request in file.requests),
        "cost": Cost(**vars(file.cost)),
        "trajectory": _rows_or_none(file.trajectory),
        "fallback": _fallback(file.fallback),
        "assumptions": tuple(file.assumptions),
    }
    return Certificate(**(vars(file) | parts))


def _edits(edits: list[_EgoEdit]) -> tuple[EgoEdit, ...]:
    return tuple(EgoEdit(edit.type, edit.amount) for edit in edits)


def _rows(points: list[_Point]) -> Trajectory:
    rows = [(p.t, p.x, p.y, p.yaw, p.speed) for p in points]
    return np.array(rows, dtype=np.float64).reshape(-1, len(_COLUMNS))


def _rows_or_none(points: list[_Point] | None) -> Trajectory | None:
    return None if points is None else _rows(points)


def _fallback(file: _Fallback) -> Fallback:
    repair, stop, action = file.ego_repair, file.stop, file.action
    return Fallback(
        EgoRepair(_edits(repair.ego_edits), repair.cost, _rows_or_none(repair.trajectory))
        if repair
        else None,
        Stop(stop.commit_by_s, _rows(stop.trajectory)) if stop else None,
        Action(action.kind, _rows_or_none(action.trajectory)) if action else None,
    )
