"""Keeps results on disk, under names that change with anything they depend on."""

import hashlib
import json
import os
import shutil
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from carve_ros.errors import BagError, CarveError
from carve_ros.io.bags.layout import storage_files
from carve_ros.tools.audit.effect import Effect
from carve_ros.tools.audit.findings import BROKE_OFF, SCHEMA_VERSION, Episode, Finding, Summary
from carve_ros.tools.audit.options import AuditOptions, read_given
from carve_ros.tools.audit.pieces import Judged
from carve_ros.tools.audit.processes import code_digest
from carve_ros.tools.audit.rows import Row
from carve_ros.tools.report.output import check_writable, write_text
from carve_ros.tools.report.scenes import Drawing

_UNUSABLE = (OSError, ValueError, KeyError, TypeError, AttributeError)


@dataclass(frozen=True, slots=True)
class PieceStore:
    """The finished pieces of one bag, by their first cycles. One that is damaged is done again."""

    folder: Path

    def under(self, circumstances: object) -> "PieceStore":
        """For pieces that also depend on something that was found only by reading the bag."""
        return PieceStore(self.folder / _digest(repr(circumstances)))

    def has(self, first_cycle: int) -> bool:
        """Whether `load` is worth a try."""
        return os.path.isfile(self.folder / f"{first_cycle}.json")

    def load(self, first_cycle: int) -> Judged | None:
        """The piece, if it is whole."""
        try:
            digest, text = (self.folder / f"{first_cycle}.json").read_text("ascii").split("\n")
            rows, *seams = json.loads(text)
            return Judged(list(map(_row, rows)), *seams) if digest == _digest(text) else None
        except _UNUSABLE:
            return None

    def save(self, first_cycle: int, judged: Judged) -> None:
        """With no room for it, the audit goes on, and only cannot resume from here."""
        text = json.dumps(judged)
        with suppress(CarveError):
            write_text(self.folder / f"{first_cycle}.json", f"{_digest(text)}\n{text}")


class Store:
    """With no `folder`, the results live in the user's cache until `finish`."""

    def __init__(self, bags: Sequence[Path], options: AuditOptions, folder: Path | None) -> None:
        given = read_given(options)
        plain = replace(options, report=options.report and "yes")
        self._setup = repr((plain, given.map and given.map.digest, given.config, given.settings))
        self._setup += code_digest()
        self._names = {bag: self._name(bag) for bag in bags}
        self._temporary, self._broke_off = folder is None, False
        home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
        whole = _digest(repr(sorted(bag.absolute() for bag in bags)) + repr(plain))
        self._folder = (folder or home / "carve_ros" / "audits" / whole).absolute()
        if folder:
            check_writable(self._folder / "result.json")

    def pieces(self, bag: Path) -> PieceStore:
        """They are deleted once the bag is done."""
        return PieceStore(self._folder / self._names[bag])

    def load(self, bag: Path) -> tuple[Summary, str] | None:
        """The stored summary and page, if they are whole and still valid."""
        try:
            stored = json.loads((self._folder / f"{self._names[bag]}.json").read_bytes())
            values = stored["summary"]
            values["findings"] = [Finding(**finding) for finding in values["findings"]]
            values["episodes"] = [Episode(**episode) for episode in values["episodes"]]
            result = Summary(**values), stored["page"]
            return result if stored["schema_version"] == SCHEMA_VERSION else None
        except _UNUSABLE:
            return None

    def save(self, bag: Path, summary: Summary, page: str) -> None:
        """A bag that could not be checked is not stored: the cause may have passed next time.

        Raises CarveError if a folder of the caller's cannot take it.
        """
        if BROKE_OFF in summary.explanation:
            self._broke_off = True
            return
        if summary.verdict != "unchecked":
            stored = {"schema_version": SCHEMA_VERSION, "summary": asdict(summary), "page": page}
            with suppress(*[CarveError] * self._temporary):
                write_text(self._folder / f"{self._names[bag]}.json", json.dumps(stored))
        shutil.rmtree(self.pieces(bag).folder, ignore_errors=True)

    def finish(self) -> None:
        """Every bag has had its turn."""
        if self._temporary and not self._broke_off:
            shutil.rmtree(self._folder, ignore_errors=True)

    def _name(self, bag: Path) -> str:
        try:
            files = [f for file in storage_files(bag)[0] for f in (file, Path(f"{file}-wal"))]
            marks = [(f.name, f.stat().st_size, f.stat().st_mtime_ns) for f in files if f.exists()]
        except (BagError, OSError):
            marks = []
        return _digest(repr((bag.absolute(), marks)) + self._setup)


def _row(values: list[object]) -> Row:
    row = Row._make(values)
    return row._replace(
        faults=[(kind, text) for kind, text in row.faults],
        effect=row.effect and Effect(*row.effect),
        drawing=row.drawing and Drawing(*row.drawing),
    )


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:24]
