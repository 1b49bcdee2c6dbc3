"""Configuration files and the profiles that ship in config/."""

import difflib
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from carve_ros.errors import ConfigError, InputError
from carve_ros.io.text.decode import StrPath, naming
from carve_ros.io.text.document import read_document
from carve_ros.io.text.schema import known_keys, plain_word, suggestion, validated
from carve_ros.model.config import Config
from carve_ros.resources import resource_dir

PROFILES = ("default", "conservative")
_ROS_SECTION = "ros__parameters"
_BASE = "config"
"""The node parameter that names the configuration which its other parameters change"""
_MISSPELT_RATIO = 0.8


def load_config(source: StrPath | None = None) -> Config:
    """The configuration in a file or a named profile. What it leaves out keeps its default."""
    return Config() if source is None else _load(source, may_build_on_another=True)


def _load(source: StrPath, may_build_on_another: bool) -> Config:
    name = os.fspath(source)
    with naming(name, ConfigError):
        if name.lower() in PROFILES and not os.path.isfile(name):
            source = resource_dir("config") / f"{name.lower()}.yaml"
        elif name.isidentifier() and not os.path.exists(name):
            raise ConfigError(f"is neither a file nor a profile; {suggestion(name, PROFILES)}")
        document = read_document(source)
        if not isinstance(document, dict):
            raise ConfigError("must hold settings, such as `clearance_m: 0.3`")
        sections = list(_ros_sections(document))
        if not sections:
            return config_from_dict(document)
        settings = _ros_settings(sections)
        if base := settings.pop(_BASE, None):
            if not may_build_on_another or not isinstance(base, str):
                raise ConfigError(f"{_BASE} must name a profile or a plain configuration file")
            settings = _load(base, may_build_on_another=False).model_dump() | settings
        return config_from_dict(settings)


def config_from_dict(values: Mapping[str, Any]) -> Config:
    """The configuration with these settings. ConfigError names a bad key or value."""
    try:
        settings = known_keys(values, Config.model_fields, strict=True)
        return validated(Config, {key: _typed(key, value) for key, value in settings.items()})
    except (ValueError, InputError) as error:
        raise ConfigError(str(error)) from None


def _typed(key: str, value: Any) -> Any:
    if Config.model_fields[key].annotation is bool:
        return value
    if isinstance(value, Iterable) and not isinstance(value, str | Mapping):
        return [_number(item) for item in value]
    return _number(value)


def _number(value: Any) -> Any:
    """A float where that is what the value spells. Anything else is the model's to reject."""
    try:
        return str(value).lower() if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        return value


def _ros_sections(document: dict[str, Any]) -> Iterator[dict[str, Any]]:
    if _ROS_SECTION in document and len(document) > 1:
        beside = next(key for key in document if key != _ROS_SECTION)
        raise ConfigError(f"{beside} stands beside {_ROS_SECTION}; indent it")
    for key, value in document.items():
        if isinstance(value, dict):
            yield from [value] if key == _ROS_SECTION else _ros_sections(value)


def _ros_settings(sections: list[dict[str, Any]]) -> dict[str, Any]:
    """The settings among a node's parameters. Near misses stay, to be reported as misspelt."""
    settings: dict[str, Any] = {}
    known = [_BASE, *Config.model_fields]
    for section in sections:
        for written, value in section.items():
            key = plain_word(written)
            cut_short = "_" in key and any(name.startswith(key) for name in known)
            if not (cut_short or difflib.get_close_matches(key, known, cutoff=_MISSPELT_RATIO)):
                continue
            if settings.setdefault(key, value) != value:
                raise ConfigError(f"{key} has different values for different nodes")
    return settings
