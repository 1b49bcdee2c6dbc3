"""How a bag is to be audited."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from carve_ros.errors import ConfigError
from carve_ros.io.files.config import load_config
from carve_ros.io.maps.load import load_map
from carve_ros.io.text.decode import naming
from carve_ros.io.text.document import read_document
from carve_ros.io.text.schema import plain_word, suggestion, validated
from carve_ros.model.config import Config
from carve_ros.model.lane_map import LaneMap
from carve_ros.nodes.pipeline.settings import Settings
from carve_ros.tools.audit.findings import KINDS, Kind

_DIMENSIONS = (
    *("wheel_base", "front_overhang", "rear_overhang"),
    *("wheel_tread", "left_overhang", "right_overhang"),
)


@dataclass(frozen=True, slots=True)
class AuditOptions:
    """Plain values only, so that they can be sent to a worker and name a stored result."""

    map: str | None = None
    """The Lanelet2 file; by default the one that the certifier published or named."""
    config: str | None = None
    """A file or profile: compared with the recorded one, or used where none is recorded."""
    vehicle: str | None = None
    """Autoware's vehicle_info.param.yaml, for a bag with no recorded configuration."""
    topics: tuple[str, ...] = ()
    """Settles the choice where several topics have a type that the audit needs."""
    fail_on: tuple[Kind, ...] = ("unsound",)
    """The kinds of finding that fail the audit. `unsound` does, even if it is not named."""
    report: str | None = None
    """Where to write the HTML page"""
    lift_stops: bool = False
    """For a bag with no certificates: also try going on where the planner stops."""


@dataclass(frozen=True, slots=True)
class Given:
    """What the files named by the options hold."""

    map: LaneMap | None
    config: Config | None
    settings: dict[str, Any]
    """The fields of `Settings` that are set in the configuration's or the vehicle's file"""


def read_given(options: AuditOptions) -> Given:
    """Load the options' files. Raises CarveError for one that cannot be used."""
    config = load_config(options.config) if options.config else None
    settings: dict[str, Any] = {}
    if options.config and os.path.isfile(options.config):
        settings |= _settings_in(options.config, ())
    if options.vehicle:
        settings |= _settings_in(options.vehicle, _DIMENSIONS)
    if options.lift_stops:
        settings["lift_stops"] = True
    return Given(load_map(options.map) if options.map else None, config, settings)


def parse_kinds(text: str) -> tuple[Kind, ...]:
    """Kinds separated by commas, or `any`. An unsound certificate always fails an audit."""
    words = {plain_word(word) for word in text.split(",") if word.strip()}
    for word in sorted(words - {*KINDS, "any"}):
        raise ConfigError(f"{word!r} is no kind of finding; {suggestion(word, [*KINDS, 'any'])}")
    if "any" in words:
        words |= KINDS.keys() - {"superseded"}
    return tuple(kind for kind in KINDS if kind == "unsound" or kind in words)


def _settings_in(path: str, required: tuple[str, ...]) -> dict[str, Any]:
    with naming(path, ConfigError):
        values = dict(_settings_below(read_document(path)))
        if absent := [name for name in required if name not in values]:
            raise ConfigError(f"has no {', '.join(absent)}; give a vehicle_info.param.yaml")
        try:
            settings = validated(Settings, values)
        except ValueError as error:
            raise ConfigError(str(error)) from None
    return settings.model_dump(include=set(values))


def _settings_below(document: object) -> Iterator[tuple[str, Any]]:
    for key, value in document.items() if isinstance(document, dict) else ():
        field = Settings.model_fields.get(plain_word(key))
        if field is None:
            yield from _settings_below(value)
        else:
            yield plain_word(key), _number(value) if field.annotation is float else value


def _number(value: Any) -> Any:
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        return value
