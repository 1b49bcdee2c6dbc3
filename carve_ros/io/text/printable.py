"""Text from a file or a message, made safe for where it is shown."""

_FORMULA_STARTS = ("=", "+", "-", "@")


def printable(text: str) -> str:
    """With its control characters spelt out, so that it cannot steer a terminal or break XML."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def printable_lines(text: str) -> str:
    """As `printable`, for a message whose line breaks are ours."""
    return "\n".join(map(printable, text.split("\n")))


def inert_cell(text: str) -> str:
    """A cell that a spreadsheet shows and does not evaluate."""
    return "'" * text.lstrip().startswith(_FORMULA_STARTS) + printable(text)
