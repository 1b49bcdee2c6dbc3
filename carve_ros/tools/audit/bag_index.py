"""A bag's relevant messages in a temporary database, so that any recorded order can be replayed.

The database lives on disk and vanishes with the process; memory does not grow with the bag.
"""

import pickle
import sqlite3
from collections.abc import Iterator
from typing import NamedTuple

import zstandard

from carve_ros.io.bags.records import Message, Topic
from carve_ros.io.wire.content import Candidates
from carve_ros.io.wire.inputs import Input, InputName, decode_input

LARGEST = 2**62
"""Times and counters from a bag are cut to this, so that SQLite can hold and subtract them."""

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


class BagIndex:
    """Messages go in undecoded. A topic is decoded only once it is known to be needed."""

    def __init__(self) -> None:
        self.database = sqlite3.connect("")
        self.database.executescript(_SCHEMA)
        self.topics: list[Topic] = []
        """Those that have messages"""
        self._numbers: dict[Topic, int] = {}
        self._pack = zstandard.ZstdCompressor(level=1).compress
        self._unpack = zstandard.ZstdDecompressor().decompress

    def close(self) -> None:
        """Delete the database."""
        self.database.close()

    def add(self, message: Message) -> None:
        """Store one message."""
        number = self._numbers.setdefault(message.topic, len(self.topics))
        if number == len(self.topics):
            self.topics.append(message.topic)
        row = (number, min(max(message.log_ns, 0), LARGEST), self._pack(message.data))
        self.database.execute("INSERT INTO messages VALUES (NULL, ?, ?, ?)", row)

    def messages(self, topic: Topic) -> Iterator[tuple[Stored, bytes]]:
        """A topic's messages in the order in which the recorder received them."""
        number = self._numbers[topic]
        query = "SELECT id, log_ns, data FROM messages WHERE topic = ? ORDER BY log_ns, id"
        for key, log_ns, data in self.database.execute(query, (number,)):
            yield Stored(key, number, log_ns), self._unpack(data)

    def data(self, key: int) -> bytes:
        """One message."""
        query = "SELECT data FROM messages WHERE id = ?"
        return self._unpack(self.database.execute(query, (key,)).fetchone()[0])

    def input(self, key: int) -> Input:
        """One input message, decoded."""
        query = "SELECT decoded FROM inputs WHERE id = ?"
        (decoded,) = self.database.execute(query, (key,)).fetchone()
        received: Input = pickle.loads(self._unpack(decoded))  # Pickled below, never from the bag
        return received

    def index_inputs(self, topic: Topic) -> None:
        """Decode a topic, once, and note its messages' names and the candidates in them."""
        for stored, data in self.messages(topic):
            received = decode_input(topic.type, data)
            role, stamp_ns, digest = received.name
            row = (*stored, stamp_ns, digest)
            decoded = self._pack(pickle.dumps(received))
            self.database.execute("INSERT INTO inputs VALUES (?, ?, ?, ?, ?, ?)", (*row, decoded))
            if role == "candidate":
                content = received.content
                names = [c.name for c in content.items] if isinstance(content, Candidates) else [""]
                self.database.executemany(
                    "INSERT INTO candidates VALUES (?, ?, ?, ?, ?, ?, ?)",
                    [(stored.id, place, *row[1:], name) for place, name in enumerate(names)],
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
        rows = [
            Stored(*row)
            for side in ("<= ? ORDER BY log_ns DESC", "> ? ORDER BY log_ns")
            for row in self.database.execute(
                f"SELECT id, topic, log_ns FROM inputs WHERE {condition} AND log_ns {side} LIMIT 1",
                (*values, near_ns),
            )
        ]
        return min(rows, key=lambda row: abs(row.log_ns - near_ns), default=None)
