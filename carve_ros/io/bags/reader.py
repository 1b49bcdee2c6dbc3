"""Streams a rosbag2 as its recorder left it. Nothing in the bag's folder is ever written."""

import tempfile
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta, timezone
from pathlib import Path

import zstandard

from carve_ros.errors import BagError
from carve_ros.io.bags import mcap_storage, sqlite_storage
from carve_ros.io.bags.layout import storage_files
from carve_ros.io.bags.records import DamageError, Declare, Message, Topic

_ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_BLOCK_BYTES = 2**14


class Bag:
    """A bag's folder, or one bare storage file: MCAP or SQLite, compressed or not.

    `counts`, `start_ns`, `end_ns` and `damage` describe what `messages` has read so far.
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

    def messages(self, wanted: Callable[[Topic], bool] = lambda _: True) -> Iterator[Message]:
        """The messages of the wanted topics in the order written, in one pass and flat memory.

        Damage is noted and passed over. Raises BagError only if nothing at all is readable.
        """

        def declare(topic: Topic) -> bool:
            self.counts.setdefault(topic, 0)
            return wanted(topic)

        self.counts, self.start_ns, self.end_ns = {}, None, None
        self.damage = list(self._gaps)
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
            for message in _read(file, declare):
                self.counts[message.topic] += 1
                last_ns = message.log_ns
                if self.start_ns is None or last_ns < self.start_ns:
                    self.start_ns = last_ns
                if self.end_ns is None or last_ns > self.end_ns:
                    self.end_ns = last_ns
                if message.data.startswith(_ZSTD_MAGIC):  # CDR never starts like this.
                    yield message._replace(data=_inflate(message.data))
                elif message.data:
                    yield message
        except (DamageError, OSError) as error:
            problem = f"cannot be read ({error.strerror})" if isinstance(error, OSError) else error
            name = self.path if self.path.is_file() else file.name
            self.damage.append(f"{name} {problem}{self._ending(last_ns)}")

    def _ending(self, last_ns: int | None) -> str:
        if last_ns is None or self.start_ns is None:
            return ""
        into_s = (last_ns - self.start_ns) / 1e9
        return f"; its last readable message is at {into_s:.3f} s ({format_time(last_ns)})"


def format_time(time_ns: int) -> str:
    """A time of the bag's clock as UTC, to the millisecond."""
    moment = datetime.fromtimestamp(0, timezone.utc) + timedelta(microseconds=time_ns // 1000)
    return f"{moment:%Y-%m-%d %H:%M:%S.%f}"[:-3] + " UTC"


def _read(file: Path, declare: Declare, *, unpacked: bool = False) -> Iterator[Message]:
    with file.open("rb") as stream:
        head = stream.read(16)
    if head.startswith(mcap_storage.MAGIC):
        yield from mcap_storage.read_mcap(file, declare)
    elif head.startswith(sqlite_storage.MAGIC):
        yield from sqlite_storage.read_sqlite(file, declare)
    elif head.startswith(_ZSTD_MAGIC) and not unpacked:
        with tempfile.TemporaryDirectory(prefix="carve-") as folder:
            plain = Path(folder) / "storage"
            whole = _unpack(file, plain)
            if whole or plain.stat().st_size:
                yield from _read(plain, declare, unpacked=True)
        if not whole:
            raise DamageError("is cut off or corrupt")
    elif head.startswith(b"#ROSBAG"):
        raise DamageError("is a ROS 1 bag; convert it with rosbags-convert")
    elif head.startswith(b"version https://"):
        raise DamageError("is a Git LFS pointer; fetch the bag with git lfs pull")
    else:
        raise DamageError("is neither MCAP nor SQLite" if head else "is empty")


def _unpack(source: Path, target: Path) -> bool:
    """Decompress as much as there is, and say whether that was all."""
    frame = zstandard.ZstdDecompressor().decompressobj()
    with source.open("rb") as packed, target.open("wb") as plain:
        rest = b""
        while block := rest or packed.read(_BLOCK_BYTES):
            if frame.eof:
                frame = zstandard.ZstdDecompressor().decompressobj()
            try:
                plain.write(frame.decompress(block))
            except zstandard.ZstdError:
                return False
            rest = frame.unused_data
    return frame.eof


def _inflate(data: bytes) -> bytes:
    """A message compressed by itself. A corrupt one stays as it is, for its decoder to reject."""
    try:
        return zstandard.ZstdDecompressor().decompressobj().decompress(data) or data
    except zstandard.ZstdError:
        return data
