"""Text in a picture: fonts that have its characters, and places where it hides nothing."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox

from carve_ros.io.text.printable import printable

_USUAL = "DejaVu Sans"
_DIRECTIONS = ((1, 1), (1, -1), (-1, 1), (-1, -1), (0, 1), (0, -1), (1, 0), (-1, 0))
_GAPS_PT = (6, 14, 26)


class Lettering:
    """Characters that the usual font lacks come from any installed one, or else are spelt out."""

    def __init__(self, texts: Iterable[str]) -> None:
        self.families = [_USUAL]
        wanted = {ord(character) for text in texts for character in printable(text)}
        self._missing = wanted - _characters(font_manager.findfont(_USUAL))
        fonts = sorted(font_manager.fontManager.ttflist, key=lambda font: (font.name, font.fname))
        for font in fonts if self._missing else ():
            plain = (font.style, font.weight) == ("normal", 400)
            boxes = "lastresort" in font.name.replace(" ", "").lower()  # One for every character
            if plain and not boxes and (found := self._missing & _characters(font.fname)):
                self.families.append(font.name)
                self._missing -= found
            if not self._missing:
                break

    def __call__(self, text: str) -> str:
        """The text as it can be drawn."""
        return "".join(ascii(c)[1:-1] if ord(c) in self._missing else c for c in printable(text))


def _characters(file: str) -> set[int]:
    with suppress(OSError, RuntimeError):  # The font list may be older than the files.
        return set(FT2Font(file).get_charmap())
    return set()


def set_apart(labels: Sequence[Annotation], bodies: Sequence[Bbox], frame: Bbox) -> None:
    """Move each label to the nearest place around its point at which it covers least."""
    taken = list(bodies)
    for label in labels:
        tried: list[tuple[int, int, tuple[int, int], int]] = []
        for gap in _GAPS_PT:
            for direction in _DIRECTIONS:
                box = _put(label, direction, gap)
                outside = _area(box) - _area(Bbox.intersection(box, frame))
                covered = sum(_area(Bbox.intersection(box, other)) for other in taken)
                tried.append((round(covered + outside), len(tried), direction, gap))
        taken.append(_put(label, *min(tried)[2:]))


def _put(label: Annotation, direction: tuple[int, int], gap: int) -> Bbox:
    label.xyann = (direction[0] * gap, direction[1] * gap)
    label.set_horizontalalignment(("center", "left", "right")[direction[0]])
    label.set_verticalalignment(("center", "bottom", "top")[direction[1]])
    return label.get_window_extent()


def _area(box: Bbox | None) -> float:
    return 0.0 if box is None else float(np.prod(box.size))
