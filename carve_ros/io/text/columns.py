"""Tables for a terminal."""

from collections.abc import Iterable, Sequence

from tabulate import tabulate


def aligned(rows: Iterable[Sequence[object]], indent: str = "", align: Sequence[str] = ()) -> str:
    """Rows in columns, each cell as it is written. `align` may set the first ones "right"."""
    cells = [[str(cell) for cell in row] for row in rows]
    if not cells:
        return ""
    table = tabulate(cells, tablefmt="plain", disable_numparse=True, colalign=align or None)
    return "\n".join(indent + line for line in table.splitlines())


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A table that reads well both as text and rendered."""
    cells = [[str(cell) for cell in row] for row in rows]
    return tabulate(cells, header, tablefmt="github", disable_numparse=True)
