"""Streams a rosbag2 as its recorder left it. Nothing in the bag's folder is ever written."""

import tempfile
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from datetime import datetime, timedelta, timezone
from pathlib import Path

from carve_ros.errors import BagError
from carve_ros.io.bags import compression, mcap_storage, sqlite_storage
from carve_ros.io.bags.layout import listed_files, storage_files
from carve_ros.io.bags.limits import MAX_CHUNK_BYTES, MAX_MESSAGE_BYTES, Allowance, TooLargeError
from carve_ros.io.bags.records import DamageError, Declare, Message, Topic

Messages = Generator[Message, None, None]


class Bag:
    """A bag's folder, or one bare storage file: MCAP or SQLite, compressed or not.

    `counts`, `start_ns`, `end_ns`, `damage` and `notes` describe what `messages` has read so far.
    """

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self.files, self._gaps = storage_files(self.path)
        self.counts: dict[Topic, int] = {}
        """Messages of every declared topic, wanted or not"""
        self.start_ns: int | None = None
        self.end_ns: int | None = None
        self.damage: list[str] = []
        """One sentence for each file that is missing, cut off or corrupt"""
        self.notes: list[str] = []
        """One sentence for each file that repeats another"""
        self._listed = listed_files(self.files)
        self._beginnings: dict[int, Path] = {}

    def messages(self, wanted: Callable[[Topic], bool] = lambda _: True) -> Iterator[Message]:
        """The messages of the wanted topics in the order written, in one pass and flat memory.

        Damage is noted and passed over. Raises BagError only if nothing at all is readable.
        """

        def declare(topic: Topic) -> bool:
            self.counts.setdefault(topic, 0)
            return wanted(topic)

        self.counts, self.start_ns, self.end_ns = {}, None, None
        self.damage, self.notes, self._beginnings = list(self._gaps), [], {}
        for file in self.files:
            yield from self._tally(file, declare)
        if self.damage and not self.counts:
            problems = "; ".join(self.damage)
            raise BagError(problems if self.path.is_file() else f"{self.path}: {problems}")

    def scan(self) -> "Bag":
        """Read every message, only to count it."""
        for _ in self.messages():
            pass
        return self

    def _tally(self, file: Path, declare: Declare) -> Iterator[Message]:
        last_ns = None
        try:
            for message in self._unrepeated(file, declare):
                self.counts[message.topic] += 1
                last_ns = message.log_ns
                if self.start_ns is None or last_ns < self.start_ns:
                    self.start_ns = last_ns
                if self.end_ns is None or last_ns > self.end_ns:
                    self.end_ns = last_ns
                if message.data:
                    yield message
        except (DamageError, OSError, MemoryError) as error:
            name = self.path if self.path.is_file() else file.name
            self.damage.append(f"{name} {_problem(error)}{self._ending(last_ns)}")

    def _unrepeated(self, file: Path, declare: Declare) -> Iterator[Message]:
        """A stray copy begins as an earlier file does. Only what it holds beyond that counts."""
        with closing(_read(file, declare)) as messages:
            message = next(messages, None)
            if message is None:
                return
            beginning = hash(message)
            other = self._beginnings.get(beginning, file)
            if other != file and not {file, other} <= self._listed:
                copy, original = (other, file) if file in self._listed else (file, other)
                self.notes.append(
                    f"{copy.name} repeats {original.name}, so their common messages count once."
                )
                with closing(_readable(other, declare)) as earlier:
                    while message is not None and message == next(earlier, None):
                        message = next(messages, None)
            if message is not None:
                self._beginnings[beginning] = file
                yield message
            yield from messages

    def _ending(self, last_ns: int | None) -> str:
        if last_ns is None or self.start_ns is None:
            return ""
        into_s = (last_ns - self.start_ns) / 1e9
        return f"; its last readable message is at {into_s:.3f} s ({format_time(last_ns)})"


def format_time(time_ns: int) -> str:
    """A time of the bag's clock as UTC, to the millisecond."""
    moment = datetime.fromtimestamp(0, timezone.utc) + timedelta(microseconds=time_ns // 1000)
    return f"{moment:%Y-%m-%d %H:%M:%S.%f}"[:-3] + " UTC"


def _problem(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "needs more memory than there is"
    return f"cannot be read ({error.strerror})" if isinstance(error, OSError) else str(error)


def _readable(file: Path, declare: Declare) -> Messages:
    """Of a file whose damage has been noted already."""
    with suppress(DamageError, OSError):
        yield from _read(file, declare)


def _read(file: Path, declare: Declare) -> Messages:
    """A file's messages, uncompressed. One over the limit comes without its data."""
    allowance, too_large = Allowance(file.stat().st_size, MAX_CHUNK_BYTES), ""
    for message in _stored(file, declare, allowance):
        data = message.data
        try:
            if len(data) > MAX_MESSAGE_BYTES:
                raise TooLargeError("message", MAX_MESSAGE_BYTES)
            if data.startswith(compression.MAGIC):  # CDR never starts like this.
                data = compression.unpack_message(data, allowance)
        except TooLargeError as error:
            data, too_large = b"", too_large or f"{error} on {message.topic.name}"
        yield message if data is message.data else message._replace(data=data)
    if too_large:
        raise DamageError(too_large)


def _stored(
    file: Path, declare: Declare, allowance: Allowance, *, unpacked: bool = False
) -> Iterator[Message]:
    with file.open("rb") as stream:
        head = stream.read(16)
    if head.startswith(mcap_storage.MAGIC):
        yield from mcap_storage.read_mcap(file, declare, allowance)
    elif head.startswith(sqlite_storage.MAGIC):
        yield from sqlite_storage.read_sqlite(file, declare)
    elif head.startswith(compression.MAGIC) and not unpacked:
        with tempfile.TemporaryDirectory(prefix="carve-") as folder:
            plain = Path(folder) / "storage"
            whole = compression.unpack_file(file, plain, (mcap_storage.MAGIC, sqlite_storage.MAGIC))
            if whole or plain.stat().st_size:
                yield from _stored(plain, declare, allowance, unpacked=True)
        if not whole:
            raise DamageError("is cut off or corrupt")
    elif head.startswith(b"#ROSBAG"):
        raise DamageError("is a ROS 1 bag; convert it with rosbags-convert")
    elif head.startswith(b"version https://"):
        raise DamageError("is a Git LFS pointer; fetch the bag with git lfs pull")
    else:
        raise DamageError("is neither MCAP nor SQLite" if head else "is empty")
