"""Reads a CSV file as a spreadsheet may have saved it."""

import csv
import io
import math
from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from carve_ros.errors import InputError
from carve_ros.io.text.schema import plain_word, suggestion
from carve_ros.model.arrays import Floats

_DELIMITERS = ",;\t|"
_HEADER_WITHIN_LINES = 20
_BLANKS = frozenset({"", "nan", "na", "n/a", "#n/a", "null", "none", "-"})


class Table:
    """Named columns of text. Blank rows, comments and a title above the header are left out."""

    def __init__(self, text: str, required: Collection[str]) -> None:
        skipped, delimiter, header = _find_header(text, required)
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        self.lines: list[int] = []
        rows = []
        try:
            for row in reader:
                if reader.line_num > skipped and _holds_data(row, header):
                    rows.append(_fitted(row, header))
                    self.lines.append(reader.line_num)
        except (csv.Error, InputError) as error:
            raise InputError(f"line {reader.line_num}: {error}") from None
        columns = zip(*rows, strict=True) if rows else [()] * len(header)
        self._columns: dict[str, Sequence[str]] = dict(zip(header, columns, strict=True))

    def __len__(self) -> int:
        return len(self.lines)

    def words(self, name: str) -> list[str]:
        """A column's cells, trimmed. All are empty if there is no such column."""
        return [cell.strip() for cell in self._columns.get(name, [""] * len(self))]

    def numbers(self, name: str) -> Floats:
        """A column's numbers, with NaN for a blank."""
        try:
            return np.array(self._columns.get(name, [math.nan] * len(self)), dtype=np.float64)
        except ValueError:
            cells = enumerate(self.words(name))
            return np.array([self._number(name, *cell) for cell in cells], dtype=np.float64)

    def fault(self, row: int, cause: str) -> InputError:
        """An error that names the row's line in the file."""
        return InputError(f"line {self.lines[row]}: {cause}")

    @cached_property
    def _has_decimal_points(self) -> bool:
        cells = (cell for column in self._columns.values() for cell in column)
        return any("." in cell and cell.replace(".", "", 1).strip(" -").isdigit() for cell in cells)

    def _number(self, name: str, row: int, cell: str) -> float:
        if cell.lower() in _BLANKS:
            return math.nan
        if "," in cell and self._has_decimal_points:
            raise self.fault(row, f"{name} is {cell!r}; use one decimal mark and no digit grouping")
        try:
            return float(cell.replace(",", ".").replace("\u2212", "-"))
        except ValueError:
            raise self.fault(row, f"{name} must be a number, not {cell[:40]!r}") from None


def _names(cells: list[str]) -> list[str]:
    return [plain_word(cell.strip(" \"'#\ufeff")) for cell in cells]


def _find_header(text: str, required: Collection[str]) -> tuple[int, str, list[str]]:
    """The header's line number, delimiter and names."""
    lines = text[:100_000].split("\n")[:_HEADER_WITHIN_LINES]
    options = [
        (number, delimiter, _names(line.split(delimiter)))
        for number, line in enumerate(lines, 1)
        for delimiter in _DELIMITERS
    ]
    number, delimiter, header = max(options, key=lambda option: len({*option[2]} & {*required}))
    if {*header}.isdisjoint(required):
        raise InputError(f"has no header that names the columns {', '.join(required)}")
    for name in header:
        if name and header.count(name) > 1:
            raise InputError(f"line {number}: the column {name} is given twice")
    for name in required:
        if name not in header:
            hint = suggestion(name, [other for other in header if other not in required])
            found = f"; is it {hint.split()[-1]}" if hint.endswith("?") else ""
            raise InputError(f"line {number}: the column {name} is missing{found}")
    while not header[-1]:
        header.pop()
    return number, delimiter, header


def _holds_data(row: list[str], header: list[str]) -> bool:
    first = row[0].strip() if row else ""
    if first.isdigit():
        return True
    return any(map(str.strip, row)) and first[:1] != "#" and _names(row[: len(header)]) != header


def _fitted(row: list[str], header: list[str]) -> list[str]:
    if len(row) < len(header) or any(map(str.strip, row[len(header) :])):
        raise InputError(f"has {len(row)} fields, but the header has {len(header)}")
    return row[: len(header)]
