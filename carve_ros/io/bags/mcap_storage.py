"""Reads an MCAP file from front to back.

The `mcap` library's readers need the summary or give up at the first bad chunk. This walks the
records itself, so that it also delivers what lies in a half-written chunk or behind a corrupt one.
"""

import io
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import lz4.frame
import zstandard
from mcap.data_stream import ReadDataStream
from mcap.exceptions import McapError
from mcap.opcode import Opcode
from mcap.records import Channel, Schema

from carve_ros.io.bags.limits import (
    MAX_CHUNK_BYTES,
    MAX_CHUNK_RECORDS,
    Allowance,
    TooLargeError,
)
from carve_ros.io.bags.records import DamageError, Declare, Message, Topic

MAGIC = b"\x89MCAP0\r\n"

_FRAME = struct.Struct("<BQ")
_MESSAGE = struct.Struct("<HIQQ")
_CHUNK = struct.Struct("<QQQII")
_PARSED = (Opcode.SCHEMA, Opcode.CHANNEL, Opcode.MESSAGE, Opcode.CHUNK)
_PEEKED_FROM_BYTES = 2**24
_CORRUPT = (ValueError, RuntimeError, struct.error, zstandard.ZstdError, McapError)


def read_mcap(path: Path, declare: Declare, allowance: Allowance) -> Iterator[Message]:
    """Every message in the order written. Those of unwanted topics come without their data."""
    content = _Content(declare)
    problems: list[str] = []
    ended = False
    with path.open("rb") as file:
        for opcode, start, body, whole in _records(file, path.stat().st_size):
            ended = opcode == Opcode.FOOTER and whole
            try:
                if body is None:
                    raise TooLargeError("record", MAX_CHUNK_BYTES)
                if opcode == Opcode.CHUNK:
                    yield from content.chunk(_unpack(body, whole, allowance))
                elif whole and (message := content.record(opcode, memoryview(body))):
                    yield message
            except TooLargeError as error:
                if not problems:
                    problems.append(f"{error} at byte {start}")
            except _CORRUPT:
                if whole and not problems:
                    problems.append(f"is corrupt at byte {start}")
    if content.orphans:
        problems.append(f"has {content.orphans} messages whose topic is not declared")
    if not ended:
        problems.append("is cut off")
    if problems:
        raise DamageError(" and ".join(problems))


def _records(file: BinaryIO, size: int) -> Iterator[tuple[int, int, bytes | None, bool]]:
    """Opcode, offset, body and whether all of it is there, up to the footer.

    The body is empty if we do not parse it, and None if it is too large.
    """
    start = file.seek(len(MAGIC))
    while len(head := file.read(_FRAME.size)) == _FRAME.size:
        opcode, length = _FRAME.unpack(head)
        left = size - start - _FRAME.size
        if opcode == 0:  # The zeros that a file system leaves after a power cut
            return
        wanted = min(length, left) if opcode in _PARSED else 0
        yield (
            opcode,
            start,
            file.read(wanted) if wanted <= MAX_CHUNK_BYTES else None,
            length <= left,
        )
        if opcode == Opcode.FOOTER or length > left:
            return
        start = file.seek(start + _FRAME.size + length)


def _unpack(body: bytes, whole: bool, allowance: Allowance) -> bytes:
    """A chunk's records; of a chunk that is cut off, as many bytes as can be had."""
    _, _, size, crc, name_length = _CHUNK.unpack_from(body)
    name_end = _CHUNK.size + name_length
    (length,) = struct.unpack_from("<Q", body, name_end)
    compression, data = body[_CHUNK.size : name_end], body[name_end + 8 : name_end + 8 + length]
    if size > MAX_CHUNK_BYTES:
        raise TooLargeError("chunk", MAX_CHUNK_BYTES)
    if size > _PEEKED_FROM_BYTES and _decompressed(data, compression, 1) == b"\0":
        raise ValueError("no record begins with zero")
    data = _decompressed(data, compression, size)
    allowance.spend(len(data))
    if whole and (len(data) != size or (crc and zlib.crc32(data) != crc)):
        raise ValueError("wrong size or checksum")
    return data


def _decompressed(data: bytes, compression: bytes, size: int) -> bytes:
    if compression == b"zstd":
        return zstandard.ZstdDecompressor().stream_reader(data).read(size)
    if compression == b"lz4":
        return bytes(lz4.frame.LZ4FrameDecompressor().decompress(data, max_length=size))
    if compression:
        raise ValueError("unknown compression")
    return data


class _Content:
    """The schemas and channels seen so far, which give later messages their topics."""

    def __init__(self, declare: Declare) -> None:
        self._declare = declare
        self._schemas: dict[int, Schema] = {}
        self._channels: dict[int, tuple[Topic, bool]] = {}
        self.orphans = 0

    def chunk(self, data: bytes) -> Iterator[Message]:
        view, start = memoryview(data), 0
        for _ in range(MAX_CHUNK_RECORDS):
            if start == len(data):
                return
            opcode, length = _FRAME.unpack_from(data, start)
            start += _FRAME.size + length
            if start > len(data) or opcode == 0:
                raise ValueError("not a record of this chunk")
            if message := self.record(opcode, view[start - length : start]):
                yield message
        raise DamageError(f"has a chunk of more than {MAX_CHUNK_RECORDS:,} records")

    def record(self, opcode: int, body: memoryview) -> Message | None:
        if opcode == Opcode.MESSAGE:
            channel_id, _, log_ns, _ = _MESSAGE.unpack_from(body)
            if channel_id in self._channels:
                topic, wanted = self._channels[channel_id]
                return Message(topic, log_ns, bytes(body[_MESSAGE.size :]) if wanted else b"")
            self.orphans += 1
        elif opcode == Opcode.SCHEMA:
            schema = Schema.read(ReadDataStream(io.BytesIO(body)))
            self._schemas[schema.id] = schema
        elif opcode == Opcode.CHANNEL:
            self._add(Channel.read(ReadDataStream(io.BytesIO(body))))
        return None

    def _add(self, channel: Channel) -> None:
        schema = self._schemas.get(channel.schema_id)
        name, text = (schema.name, schema.data.decode(errors="replace")) if schema else ("", "")
        topic = Topic(channel.topic, name, channel.message_encoding, text)
        self._channels[channel.id] = (topic, self._declare(topic))
