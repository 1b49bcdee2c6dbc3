"""Scene files, in YAML or JSON. A file with `margins` or `operators` is a declared lattice."""

import json
import os
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import yaml
from pydantic import BeforeValidator, Field

from carve_ros.errors import InputError
from carve_ros.io.files.lattice import lattice_from_dict, lattice_to_dict
from carve_ros.io.files.words import KindWord, LampWord, RoleWord, Version
from carve_ros.io.maps.load import load_map
from carve_ros.io.text.decode import StrPath, naming
from carve_ros.io.text.document import read_document
from carve_ros.io.text.schema import Number, Schema, Text, plain_word, validated
from carve_ros.model.arrays import Floats
from carve_ros.model.declared import DeclaredLattice
from carve_ros.model.formats import FORMAT_VERSION
from carve_ros.model.scene import MAX_AGENTS, MAX_POINTS, Agent, Agents, Ego, Scene
from carve_ros.model.validation import check_scene


def _pair_as_point(value: Any) -> Any:
    if not isinstance(value, list | tuple):
        return value
    if len(value) != 2:
        raise ValueError(f"must be a pair of x and y, not {len(value)} numbers")
    return {"x": value[0], "y": value[1]}


def _as_list(value: Any) -> Any:
    return [] if value is None else value if isinstance(value, list) else [value]


class _Place(Schema):
    x: Number
    y: Number


class _Point(_Place):
    speed: Number
    yaw: Number | None = None
    t: Number | None = None


class _Ego(Schema):
    length: Number
    width: Number
    trajectory: list[_Point] = Field(max_length=MAX_POINTS)
    speed_limit: Number | None = None
    acceleration: Number | None = None
    z: Number | None = None


class _Agent(_Place):
    id: Text
    kind: KindWord = "unknown"
    yaw: Number
    speed: Number
    length: Number
    width: Number
    role: RoleWord | None = None
    path: list[Annotated[_Place, BeforeValidator(_pair_as_point)]] | None = Field(
        default=None, max_length=MAX_POINTS
    )


class _Scene(Schema):
    schema_version: Version = FORMAT_VERSION
    map: Text | None = None
    ego: _Ego
    agents: list[_Agent] = Field(max_length=MAX_AGENTS)
    signals: dict[int, Annotated[list[LampWord], BeforeValidator(_as_list)]] = Field(default={})
    asked_s_ago: dict[Text, Number] = Field(default={})
    declined: Annotated[list[Text], BeforeValidator(_as_list)] = Field(default=[])
    signals_expected: bool = False
    accelerations: dict[Text, Number] = Field(default={})
    staying: Annotated[list[Text], BeforeValidator(_as_list)] = Field(default=[])
    halted: bool = False


def load_scene(path: StrPath) -> Scene | DeclaredLattice:
    """Read and check a scene or a declared lattice. InputError names the file and the field."""
    with naming(path):
        return scene_from_dict(read_document(path), Path(path).parent)


def scene_from_dict(document: Any, folder: StrPath = ".") -> Scene | DeclaredLattice:
    """The checked scene or lattice that a parsed file in `folder` describes."""
    if not isinstance(document, dict):
        raise InputError("is neither a scene (ego, agents) nor a lattice (margins, operators)")
    keys = {plain_word(key) for key in document}
    scene: Scene | DeclaredLattice
    if "ego" not in keys and keys & {"margins", "operators"}:
        scene = lattice_from_dict(document)
    else:
        scene = _scene(validated(_Scene, document), Path(folder))
    check_scene(scene)
    return scene


def _scene(file: _Scene, folder: Path) -> Scene:
    points = file.ego.trajectory
    x, y, speed = (np.array([getattr(p, name) for p in points]) for name in ("x", "y", "speed"))
    yaw, time = _optional_column(points, "yaw"), _optional_column(points, "t")
    size, optional = (
        (file.ego.length, file.ego.width),
        (file.ego.speed_limit, file.ego.acceleration, file.ego.z),
    )
    ego = Ego(*size, x, y, speed, yaw, time, *optional)
    agents = Agents.of([_agent(agent) for agent in file.agents])
    signals = {
        group: frozenset(() if "unknown" in lamps else lamps)
        for group, lamps in file.signals.items()
    }
    with naming("map"):
        lane_map = load_map(folder / os.path.expanduser(file.map)) if file.map else None
    return Scene(
        *(ego, agents, lane_map, signals, file.asked_s_ago, frozenset(file.declined)),
        *(file.signals_expected, file.accelerations, frozenset(file.staying), file.halted),
    )


def _optional_column(points: list[_Point], name: str) -> Floats | None:
    values = [getattr(point, name) for point in points]
    if all(value is None for value in values):
        return None
    if None in values:
        field = f"ego.trajectory[{values.index(None)}].{name}"
        raise InputError(f"{field} is missing; give it at every point or at none")
    return np.array(values, dtype=np.float64)


def _agent(a: _Agent) -> Agent:
    path = [(point.x, point.y) for point in a.path] if a.path else None
    return Agent(a.id, a.kind, a.x, a.y, a.yaw, a.speed, a.length, a.width, a.role, path)


def scene_to_dict(scene: Scene | DeclaredLattice, folder: StrPath | None = None) -> dict[str, Any]:
    """The file's content. The map is named relative to `folder`, if one is given."""
    if isinstance(scene, DeclaredLattice):
        return lattice_to_dict(scene)
    document: dict[str, Any] = {"schema_version": FORMAT_VERSION}
    if scene.map is not None:
        document["map"] = _map_name(scene.map.path, folder)
    document["ego"] = _ego_to_dict(scene.ego)
    document["agents"] = [_agent_to_dict(scene.agents[i]) for i in range(len(scene.agents))]
    optional = {
        "signals": {int(group): sorted(lamps) for group, lamps in scene.signals.items()},
        "asked_s_ago": {str(name): float(age) for name, age in scene.asked_s_ago.items()},
        "declined": sorted(map(str, scene.declined)),
        "signals_expected": bool(scene.signals_expected),
        "accelerations": {str(name): float(rate) for name, rate in scene.accelerations.items()},
        "staying": sorted(map(str, scene.staying)),
        "halted": bool(scene.halted),
    }
    return document | {key: value for key, value in optional.items() if value}


def save_scene(scene: Scene | DeclaredLattice, path: StrPath) -> None:
    """Write a file that loads as the same scene: JSON if its name ends in .json, else YAML."""
    target = Path(path)
    with naming(path):
        document = scene_to_dict(scene, target.parent)
        if target.suffix.lower() == ".json":
            text = json.dumps(document) + "\n"
        else:
            text = yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=200)
        target.write_text(text, encoding="utf-8")


def _map_name(path: str, folder: StrPath | None) -> str:
    if not os.path.isfile(path):
        raise InputError("the scene's map is not a file on this machine, so it cannot be named")
    if folder is None:
        return path
    # The map's own name is not resolved: its projector file lies beside that name.
    place = Path(path).parent.resolve() / Path(path).name
    return os.path.relpath(place, Path(folder).resolve())


def _ego_to_dict(ego: Ego) -> dict[str, Any]:
    named = {"t": ego.time, "x": ego.x, "y": ego.y, "yaw": ego.yaw, "speed": ego.speed}
    columns = {name: column.tolist() for name, column in named.items() if column is not None}
    rows = zip(*columns.values(), strict=True)
    optional = {"speed_limit": ego.speed_limit, "acceleration": ego.acceleration, "z": ego.z}
    trajectory = [dict(zip(columns, row, strict=True)) for row in rows]
    return {
        "length": float(ego.length),
        "width": float(ego.width),
        **{key: float(value) for key, value in optional.items() if value is not None},
        "trajectory": trajectory,
    }


def _agent_to_dict(agent: Agent) -> dict[str, Any]:
    numbers = {key: getattr(agent, key) for key in ("x", "y", "yaw", "speed", "length", "width")}
    entry: dict[str, Any] = {"id": str(agent.id), "kind": str(agent.kind), **numbers}
    if agent.role is not None:
        entry["role"] = agent.role
    if agent.path is not None:
        entry["path"] = [list(point) for point in agent.path]
    return entry
