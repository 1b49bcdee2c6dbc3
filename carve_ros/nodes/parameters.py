"""Declares the fields of pydantic models as ROS parameters, with descriptions and ranges."""

import difflib
from collections.abc import Collection, Mapping
from typing import Any, TypeVar

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from rcl_interfaces.msg import FloatingPointRange, ParameterDescriptor
from rclpy.parameter import Parameter

from carve_ros.errors import ConfigError, InputError
from carve_ros.io.text.schema import plain_word, validated
from carve_ros.nodes.process import LAUNCH_ARGUMENTS

M = TypeVar("M", bound=BaseModel)

_RCLPY_OWN = ("use_sim_time", "start_type_description_service")
_REST_OF_VEHICLE_INFO = ("wheel_radius", "wheel_width", "max_steer_angle")
_MISSPELT_RATIO = 0.8


def take_given(node: Any, *models: type[BaseModel]) -> dict[str, Any]:
    """The models' values that the node was started with, undeclared until `declare`.

    A misspelt name is an error. One that is nothing like ours only gets a warning, since parameter
    files for `/**` are shared between nodes.
    """
    known = [name for model in models for name in model.model_fields]
    given = {name: p.value for name, p in node.get_parameters_by_prefix("").items()}
    declared = set(given)
    for name, argument in node.get_parameters_by_prefix(LAUNCH_ARGUMENTS).items():
        given[name] = given.pop(f"{LAUNCH_ARGUMENTS}.{name}")
        node.undeclare_parameter(f"{LAUNCH_ARGUMENTS}.{name}")
        if name == "use_sim_time":
            node.set_parameters([Parameter(name, value=argument.value)])
    if not isinstance(given.get("use_sim_time", False), bool):
        raise ConfigError(f"use_sim_time must be true or false, not {given['use_sim_time']!r}")
    for name in sorted(given.keys() - {*known, *_RCLPY_OWN, *_REST_OF_VEHICLE_INFO}):
        if meant := _meant(plain_word(name), [*known, *_RCLPY_OWN]):
            raise ConfigError(f"unknown parameter {name!r}; did you mean {meant!r}?")
        node.get_logger().warning(f"unknown parameter {name!r} is ignored")
    ours = {name: value for name, value in given.items() if name in known}
    for name in ours.keys() & declared:
        node.undeclare_parameter(name)
    return ours


def _meant(word: str, known: list[str]) -> str | None:
    close = difflib.get_close_matches(word, known, n=1, cutoff=_MISSPELT_RATIO)
    close += [name for name in known if name.startswith(f"{word}_") or word.startswith(f"{name}_")]
    return close[0] if close else None


def updated(model: M, values: Mapping[str, Any]) -> M:
    """`model` with those of `values` that are its fields. ConfigError names a bad one."""
    ours = {name: value for name, value in values.items() if name in type(model).model_fields}
    return parsed(type(model), {**model.model_dump(), **ours})


def parsed(model: type[M], values: Mapping[str, Any]) -> M:
    """A model with these values. ConfigError names a bad or missing one."""
    try:
        return validated(model, values)
    except InputError as error:
        raise ConfigError(f"parameter {error}") from None


def declare(node: Any, model: BaseModel, read_only: Collection[str] = ()) -> None:
    """Declare each field, with the model's value."""
    for name, field in type(model).model_fields.items():
        value = getattr(model, name)
        descriptor = ParameterDescriptor(
            description=field.description or "",
            floating_point_range=_range(field),
            read_only=name in read_only,
            dynamic_typing=True,  # So that 1 will do for 1.0. The model checks the type.
        )
        plain = list(value) if isinstance(value, tuple) else value
        node.declare_parameter(name, plain, descriptor, ignore_override=True)


def _range(field: FieldInfo) -> list[Any]:
    low = [float(rule.ge) for rule in field.metadata if hasattr(rule, "ge")]
    high = [float(rule.le) for rule in field.metadata if hasattr(rule, "le")]
    return [FloatingPointRange(from_value=low[0], to_value=high[0])] if low and high else []
