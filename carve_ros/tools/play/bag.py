"""The inputs that a bag holds, found by their types, with their bytes and stamps unchanged."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from carve_ros.io.bags.reader import Bag
from carve_ros.io.wire.topics import INPUTS, STREAM, Topic
from carve_ros.tools.audit.selection import choose_inputs, is_relevant, narrowed
from carve_ros.tools.play.source import CLOCK, Recorded, Source, Timed


def bag_source(path: Path, asked: Sequence[str], notes: list[str]) -> Source:
    """`asked` settles a choice between topics; `notes` gets what was chosen. Raises BagError."""
    bag = Bag(path).scan()
    notes += [*bag.damage, *bag.notes]
    present = [topic for topic, count in bag.counts.items() if count]
    chosen = choose_inputs(narrowed(list(filter(is_relevant, present)), asked), notes)
    played: dict[object, Topic] = {
        topic: Recorded(INPUTS[role].name, topic.type, STREAM, topic.definition)
        for role, topic in chosen.items()
    }
    played |= {t: CLOCK for t in present if (t.name, t.type) == (CLOCK.name, CLOCK.type)}

    def messages(_: int) -> Iterator[Timed]:
        for topic, log_ns, data in bag.messages(played.__contains__):
            if topic in played:
                yield Timed(log_ns, played[topic], data)

    return Source(list(played.values()), messages, own_stamps=True)
