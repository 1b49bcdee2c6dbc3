"""What each format of stored data was made with. An old format is a row here, and no more."""

import hashlib
from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from carve_ros.model.config import Config


class Format(NamedTuple):
    """How one format differs from the formats around it."""

    added: Collection[str] = ()
    """The settings of `Config` that no earlier format had"""
    defaults: Mapping[str, Any] = {}
    """Those of `Config` that differ from today's"""
    node_defaults: Mapping[str, Any] = {}
    """How its node behaved, in settings that it did not record"""


FORMATS = {
    1: Format(defaults={"latency_budget_ms": 10.0}, node_defaults={"faster_than_planned": True}),
    2: Format(
        added=(
            *("agent_braking_mps2", "agent_acceleration_mps2", "speeding_share"),
            *("way_out_horizon_s", "cycle_s", "obstacle_memory_s"),
        ),
        node_defaults={"faster_than_planned": True},
    ),
    3: Format(
        added=(
            *("braking_jerk_mps3", "release_jerk_mps3", "stopping_time_constant_s"),
            *("passing_speed_close_mps", "passing_speed_mps", "passing_distance_m"),
            "passing_free_m",
        )
    ),
    4: Format(added=("amber_passing_s",)),
}
FORMAT_VERSION = max(FORMATS)
MODEL_SINCE = 4
"""Formats from this one on were made under today's rules and assumptions about traffic."""


def _format(version: int) -> Format:
    """A version that never existed is held to today's."""
    return FORMATS.get(version, FORMATS[FORMAT_VERSION])


def is_superseded(version: int) -> bool:
    """Whether this format was made before today's rules and assumptions."""
    return version in FORMATS and version < MODEL_SINCE


def format_of(recorded: Collection[str]) -> int:
    """The format of a recorded configuration, which names all its settings."""
    known = (version for version, row in FORMATS.items() if set(row.added) & set(recorded))
    return max(known, default=min(FORMATS))


def with_defaults_of(version: int, config: Config) -> Config:
    """What the configuration does not set has that format's default."""
    defaults = _format(version).defaults
    unset = {name: defaults[name] for name in defaults.keys() - config.model_fields_set}
    return config.model_copy(update=unset) if unset else config


def in_format(config: Config, version: int) -> Config:
    """The configuration as that format's release had it: also without any later setting."""
    later = {name for v, row in FORMATS.items() if v > version >= 1 for name in row.added}
    if later & config.model_fields_set:
        config = Config(**config.model_dump(exclude_unset=True, exclude=later))
    return with_defaults_of(version, config)


@lru_cache(maxsize=16)
def config_digest(config: Config, version: int = FORMAT_VERSION) -> str:
    """Sixteen hex digits over the values that differ from that format's defaults.

    Leaving the defaults out keeps a stored digest valid when a release adds a setting.
    """
    usual = with_defaults_of(version, Config())
    changed = {name for name, value in config if value != getattr(usual, name)}
    return hashlib.sha256(config.model_dump_json(include=changed).encode()).hexdigest()[:16]
