"""Writes result files whole or not at all, and never over somebody else's file."""

import os
import re
import tempfile
from pathlib import Path
from typing import Literal

from carve_ros.errors import CarveError

Form = Literal["HTML report", "JUnit file"]
_BEGINNINGS: dict[Form, bytes] = {
    "HTML report": rb"<!DOCTYPE html>.*'unsafe-inline'; script-src 'sha256-.*:root \{ --ink:",
    "JUnit file": rb'<\?xml [^>]*>\s*<testsuites name="carve audit"',
}


def check_writable(path: str | Path, form: Form | None = None) -> None:
    """Fail now, not after the work. With a `form`, a file that is there must be one of ours."""
    try:
        if Path(path).is_dir():
            raise CarveError(f"cannot write {path}: it is a folder")
        if _is_stream(Path(path)):
            return
        target = Path(os.path.realpath(path))
        if target.exists() and form and not _is_ours(target, form):
            raise CarveError(f"{path} exists and is no {form} of ours, so it is kept")
        if target.exists() and not os.access(target, os.W_OK):
            raise CarveError(f"cannot write {path}: it is read-only")
        folder = next(parent for parent in target.parents if parent.exists())
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(b"\n")
    except OSError as error:
        raise CarveError(f"cannot write {path}: {error.strerror}") from error


def write_text(path: str | Path, text: str, form: Form | None = None) -> None:
    """As `write_bytes`, in UTF-8. With a `form`, it replaces only a file of that form."""
    if form:
        check_writable(path, form)
    write_bytes(path, text.encode(errors="backslashreplace"))


def write_bytes(path: str | Path, content: bytes) -> None:
    """Replace the file in one step, so that an interruption or a full disk leaves no half of it."""
    try:
        if _is_stream(Path(path)):
            with Path(path).open("ab") as stream:
                stream.write(content)
            return
        target = Path(os.path.realpath(path))
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = target.with_name(f".{target.name[:40]}.{os.getpid()}.partial")
        try:
            partial.write_bytes(content)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise CarveError(f"cannot write {path}: {error.strerror}") from error


def _is_stream(path: Path) -> bool:
    """A pipe, a device, or a name of one of this process's own outputs."""
    own = re.match(r"/dev/(stdout|stderr|fd/)|/proc/self/fd/", str(path))
    return own is not None or (path.exists() and not path.is_file())


def _is_ours(file: Path, form: Form) -> bool:
    with file.open("rb") as stream:
        head = stream.read(2**14)
    return not head or re.match(_BEGINNINGS[form], head, re.DOTALL) is not None
