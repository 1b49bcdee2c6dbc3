"""Reads rosbag2's SQLite storage, of any schema version, without touching the file."""

import os
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing
from pathlib import Path

from carve_ros.io.bags.limits import MAX_MESSAGE_BYTES, TooLargeError
from carve_ros.io.bags.records import DamageError, Declare, Message, Topic

MAGIC = b"SQLite format 3\x00"


def read_sqlite(path: Path, declare: Declare) -> Iterator[Message]:
    """Every message in the order written. Those of unwanted topics come without their data."""
    orphans, too_large = 0, False
    try:
        with ExitStack() as stack:
            database = stack.enter_context(closing(_connect(path, stack)))
            database.text_factory = lambda text: text.decode(errors="replace")
            # Without this, SQLite refuses a file that is shorter than its header says.
            database.execute("PRAGMA writable_schema = ON")
            topics = _topics(database)
            wanted = ",".join(str(key) for key, topic in topics.items() if declare(topic))
            for key, log_ns, data in database.execute(
                f"SELECT topic_id, timestamp, CASE WHEN topic_id NOT IN ({wanted}) THEN x'' "
                f"WHEN length(data) > {MAX_MESSAGE_BYTES} THEN -1 ELSE data END "
                "FROM messages ORDER BY id"
            ):
                if data == -1:
                    too_large = True
                elif key in topics and isinstance(log_ns, int) and isinstance(data, bytes):
                    yield Message(topics[key], log_ns, data)
                else:
                    orphans += 1
    except (sqlite3.Error, UnicodeDecodeError) as error:
        state = "is cut off" if _is_short(path) else f"cannot be read on ({error})"
        raise DamageError(state) from error
    if _is_short(path) and not _side_files(path):
        raise DamageError("is cut off")
    if too_large:
        raise DamageError(str(TooLargeError("message", MAX_MESSAGE_BYTES)))
    if orphans:
        raise DamageError(f"has {orphans} rows that are no message of a declared topic")


def _side_files(path: Path) -> list[Path]:
    beside = (path.with_name(path.name + suffix) for suffix in ("-wal", "-journal"))
    return [file for file in beside if file.is_file() and file.stat().st_size]


def _connect(path: Path, stack: ExitStack) -> sqlite3.Connection:
    logs = _side_files(path)
    size = path.stat().st_size
    torn_bytes = size % _header(path)[0]
    if not logs and not torn_bytes:
        return sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro&immutable=1", uri=True)
    # A killed recorder's last messages are in its log, and SQLite would fill up a torn last page
    # with zeros and deliver those as data. Mending either writes, so do it on a copy.
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="carve-")))
    for file in (path, *logs):
        shutil.copyfile(file, folder / file.name)
    os.truncate(folder / path.name, size - torn_bytes)
    return sqlite3.connect(folder / path.name)


def _topics(database: sqlite3.Connection) -> dict[int, Topic]:
    try:
        query = "SELECT topic_type, encoded_message_definition FROM message_definitions"
        definitions = dict(database.execute(query))
    except sqlite3.Error:  # Recorders before Iron have no such table.
        definitions = {}
    rows = database.execute("SELECT id, name, type, serialization_format FROM topics")
    return {
        int(key or 0): Topic(str(name), str(kind), str(form), str(definitions.get(kind, "")))
        for key, name, kind, form in rows
    }


def _header(path: Path) -> tuple[int, int]:
    """The size of a page, and how many there should be."""
    with path.open("rb") as file:
        header = file.read(100)
    page_bytes = int.from_bytes(header[16:18], "big")
    return page_bytes if page_bytes >= 512 else 65536, int.from_bytes(header[28:32], "big")


def _is_short(path: Path) -> bool:
    page_bytes, pages = _header(path)
    return path.stat().st_size < max(pages, 1) * page_bytes
