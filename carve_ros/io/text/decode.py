"""The one place where a file becomes text."""

import codecs
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from carve_ros.errors import CarveError, InputError

StrPath = str | os.PathLike[str]

MEGABYTE = 1_000_000
UNREADABLE = "\ufffd"
"""Stands for bytes of a legacy code page: harmless in a comment, an error in a value."""

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@contextmanager
def naming(source: object, kind: type[CarveError] = InputError) -> Iterator[None]:
    """Put the file's name before every error raised inside, and make it an error of `kind`."""
    try:
        yield
    except CarveError as error:
        raise kind(f"{source}: {error}") from None
    except OSError as error:
        raise kind(f"{source}: {(error.strerror or str(error)).lower()}") from None


def read_bytes(path: StrPath, limit_mb: int) -> bytes:
    """The content of a file or pipe, if it is within the limit."""
    limit = limit_mb * MEGABYTE
    with Path(path).open("rb") as stream:
        size = os.fstat(stream.fileno()).st_size
        content = stream.read((size or limit) + 1) if size <= limit else b""
    if max(size, len(content)) > limit:
        raise InputError(f"is larger than the limit of {limit_mb} MB")
    return content


def decode(content: bytes) -> str:
    """UTF-8, -16 or -32, with or without a byte-order mark, as text with Unix line ends."""
    text = content.decode(_encoding(content), errors="replace").lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        raise InputError("is not a text file")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_text(path: StrPath, limit_mb: int) -> str:
    """A file's decoded text."""
    return decode(read_bytes(path, limit_mb))


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4]
    if len(head) == 4 and head.count(0) == 2 and head[::2].count(0) != 1:
        return "utf-16-le" if head[0] else "utf-16-be"
    return "utf-8"
