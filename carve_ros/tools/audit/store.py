"""Keeps each bag's result on disk, under a name that changes with anything it depends on."""

import hashlib
import json
import os
import shutil
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path

from carve_ros.errors import BagError
from carve_ros.io.bags.layout import storage_files
from carve_ros.tools.audit.findings import SCHEMA_VERSION, Finding, Summary
from carve_ros.tools.audit.options import AuditOptions, read_given
from carve_ros.tools.report.document import check_writable, write_text


@cache
def code_digest() -> str:
    """Of this installation's sources: a result from other code is not reused."""
    package, digest = Path(__file__).parents[2], hashlib.sha256()
    for file in sorted(package.rglob("*.py")):
        if file.relative_to(package).parts[0] != "msg":  # Generated, and only where ROS is
            digest.update(file.read_bytes())
    return digest.hexdigest()[:16]


class Store:
    """With no `folder`, the results live in the user's cache until `finish`."""

    def __init__(self, bags: Sequence[Path], options: AuditOptions, folder: Path | None) -> None:
        given = read_given(options)
        plain = replace(options, report=options.report and "yes")
        self._setup = repr((plain, given.map and given.map.digest, given.config, given.settings))
        self._setup += code_digest()
        self._names = {bag: self._name(bag) for bag in bags}
        self._temporary = folder is None
        home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
        whole = _digest(repr(sorted(bag.absolute() for bag in bags)) + repr(plain))
        self._folder = folder or home / "carve_ros" / "audits" / whole
        check_writable(self._folder / "result.json")

    def load(self, bag: Path) -> tuple[Summary, str] | None:
        """The stored summary and page, if they are whole and still valid."""
        try:
            stored = json.loads((self._folder / self._names[bag]).read_bytes())
            findings = [Finding(**finding) for finding in stored["summary"].pop("findings")]
            result = Summary(**stored["summary"], findings=findings), stored["page"]
            return result if stored["schema_version"] == SCHEMA_VERSION else None
        except (OSError, ValueError, KeyError, TypeError, AttributeError):
            return None

    def save(self, bag: Path, summary: Summary, page: str) -> None:
        """A bag that could not be checked is not stored: the cause may have passed next time."""
        if summary.verdict != "unchecked":
            stored = {"schema_version": SCHEMA_VERSION, "summary": asdict(summary), "page": page}
            write_text(self._folder / self._names[bag], json.dumps(stored))

    def finish(self) -> None:
        """The audit is complete."""
        if self._temporary:
            shutil.rmtree(self._folder, ignore_errors=True)

    def _name(self, bag: Path) -> str:
        try:
            files = [f for file in storage_files(bag)[0] for f in (file, Path(f"{file}-wal"))]
            marks = [(f.name, f.stat().st_size, f.stat().st_mtime_ns) for f in files if f.exists()]
        except (BagError, OSError):
            marks = []
        return f"{_digest(repr((bag.absolute(), marks)) + self._setup)}.json"


def _digest(text: str) -> str:
    return hashlib.sha256(ascii(text).encode()).hexdigest()[:24]
