"""Undoes rosbag2's zstd compression, by file and by message, within the limits."""

from collections.abc import Iterator
from pathlib import Path

import zstandard

from carve_ros.io.bags.limits import MAX_MESSAGE_BYTES, SMALL_FILE_BYTES, Allowance, TooLargeError

MAGIC = b"\x28\xb5\x2f\xfd"
_BLOCK_BYTES = 2**10
"""zstd expands at most 32,768-fold, so one block gives at most 32 MiB."""


def unpack_file(source: Path, target: Path, starts: tuple[bytes, ...]) -> bool:
    """Decompress as much as there is, and say whether that was all that could be of use.

    Content that begins with none of `starts` is given up after its first bytes.
    """
    allowance = Allowance(source.stat().st_size, SMALL_FILE_BYTES)
    frame, head = zstandard.ZstdDecompressor().decompressobj(), b""
    wanted = max(map(len, starts))
    with source.open("rb") as packed, target.open("wb") as plain:
        rest = b""
        while block := rest or packed.read(_BLOCK_BYTES):
            if frame.eof:
                frame = zstandard.ZstdDecompressor().decompressobj()
            try:
                data = frame.decompress(block)
            except zstandard.ZstdError:
                return False
            head += data[: wanted - len(head)]
            if len(head) == wanted and not head.startswith(starts):
                plain.write(data[:wanted])
                return True
            allowance.spend(len(data))
            plain.write(data)
            rest = frame.unused_data
    return frame.eof


def unpack_message(data: bytes, allowance: Allowance) -> bytes:
    """A corrupt one stays as it is, for its decoder to reject. Raises TooLargeError."""
    blocks, size = [], 0
    try:
        if zstandard.frame_content_size(data) > MAX_MESSAGE_BYTES:
            raise TooLargeError("message", MAX_MESSAGE_BYTES)
        for block in _blocks(data):
            size += len(block)
            allowance.spend(len(block))
            if size > MAX_MESSAGE_BYTES:
                raise TooLargeError("message", MAX_MESSAGE_BYTES)
            blocks.append(block)
    except zstandard.ZstdError:
        return data
    return b"".join(blocks) or data


def _blocks(data: bytes) -> Iterator[bytes]:
    reader = zstandard.ZstdDecompressor().stream_reader(data)
    while block := reader.read(2**17):
        yield block
