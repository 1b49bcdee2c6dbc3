"""Finds the configuration and the map that a certificate names."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from carve_ros import __version__
from carve_ros.errors import MapError
from carve_ros.io.files.config import PROFILES, load_config
from carve_ros.io.maps.load import load_map
from carve_ros.model.config import Config
from carve_ros.model.formats import FORMAT_VERSION, FORMATS, config_digest, in_format
from carve_ros.model.lane_map import LaneMap
from carve_ros.nodes.pipeline.settings import Settings
from carve_ros.tools.audit.findings import Kind
from carve_ros.tools.audit.latched import Latched
from carve_ros.tools.audit.options import Given


class Context(NamedTuple):
    """All that a cycle depends on besides its input messages."""

    config: Config
    settings: Settings
    map: LaneMap | None
    doubt: str = ""
    """Why the audit may build or solve a scene differently than the certifier did, if it may"""
    format_version: int = FORMAT_VERSION


class Origin(NamedTuple):
    """What a certificate says of the context in which it was issued."""

    run: str
    schema_version: int
    config_digest: str
    settings_digest: str
    map_digest: str
    frame: str
    has_vehicle: bool


class Obstacle(NamedTuple):
    """Why a cycle cannot be replayed."""

    kind: Kind
    explanation: str


class Contexts:
    """What the bag's latched messages and the user's files offer, looked up by digest."""

    def __init__(self, latched: Latched, given: Given) -> None:
        self._latched, self._given = latched, given
        self.recorded, self._archives = latched.configurations, latched.archives
        self.numbered: list[Context | Obstacle] = []
        self._numbers: dict[Origin, int] = {}

    def number(self, origin: Origin) -> int:
        """The place of a certificate's context in `numbered`."""
        if origin not in self._numbers:
            self._latched.search(lambda: self._is_recorded(origin))
            self._numbers[origin] = len(self.numbered)
            self.numbered.append(self._find(origin))
        return self._numbers[origin]

    def assumed(self) -> Context | Obstacle:
        """For a bag with no certificates: the user's files, else the bag's, else the defaults."""
        last, given = self.recorded[-1] if self.recorded else None, self._given
        settings = (last.settings if last else Settings()).model_copy(update=given.settings)
        digest = last.map_digest if last else next(iter(self._archives), "")
        lane_map = given.map or self._map(digest)
        if isinstance(lane_map, Obstacle):
            return lane_map
        return Context(given.config or (last.config if last else Config()), settings, lane_map)

    def _is_recorded(self, origin: Origin) -> bool:
        """Whether all is there that the certifier published for this certificate."""
        needs_map = origin.map_digest not in ("", *self._archives) and self._given.map is None
        named = (origin.config_digest, origin.settings_digest)
        return any(
            (recorded.config_digest, recorded.settings_digest) == named
            and not (needs_map and recorded.settings.publish_map)
            for recorded in self.recorded
        )

    def _find(self, origin: Origin) -> Context | Obstacle:
        digest, form = origin.config_digest, origin.schema_version
        written = {c.format_version for c in self.recorded if c.run == origin.run} or FORMATS
        if form not in written:
            return Obstacle("unsound", f"it claims format {form}, but its run has another")
        configs = (in_format(config, form) for config in self._configs())
        config = next((c for c in configs if config_digest(c, form) == digest), None)
        if config is None:
            others = sorted({config_digest(c.config, c.format_version) for c in self.recorded})
            return Obstacle(
                "config_mismatch",
                f"the certificates name the configuration {digest}, but the bag holds "
                f"{', '.join(others) or 'none'}; give the certifier's with --config",
            )
        lane_map = self._map(origin.map_digest)
        if isinstance(lane_map, Obstacle):
            return lane_map
        same = [c for c in self.recorded if c.settings_digest == origin.settings_digest]
        if same:
            version = next((c for c in same if c.run == origin.run), same[0]).version
            doubt = f"it was issued by carve_ros {version}, and this is {__version__}"
            return Context(
                config, same[0].settings, lane_map, doubt * (version != __version__), form
            )
        known = {**FORMATS[form].node_defaults, **self._given.settings, "map_frame": origin.frame}
        settings = Settings().model_copy(update=known)
        doubt = "the certifier's settings are not recorded; give its dimensions with --vehicle"
        return Context(config, settings, lane_map, doubt * origin.has_vehicle, form)

    def _configs(self) -> Iterator[Config]:
        yield from (recorded.config for recorded in self.recorded)
        yield self._given.config or Config()
        yield from map(load_config, PROFILES)

    def _map(self, digest: str) -> LaneMap | Obstacle | None:
        given = self._given.map
        paths = [recorded.map_path for recorded in self.recorded if recorded.map_digest == digest]
        named = (
            f"the map {' '.join(paths[:1])} ({digest})".replace("  ", " ") if digest else "no map"
        )
        if given is not None and given.digest != digest:
            cause = f"the certifier ran with {named}, not with {given.path} ({given.digest})"
            return Obstacle("map_mismatch", cause)
        if given is not None or not digest:
            return given
        try:
            lane_map = self._recorded_map(digest, paths)
            if lane_map is not None and lane_map.digest == digest:
                return lane_map
            cause = f"it now loads as {lane_map.digest}" if lane_map else "the bag does not hold it"
        except MapError as error:
            cause = str(error)
        return Obstacle(
            "map_mismatch", f"the certifier ran with {named}, but {cause}; give it with --map"
        )

    def _recorded_map(self, digest: str, paths: Sequence[str]) -> LaneMap | None:
        if digest in self._archives:
            with tempfile.TemporaryDirectory(prefix="carve-") as folder:
                lane_map = load_map(self._archives[digest].unpack(Path(folder)))
            return replace(lane_map, path=paths[0] if paths else "")
        return next((load_map(path) for path in paths if os.path.exists(path)), None)


def setup_of(context: Context) -> dict[str, Any]:
    """A context as plain data."""
    config, lane_map = context.config, context.map
    return {
        "config_digest": config_digest(config, context.format_version),
        "config": config.model_dump(mode="json"),
        "settings": context.settings.model_dump(mode="json"),
        "changed": [
            *config.model_dump(exclude_defaults=True),
            *context.settings.model_dump(exclude_defaults=True),
        ],
        "map": None
        if lane_map is None
        else {
            "path": lane_map.path,
            "digest": lane_map.digest,
            "projector": lane_map.projector,
            "warnings": list(lane_map.warnings),
        },
    }


def differences(recorded: Config, other: Config) -> str:
    """The settings in which two configurations differ, as `name old -> new`."""
    old, new = recorded.model_dump(mode="json"), other.model_dump(mode="json")
    return ", ".join(f"{name} {old[name]} -> {new[name]}" for name in old if old[name] != new[name])
