"""A bag's relevant messages in a temporary database, so that any recorded order can be replayed.

The database lives on disk and vanishes with the process; memory does not grow with the bag.
"""

import pickle
import sqlite3
import threading
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import zstandard

from carve_ros.io.bags.records import Message, Topic
from carve_ros.io.wire.inputs import Input, InputName

LARGEST = 2**62
"""Times and counters from a bag are cut to this, so that SQLite can hold and subtract them."""

_LEVEL = -1
"""Of zstd. It only packs repetitions, which is several times as fast as any higher one."""


class _Codec(threading.local):
    """Setting a codec up takes longer than a message does. No two threads may share one."""

    def __init__(self) -> None:
        self.pack = zstandard.ZstdCompressor(level=_LEVEL).compress
        self.unpack = zstandard.ZstdDecompressor().decompress


_CODEC = _Codec()
_SCHEMA = """
PRAGMA journal_mode = OFF;
PRAGMA synchronous = OFF;
PRAGMA temp_store = FILE;
CREATE TABLE messages (id INTEGER PRIMARY KEY, topic, log_ns, data);
CREATE INDEX by_topic ON messages (topic, log_ns);
CREATE TABLE inputs (id INTEGER PRIMARY KEY, topic, log_ns, stamp_ns, digest, decoded);
CREATE INDEX by_digest ON inputs (digest, log_ns);
CREATE INDEX by_stamp ON inputs (topic, stamp_ns, log_ns);
CREATE TABLE candidates (id, place, topic, log_ns, stamp_ns, digest, name);
"""


class Stored(NamedTuple):
    """Where a message is in the bag_index."""

    id: int
    topic: int
    """Its index in `BagIndex.topics`"""
    log_ns: int


class Decoded(NamedTuple):
    """An input message that has been decoded."""

    stored: Stored
    name: InputName
    packed: bytes
    candidates: Sequence[str]
    """The name of each that it holds"""


def pack_input(received: Input) -> bytes:
    """For `unpack_input`."""
    return _CODEC.pack(pickle.dumps(received, pickle.HIGHEST_PROTOCOL))


def unpack(packed: bytes) -> bytes:
    """A message as it was recorded."""
    return _CODEC.unpack(packed)


def unpack_input(packed: bytes) -> Input:
    """An input message, decoded."""
    received: Input = pickle.loads(unpack(packed))  # Pickled above, never from the bag
    return received


class BagIndex:
    """Messages go in undecoded. A topic is decoded only once it is known to be needed."""

    def __init__(self) -> None:
        self.database = sqlite3.connect("")
        self.database.executescript(_SCHEMA)
        self.topics: list[Topic] = []
        """Those that have messages"""
        self._numbers: dict[Topic, int] = {}

    def close(self) -> None:
        """Delete the database."""
        self.database.close()

    def add(self, message: Message) -> None:
        """Store one message."""
        number = self._numbers.setdefault(message.topic, len(self.topics))
        if number == len(self.topics):
            self.topics.append(message.topic)
        row = (number, min(max(message.log_ns, 0), LARGEST), _CODEC.pack(message.data))
        self.database.execute("INSERT INTO messages VALUES (NULL, ?, ?, ?)", row)

    def messages(self, topic: Topic) -> Iterator[tuple[Stored, bytes]]:
        """A topic's messages in the order in which the recorder received them."""
        return ((stored, unpack(packed)) for stored, packed in self.packed_messages(topic))

    def packed_messages(self, topic: Topic) -> Iterator[tuple[Stored, bytes]]:
        """The same, for `unpack`."""
        number = self._numbers[topic]
        query = "SELECT id, log_ns, data FROM messages WHERE topic = ? ORDER BY log_ns, id"
        for key, log_ns, data in self.database.execute(query, (number,)):
            yield Stored(key, number, log_ns), data

    def packed(self, keys: Collection[int]) -> dict[int, bytes]:
        """Messages by id: inputs for `unpack_input`, and the others for `unpack`."""
        query = (
            "SELECT id, COALESCE(decoded, data) FROM messages LEFT JOIN inputs USING (id) "
            f"WHERE id IN ({','.join(map(str, keys))})"
        )
        return dict(self.database.execute(query))

    def add_inputs(self, inputs: Sequence[Decoded]) -> None:
        """Note their names and the candidates in them."""
        self.database.executemany(
            "INSERT INTO inputs VALUES (?, ?, ?, ?, ?, ?)",
            [(*each.stored, *each.name[1:], each.packed) for each in inputs],
        )
        self.database.executemany(
            "INSERT INTO candidates VALUES (?, ?, ?, ?, ?, ?, ?)",
            [
                (stored.id, place, *stored[1:], *name[1:], candidate)
                for stored, name, _, candidates in inputs
                for place, candidate in enumerate(candidates)
            ],
        )

    def named(self, name: InputName, near_ns: int) -> Stored | None:
        """The input of that name; of several, as in a looped bag, the nearest in time."""
        return self._nearest("digest = ?", (name.digest,), near_ns)

    def current(self, topic: Topic, candidate: Stored, stamp_ns: int) -> Stored | None:
        """What a certifier would have held of a topic when a candidate came.

        That is the last message before it, or one with its very stamp, which its planner had.
        """
        number = self._numbers[topic]
        same = self._nearest("topic = ? AND stamp_ns = ?", (number, stamp_ns), candidate.log_ns)
        if same and stamp_ns:
            return same
        row = self.database.execute(
            "SELECT id, topic, log_ns FROM messages WHERE topic = ? AND log_ns <= ? "
            "ORDER BY log_ns DESC, id DESC LIMIT 1",
            (number, candidate.log_ns),
        ).fetchone()
        return Stored(*row) if row else None

    def _nearest(self, condition: str, values: tuple[object, ...], near_ns: int) -> Stored | None:
        query = f"SELECT id, topic, log_ns FROM inputs WHERE {condition} AND log_ns"
        rows = self.database.execute(
            f"SELECT * FROM ({query} <= ? ORDER BY log_ns DESC LIMIT 1) UNION ALL "
            f"SELECT * FROM ({query} > ? ORDER BY log_ns LIMIT 1)",
            (*values, near_ns) * 2,
        )
        return min(map(Stored._make, rows), key=lambda row: abs(row.log_ns - near_ns), default=None)
