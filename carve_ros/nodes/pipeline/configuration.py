"""The latched Configuration and MapArchive messages, in both directions."""

import io
import json
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from carve_ros import __version__
from carve_ros.errors import InputError, MapError
from carve_ros.io.maps.load import read_map_source
from carve_ros.io.wire import topics
from carve_ros.io.wire.typestore import deserialize, header_message, message, serialize
from carve_ros.model.config import Config
from carve_ros.model.formats import FORMATS, config_digest, format_of
from carve_ros.model.lane_map import LaneMap
from carve_ros.nodes.pipeline.settings import Settings, settings_digest

MAX_ARCHIVE_BYTES = 32 * 2**20
_MAX_UNPACKED_BYTES = 2**30
_MAP_NAME = "lanelet2_map.osm"
_PROJECTOR_NAME = "map_projector_info.yaml"


@dataclass(frozen=True, slots=True)
class Configuration:
    """What a certifier ran with. The digests are as recorded; its certificates name the same."""

    run: str
    version: str
    config: Config
    config_digest: str
    settings: Settings
    settings_digest: str
    map_digest: str
    map_path: str
    format_version: int


@dataclass(frozen=True, slots=True)
class MapArchive:
    """A certifier's map files."""

    map_digest: str
    zip: bytes

    def unpack(self, folder: Path) -> Path:
        """Write the files into `folder` and return the path to load. Raises MapError."""
        try:
            with zipfile.ZipFile(io.BytesIO(self.zip)) as archive:
                for name in (_MAP_NAME, *({_PROJECTOR_NAME} & set(archive.namelist()))):
                    if archive.getinfo(name).file_size > _MAX_UNPACKED_BYTES:
                        raise ValueError(f"{name} is larger than {_MAX_UNPACKED_BYTES} bytes")
                    archive.extract(name, folder)
        except (
            *(zipfile.BadZipFile, zlib.error),
            *(EOFError, KeyError, OSError, RuntimeError, ValueError),
        ) as error:
            raise MapError(f"the recorded map cannot be unpacked: {error}") from error
        return folder / _MAP_NAME


def encode_configuration(
    stamp_ns: int, run: str, config: Config, settings: Settings, lane_map: LaneMap | None
) -> bytes:
    """A Configuration message."""
    value = message(
        "Configuration",
        header=header_message(stamp_ns, settings.map_frame),
        run=run,
        version=__version__,
        config_digest=config_digest(config),
        config_json=config.model_dump_json(),
        settings_digest=settings_digest(settings),
        settings_json=settings.model_dump_json(),
        map_digest=lane_map.digest if lane_map else "",
        map_path=lane_map.path.encode(errors="replace").decode() if lane_map else "",
    )
    return serialize(value)


def decode_configuration(data: bytes) -> Configuration:
    """Read a Configuration message. Raises InputError."""
    value = deserialize(data, topics.CONFIGURATION.type)
    try:
        config = Config.model_validate(json.loads(value.config_json))
        version = format_of(config.model_fields_set)
        recorded = json.loads(value.settings_json)
        settings = Settings.model_validate({**FORMATS[version].node_defaults, **recorded})
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(
            f"the configuration recorded by carve_ros {value.version} cannot be used by "
            f"{__version__}: {' '.join(str(error).splitlines()[:3])}"
        ) from error
    return Configuration(
        *(value.run, value.version, config, value.config_digest),
        *(settings, value.settings_digest, value.map_digest, value.map_path),
        format_version=version,
    )


def encode_map(lane_map: LaneMap) -> bytes:
    """A MapArchive message with what the map was loaded from. Raises MapError.

    A divided map goes as one file that loads as the same map.
    """
    path, packed = lane_map.path, io.BytesIO()
    source = read_map_source(path)
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(_MAP_NAME, source.content)
        if source.projector_info:
            archive.writestr(_PROJECTOR_NAME, source.projector_info)
    if packed.tell() > MAX_ARCHIVE_BYTES:
        raise MapError(f"the map {path} packs to more than {MAX_ARCHIVE_BYTES >> 20} MiB")
    content = np.frombuffer(packed.getvalue(), np.uint8)
    return serialize(message("MapArchive", lane_map.digest, content))


def decode_map(data: bytes) -> MapArchive:
    """Read a MapArchive message. Raises InputError."""
    value = deserialize(data, topics.MAP.type)
    return MapArchive(value.map_digest, value.zip.tobytes())
