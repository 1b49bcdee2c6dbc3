"""A bounds-checked cursor over CDR bytes of either byte order."""

import struct
from functools import cache
from typing import Any

import numpy as np

from carve_ros.errors import InputError
from carve_ros.model.arrays import Floats

MAX_MESSAGE_BYTES = 64 * 2**20
MAX_TEXT_BYTES = 1024
CUT_SHORT = "it ends too early"
_PREFIX = 4
_MAX_PADDING = 7

_struct = cache(struct.Struct)


class Reader:
    """Every method raises InputError where the bytes do not hold what is asked for."""

    def __init__(self, data: bytes) -> None:
        if len(data) > MAX_MESSAGE_BYTES:
            raise InputError(
                f"the message has {len(data)} bytes, and the limit is {MAX_MESSAGE_BYTES}"
            )
        if len(data) < _PREFIX or data[0] != 0 or data[1] > 1:
            raise InputError("the bytes do not begin like plain CDR")
        self.order = "<" if data[1] else ">"
        self.body = memoryview(data)[_PREFIX:]
        self.position = 0
        self._count = _struct(self.order + "I").unpack_from

    def skip(self, size: int, alignment: int = 1) -> int:
        """Pass over `size` bytes and return where they start. Nothing is aligned for no bytes."""
        start = self.position + (-self.position % alignment if size else 0)
        if start + size > len(self.body):
            raise InputError(CUT_SHORT)
        self.position = start + size
        return start

    def unpack(self, fields: str, alignment: int) -> tuple[Any, ...]:
        """Values in the notation of `struct`, with any padding between them spelt out."""
        layout = _struct(self.order + fields)
        return layout.unpack_from(self.body, self.skip(layout.size, alignment))

    def count(self, limit: int, what: str) -> int:
        """The length of a sequence."""
        self.position = (self.position + 7) & -4
        if self.position > len(self.body):
            raise InputError(CUT_SHORT)
        count: int = self._count(self.body, self.position - 4)[0]
        if count > limit:
            raise InputError(f"it has {count} {what}, and the limit is {limit}")
        return count

    def text(self) -> str:
        """A string. Bytes that are not UTF-8 become escapes, so that distinct ids stay distinct."""
        size = self.count(MAX_TEXT_BYTES, "bytes in a string")
        start = self.position
        self.position += size
        raw = self.body[start : self.position].tobytes()
        if len(raw) < size:
            raise InputError(CUT_SHORT)
        return raw.rstrip(b"\0").replace(b"\0", b"\\x00").decode("utf-8", "backslashreplace")

    def stamp_ns(self) -> int:
        """A builtin_interfaces/Time."""
        seconds, nanoseconds = self.unpack("iI", 4)
        stamp_ns: int = seconds * 1_000_000_000 + nanoseconds
        if stamp_ns >= 2**31 * 1_000_000_000:
            raise InputError("its stamp is out of range")
        return stamp_ns

    def floats(self, limit: int, what: str) -> Floats:
        """A float64[]."""
        count = self.count(limit, what)
        start = self.skip(8 * count, 8)
        return np.frombuffer(self.body, self.order + "f8", count, start).astype(np.float64)

    def finish(self) -> None:
        """More than padding after the last field means that the message is of another layout."""
        left = len(self.body) - self.position
        if left > _MAX_PADDING:
            raise InputError(f"{left} bytes follow its last field")
