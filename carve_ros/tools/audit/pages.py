"""Writes the reports of an audit. One that cannot be written costs no other result."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

from carve_ros.errors import CarveError
from carve_ros.tools.audit.findings import Summary, overall, overall_gate
from carve_ros.tools.report.index import index_page
from carve_ros.tools.report.output import check_writable, write_text


class Pages:
    """One bag gets the report to itself. Several get an index, and their pages in a folder."""

    def __init__(self, report: str, bags: Sequence[Path]) -> None:
        self._report, self._bags = Path(report), bags
        self._links: dict[Path, str] = {}
        self._only = ""
        self._problems: list[str] = []
        check_writable(report, "HTML report")
        for bag in bags if len(bags) > 1 else ():
            check_writable(self._report.parent / self._name(bag), "HTML report")

    def add(self, bag: Path, page: str) -> None:
        """Take a bag's page as it comes."""
        if len(self._bags) == 1:
            self._only = page
        elif page and self._write(self._report.parent / self._name(bag), page):
            self._links[bag] = self._name(bag)

    def finish(self, summaries: Sequence[Summary]) -> list[str]:
        """Write the report itself, and give a sentence for each file that could not be written."""
        if len(self._bags) > 1:
            links = (self._links.get(bag, "") for bag in self._bags)
            rows = list(zip(map(asdict, summaries), links, strict=True))
            self._write(
                self._report, index_page(*overall(summaries), rows, overall_gate(summaries))
            )
        elif self._only:
            self._write(self._report, self._only)
        else:
            self._problems.append(f"cannot write {self._report}: the page could not be made")
        return self._problems

    def _name(self, bag: Path) -> str:
        number = self._bags.index(bag) + 1
        return f"{self._report.stem}_bags/{number}_{bag.absolute().name[:60]}.html"

    def _write(self, path: Path, page: str) -> bool:
        try:
            write_text(path, page, "HTML report")
        except CarveError as error:
            self._problems.append(str(error))
            return False
        return True
