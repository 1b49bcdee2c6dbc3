"""Certificates as strict JSON, both ways. The fields are those of the dataclasses in `model`."""

import json
from collections.abc import Mapping
from dataclasses import MISSING, fields, is_dataclass
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np
from pydantic import AfterValidator, ConfigDict, create_model

from carve_ros.io.files.words import RoleWord, Version
from carve_ros.io.text.decode import StrPath, naming
from carve_ros.io.text.document import read_document
from carve_ros.io.text.schema import Number, Schema, Text, keyword, validated
from carve_ros.model.certificate import Certificate, Trajectory
from carve_ros.model.scene import Role

_COLUMNS = ("t", "x", "y", "yaw", "speed")
_PLACE = {"schema_version": -1, "trajectory": 1, "fallback": 2}
"""The long trajectories come last."""
_MAY_BE_LEFT_OUT = frozenset(
    {"action", "solver", "proven_minimal", "assumptions", "scene_digest", "config_digest"}
)


def certificate_to_json(certificate: Certificate) -> str:
    """One line of strict JSON. Numbers keep every digit, so that it verifies as it was made."""
    return json.dumps(certificate_to_dict(certificate), allow_nan=False)


def certificate_to_dict(certificate: Certificate) -> dict[str, Any]:
    """The certificate as plain lists and dicts."""
    return dict(_plain(certificate))


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        names = sorted((field.name for field in fields(value)), key=lambda n: _PLACE.get(n, 0))
        return {name: _plain(getattr(value, name)) for name in names}
    if isinstance(value, np.ndarray):
        return [dict(zip(_COLUMNS, row, strict=True)) for row in value.tolist()]
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [*map(_plain, value)]
    return value.item() if isinstance(value, np.generic) else value


def load_certificate(path: StrPath) -> Certificate:
    """Read a certificate. Only its form is checked: whether it is true is for the verifier."""
    with naming(path):
        return certificate_from_dict(read_document(path))


def certificate_from_dict(document: Any) -> Certificate:
    """The certificate that parsed JSON describes. InputError names a faulty field."""
    return Certificate(**vars(validated(_schema(Certificate), document)))


class _Open(Schema):
    """A later release, or another tool, may add keys."""

    model_config = ConfigDict(extra="ignore")


def _rows(points: list[Schema]) -> Trajectory:
    rows = [[getattr(point, name) for name in _COLUMNS] for point in points]
    return np.array(rows, dtype=np.float64).reshape(-1, len(_COLUMNS))


@cache
def _schema(part: type) -> type[Schema]:
    """The pydantic model that reads one of the dataclasses."""
    hints, read = get_type_hints(part), dict[str, Any]()
    for field in fields(part):
        hint = hints[field.name]
        default = field.default if field.name in _MAY_BE_LEFT_OUT else MISSING
        default = None if field.name == "agent_id" and NoneType in get_args(hint) else default
        reader = Version if field.name == "schema_version" else _reader(hint)
        read[field.name] = (reader, ... if default is MISSING else default)
    return create_model(part.__name__, __base__=_Open, **read)


def _reader(hint: Any) -> Any:
    """The type that reads a field as people may have written it, and gives the dataclass's."""
    origin, parts = get_origin(hint), get_args(hint)
    plain = {float: Number, str: Text, bool: bool, Role: RoleWord}
    if hint in plain:
        return plain[hint]
    if hint == Trajectory:
        columns: dict[str, Any] = dict.fromkeys(_COLUMNS, (Number, ...))
        point = create_model("Point", __base__=_Open, **columns)
        return Annotated[list[point], AfterValidator(_rows)]  # type: ignore[valid-type]
    if origin in (Union, UnionType):
        return _reader(parts[0]) | None
    if origin is Literal:
        return Annotated[hint, keyword(parts)]
    if origin is tuple:
        return Annotated[list[_reader(parts[0])], AfterValidator(tuple)]  # type: ignore[misc]
    if origin is Mapping:
        return dict[_reader(parts[0]), _reader(parts[1])]  # type: ignore[misc]
    return Annotated[_schema(hint), AfterValidator(lambda read: hint(**vars(read)))]
