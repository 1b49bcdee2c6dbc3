"""Writes a rosbag2 from raw CDR bytes, with embedded definitions and each topic's QoS."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from rosbags.interfaces import (
    Connection,
    Qos,
    QosDurability,
    QosHistory,
    QosLiveliness,
    QosReliability,
    QosTime,
)
from rosbags.rosbag2 import StoragePlugin, Writer, WriterError
from rosbags.typesys import Stores, TypesysError, get_types_from_msg, get_typestore

from carve_ros.errors import BagError

Storage = Literal["mcap", "sqlite3"]

_FOREVER = QosTime(9223372036, 854775807)


class BagWriter:
    """A context manager that creates the bag's folder, and never overwrites one.

    The bag is closed properly even if the block raises, so an interrupted recording is kept.
    Use it from one thread.
    """

    def __init__(self, path: str | Path, storage: Storage = "mcap") -> None:
        self.path = Path(path)
        plugin = StoragePlugin.MCAP if storage == "mcap" else StoragePlugin.SQLITE3
        self._topics: dict[str, Connection] = {}
        with self._errors():
            # Later versions spell QoS in words, which Humble cannot read.
            self._writer = Writer(self.path, version=8, storage_plugin=plugin)

    def __enter__(self) -> "BagWriter":
        with self._errors():
            self._writer.open()
        return self

    def __exit__(self, *_: object) -> None:
        with self._errors():
            self._writer.close()

    def add_topic(
        self, name: str, type_name: str, definition: str, *, latched: bool = False
    ) -> None:
        """Declare a topic. `definition` is the type's .msg text followed by its dependencies'."""
        durability = QosDurability.TRANSIENT_LOCAL if latched else QosDurability.VOLATILE
        qos = Qos(
            history=QosHistory.KEEP_LAST,
            depth=1 if latched else 10,
            reliability=QosReliability.RELIABLE,
            durability=durability,
            deadline=_FOREVER,
            lifespan=_FOREVER,
            liveliness=QosLiveliness.AUTOMATIC,
            liveliness_lease_duration=_FOREVER,
            avoid_ros_namespace_conventions=False,
        )
        with self._errors():
            self._topics[name] = self._writer.add_connection(
                name,
                type_name,
                msgdef=definition,
                rihs01=_type_hash(type_name, definition),
                offered_qos_profiles=[qos],
            )

    def write(self, topic: str, log_ns: int, data: bytes) -> None:
        """Append one serialized message to a declared topic."""
        with self._errors():
            self._writer.write(self._topics[topic], log_ns, data)

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except WriterError as error:
            raise BagError(f"cannot write the bag: {error}") from error
        except (OSError, sqlite3.Error) as error:
            raise BagError(f"cannot write the bag {self.path}: {error}") from error


def _type_hash(type_name: str, definition: str) -> str:
    store = get_typestore(Stores.EMPTY)
    try:
        store.register(get_types_from_msg(definition, type_name))
        return store.hash_rihs01(type_name)
    except (TypesysError, KeyError) as error:
        raise BagError(f"the definition of {type_name} is incomplete: {error}") from error
