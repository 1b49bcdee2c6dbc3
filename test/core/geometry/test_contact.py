"""Where two sliding rectangles touch, against plain polygons on a grid."""

import math

import numpy as np
import pytest
import shapely

from carve_ros.core.geometry.contact import PIECE, SCRATCH_SHAPE, contact
from carve_ros.jit import kernel
from search.geometry import rectangles


@kernel
def contact_of(pieces, scratch):
    return contact(pieces[0], pieces[1], 0.0, scratch)


def piece(x, y, yaw, begin, length):
    way = math.cos(yaw), math.sin(yaw)
    return x, y, *way, *way, begin, length, 2.0, 1.0


def footprints(piece, gone):
    x, y = piece["x"] + gone * piece["dx"], piece["y"] + gone * piece["dy"]
    return rectangles(x, y, math.atan2(piece["sin"], piece["cos"]), 4.0, 2.0)


@pytest.mark.parametrize("angle", [0.0, 0.02, 0.7, math.pi / 2, 2.5, math.pi])
def test_the_extent_is_that_of_the_touching_places(angle):
    rng, spans = np.random.default_rng(0), []
    for _ in range(40):
        x, y = rng.uniform(-3, 3, 2) - 4 * np.array([math.cos(angle), math.sin(angle)])
        pieces = np.array([piece(0, 0, 0, 20, 1), piece(x, y, angle, 50, 8)], PIECE)
        s, u = np.meshgrid(np.linspace(0, 1, 21), np.linspace(0, 8, 161))
        touching = shapely.intersects(footprints(pieces[0], s), footprints(pieces[1], u))
        found = contact_of(pieces, np.empty(SCRATCH_SHAPE))
        if touching.sum() < 50:
            assert found[0] <= found[1] or not touching.any()
            continue
        s, u = s[touching] + 20, u[touching] + 50
        for values, low, high in zip((s, u, u - s), found[::2], found[1::2], strict=True):
            assert values.min() - 0.15 < low <= values.min() + 1e-9
            assert values.max() - 1e-9 <= high < values.max() + 0.15
        spans.append(found[1] - found[0])
    assert len(spans) > 15
