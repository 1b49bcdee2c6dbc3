"""The configurations and maps that a recording holds, also in the files beside the audited ones."""

from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from pathlib import Path

from carve_ros.errors import BagError, InputError
from carve_ros.io.bags.reader import Bag
from carve_ros.io.bags.records import Topic
from carve_ros.io.wire import topics
from carve_ros.nodes.pipeline.configuration import (
    Configuration,
    MapArchive,
    decode_configuration,
    decode_map,
)
from carve_ros.tools.audit.bag_index import BagIndex
from carve_ros.tools.audit.selection import of_type

_TYPES = (topics.CONFIGURATION.type, topics.MAP.type)


class Latched:
    """The `siblings` are read only when something is missing, and only until it is found."""

    def __init__(self, bag_index: BagIndex, found: Sequence[Topic], siblings: Sequence[Path]):
        self.configurations: list[Configuration] = []
        self.archives: dict[str, MapArchive] = {}
        self.unreadable: list[str] = []
        self._borrowed: dict[str, None] = {}
        self._search = self._read(siblings)
        for topic in of_type(found, *_TYPES):
            for _, data in bag_index.messages(topic):
                self._add(topic, data)

    def search(self, enough: Callable[[], bool]) -> None:
        """Read on in the siblings until there is `enough`, or they end."""
        while not enough() and next(self._search, False):
            pass

    def notes(self) -> list[str]:
        """What came from elsewhere."""
        return list(self._borrowed)

    def close(self) -> None:
        """Let go of the sibling that is open."""
        self._search.close()

    def _read(self, siblings: Sequence[Path]) -> Generator[bool, None, None]:
        for file in siblings:
            with suppress(BagError):  # It is not what is being audited.
                for topic, _, data in Bag(file).messages(lambda topic: topic.type in _TYPES):
                    if self._add(topic, data):
                        self._borrowed[f"{topic.name} is taken from {file.name}."] = None
                        yield True

    def _add(self, topic: Topic, data: bytes) -> bool:
        """Whether it is new."""
        try:
            if topic.type == topics.MAP.type:
                archive = decode_map(data)
                return self.archives.setdefault(archive.map_digest, archive) is archive
            if (configuration := decode_configuration(data)) not in self.configurations:
                self.configurations.append(configuration)
                return True
        except InputError as error:
            self.unreadable.append(f"{topic.name}: {error}")
        return False
