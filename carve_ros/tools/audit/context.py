"""Finds the configuration and the map that a certificate names."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from carve_ros import __version__
from carve_ros.errors import InputError, MapError
from carve_ros.io.bags.records import Topic
from carve_ros.io.files.config import PROFILES, load_config
from carve_ros.io.maps.load import load_map
from carve_ros.io.wire import topics
from carve_ros.io.wire.records import Record
from carve_ros.model.config import Config, config_digest, in_format
from carve_ros.model.lane_map import LaneMap
from carve_ros.nodes.pipeline.configuration import (
    Configuration,
    MapArchive,
    decode_configuration,
    decode_map,
)
from carve_ros.nodes.pipeline.settings import Settings
from carve_ros.tools.audit.bag_index import BagIndex
from carve_ros.tools.audit.findings import Kind
from carve_ros.tools.audit.options import Given
from carve_ros.tools.audit.selection import of_type


class Context(NamedTuple):
    """All that a cycle depends on besides its input messages."""

    config: Config
    settings: Settings
    map: LaneMap | None
    doubt: str = ""
    """Why the audit may build or solve a scene differently than the certifier did, if it may"""


class Obstacle(NamedTuple):
    """Why a cycle cannot be replayed."""

    kind: Kind
    explanation: str


class Contexts:
    """What the bag's latched messages and the user's files offer, looked up by digest."""

    def __init__(self, bag_index: BagIndex, found: Sequence[Topic], given: Given) -> None:
        self._given = given
        self.recorded: list[Configuration] = []
        self.unreadable: list[str] = []
        self._archives: dict[str, MapArchive] = {}
        self._known: dict[tuple[str, ...], Context | Obstacle] = {}
        for topic in of_type(found, topics.CONFIGURATION.type, topics.MAP.type):
            for _, data in bag_index.messages(topic):
                try:
                    if topic.type == topics.MAP.type:
                        archive = decode_map(data)
                        self._archives[archive.map_digest] = archive
                    elif (configuration := decode_configuration(data)) not in self.recorded:
                        self.recorded.append(configuration)
                except InputError as error:
                    self.unreadable.append(f"{topic.name}: {error}")

    def of(self, record: Record) -> Context | Obstacle:
        """The context in which a certificate was issued."""
        digest = record.decision.certificate.config_digest
        version = str(record.decision.certificate.schema_version)
        key = (record.id.run, digest, record.settings_digest, record.map_digest, version)
        if key not in self._known:
            self._known[key] = self._find(record, digest)
        return self._known[key]

    def assumed(self) -> Context | Obstacle:
        """For a bag with no certificates: the user's files, else the bag's, else the defaults."""
        last, given = self.recorded[-1] if self.recorded else None, self._given
        settings = (last.settings if last else Settings()).model_copy(update=given.settings)
        digest = last.map_digest if last else next(iter(self._archives), "")
        lane_map = given.map or self._map(digest)
        if isinstance(lane_map, Obstacle):
            return lane_map
        return Context(given.config or (last.config if last else Config()), settings, lane_map)

    def _find(self, record: Record, digest: str) -> Context | Obstacle:
        configs = (
            in_format(c, record.decision.certificate.schema_version) for c in self._configs()
        )
        config = next((c for c in configs if config_digest(c) == digest), None)
        if config is None:
            others = sorted({config_digest(recorded.config) for recorded in self.recorded})
            return Obstacle(
                "config_mismatch",
                f"the certificates name the configuration {digest}, but the bag holds "
                f"{', '.join(others) or 'none'}; give the certifier's with --config",
            )
        lane_map = self._map(record.map_digest)
        if isinstance(lane_map, Obstacle):
            return lane_map
        same = [c for c in self.recorded if c.settings_digest == record.settings_digest]
        if same:
            version = next((c for c in same if c.run == record.id.run), same[0]).version
            doubt = f"it was issued by carve_ros {version}, and this is {__version__}"
            return Context(config, same[0].settings, lane_map, doubt * (version != __version__))
        settings = Settings().model_copy(update={**self._given.settings, "map_frame": record.frame})
        has_vehicle = any(name.role == "odometry" for name in record.inputs)
        doubt = "the certifier's settings are not recorded; give its dimensions with --vehicle"
        return Context(config, settings, lane_map, doubt * has_vehicle)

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
                return load_map(self._archives[digest].unpack(Path(folder)))
        return next((load_map(path) for path in paths if os.path.isfile(path)), None)


def differences(recorded: Config, other: Config) -> str:
    """The settings in which two configurations differ, as `name old -> new`."""
    old, new = recorded.model_dump(mode="json"), other.model_dump(mode="json")
    return ", ".join(f"{name} {old[name]} -> {new[name]}" for name in old if old[name] != new[name])
