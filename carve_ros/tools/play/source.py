"""What is played: serialized inputs in the order of time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from carve_ros.io.bags.writer import BagWriter
from carve_ros.io.wire.topics import Qos, Topic
from carve_ros.io.wire.typestore import typestore

CLOCK = Topic("/clock", "rosgraph_msgs/msg/Clock", Qos(reliable=True, latched=False, depth=1))


class Timed(NamedTuple):
    """A message, and when it is due."""

    time_ns: int
    topic: Topic
    data: bytes


@dataclass(frozen=True, slots=True)
class Source:
    """A recording or a bag."""

    topics: Sequence[Topic]
    messages: Callable[[int], Iterator[Timed]]
    """Given the time of the start, which a source with `own_stamps` ignores"""
    own_stamps: bool = False


def declare(writer: BagWriter, name: str, topic: Topic) -> None:
    """Add a topic to a bag, with its type's definition."""
    definition = topic.definition if isinstance(topic, Recorded) else ""
    writer.add_topic(name, topic.type, definition or _definition(topic), latched=topic.qos.latched)


@dataclass(frozen=True, slots=True)
class Recorded(Topic):
    """A topic from a bag, whose type may have an older layout than ours."""

    definition: str = ""


def _definition(topic: Topic) -> str:
    return typestore().generate_msgdef(topic.type, ros_version=2)[0]


def write_bag(source: Source, path: Path, start_ns: int) -> int:
    """Write the inputs to a new bag as fast as they come, and count them."""
    names = {topic: "/" + topic.name.lstrip("/") for topic in source.topics}
    count = 0
    with BagWriter(path) as writer:
        for topic, name in names.items():
            declare(writer, name, topic)
        for time_ns, topic, data in source.messages(start_ns):
            writer.write(names[topic], time_ns, data)
            count += 1
    return count
