"""The declared-lattice file."""

from dataclasses import asdict
from typing import Any

from pydantic import Field

from carve_ros.io.files.words import KindWord, RoleWord, Version
from carve_ros.io.text.schema import Number, Schema, Text, validated
from carve_ros.model.declared import (
    EGO,
    DeclaredAgent,
    DeclaredLattice,
    DeclaredMargin,
    Operator,
    Option,
)
from carve_ros.model.formats import FORMAT_VERSION
from carve_ros.model.scene import MAX_AGENTS


class _Margin(Schema):
    rule: Text
    value: Number
    agent_id: Text | None = None


class _Agent(Schema):
    id: Text
    role: RoleWord
    speed: Number
    kind: KindWord = "car"


class _Option(Schema):
    theta: Number
    cost: Number
    gains: list[Number]


class _Operator(Schema):
    owner: Text
    type: Text
    options: list[_Option]


class _Lattice(Schema):
    schema_version: Version = FORMAT_VERSION
    margins: list[_Margin]
    agents: list[_Agent] = Field(default=[], max_length=MAX_AGENTS)
    operators: list[_Operator] = Field(default=[])


def lattice_from_dict(document: Any) -> DeclaredLattice:
    """The lattice that a parsed file describes. Its values are not checked here."""
    file = validated(_Lattice, document)
    ids = {agent.id for agent in file.agents}
    return DeclaredLattice(
        tuple(DeclaredMargin(m.rule, m.value, m.agent_id) for m in file.margins),
        tuple(DeclaredAgent(a.id, a.role, a.speed, a.kind) for a in file.agents),
        tuple(
            Operator(
                EGO if op.owner.lower() == EGO and op.owner not in ids else op.owner,
                op.type,
                tuple(Option(o.theta, o.cost, tuple(o.gains)) for o in op.options),
            )
            for op in file.operators
        ),
    )


def lattice_to_dict(lattice: DeclaredLattice) -> dict[str, Any]:
    """The file's content, as plain lists and dicts."""
    return {
        "schema_version": FORMAT_VERSION,
        "margins": [asdict(margin) | {"value": float(margin.value)} for margin in lattice.margins],
        "agents": [asdict(agent) | {"speed": float(agent.speed)} for agent in lattice.agents],
        "operators": [
            {"owner": op.owner, "type": op.type, "options": [*map(_option_to_dict, op.options)]}
            for op in lattice.operators
        ],
    }


def _option_to_dict(option: Option) -> dict[str, Any]:
    gains = [float(gain) for gain in option.gains]
    return {"theta": float(option.theta), "cost": float(option.cost), "gains": gains}
