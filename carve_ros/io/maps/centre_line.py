"""A lanelet's centre line: smooth, and with as few points as its shape allows."""

import numpy as np
import shapely

from carve_ros.io.maps.lanelets import Lanelet
from carve_ros.model.arrays import Floats

TOLERANCE_M = 0.03
_STEP_M = 0.25
_SMOOTHING_M = 0.6
_ON_LANELET_M = 1.0


def centre_line(lanelet: Lanelet) -> Floats:
    """Rows of x, y, half width: the map's own line if it has a sound one, else the middle."""
    left, right = lanelet.left[:, :2], lanelet.right[:, :2]
    middle = _middle(left, right)
    own = None if lanelet.centre is None else _fitted(lanelet.centre[:, :2], middle)
    line = shapely.linestrings(_smoothed(middle) if own is None else own)
    xy = shapely.get_coordinates(shapely.simplify(line, TOLERANCE_M, preserve_topology=False))
    points = shapely.points(xy)
    widths = sum(shapely.distance(points, _shape(border)) for border in (left, right))
    return np.column_stack([xy, np.asarray(widths) / 2])


def distances_along(xy: Floats) -> Floats:
    """The distance of each point from the first, along the line."""
    return np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(xy[:, :2], axis=0).T))])


def _shape(xy: Floats) -> shapely.Geometry:
    return shapely.linestrings(xy) if len(xy) > 1 else shapely.points(xy[0])


def _resampled(xy: Floats, count: int) -> Floats:
    along = distances_along(xy)
    places = np.linspace(0.0, along[-1], count)
    return np.column_stack([np.interp(places, along, column) for column in xy.T])


def _middle(left: Floats, right: Floats) -> Floats:
    longest = max(distances_along(left)[-1], distances_along(right)[-1])
    count = int(longest / _STEP_M) + 2
    return (_resampled(left, count) + _resampled(right, count)) / 2


def _smoothed(xy: Floats) -> Floats:
    """Round the corners that coarse borders leave. The ends stay where they are."""
    reach = min(int(3 * _SMOOTHING_M / _STEP_M), len(xy) - 1)
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) * _STEP_M / _SMOOTHING_M) ** 2)
    padded = np.pad(xy - xy[0], ((reach, reach), (0, 0)), mode="reflect", reflect_type="odd")
    columns = [np.convolve(column, weights / weights.sum(), mode="valid") for column in padded.T]
    smooth = np.column_stack(columns) + xy[0]
    smooth[[0, -1]] = xy[[0, -1]]
    return np.asarray(smooth, dtype=np.float64)


def _fitted(own: Floats, middle: Floats) -> Floats | None:
    """The map's own line in the lanelet's direction, if it runs from one end to the other."""
    for line in (own, own[::-1]):
        if np.hypot(*(line[[0, -1]] - middle[[0, -1]]).T).max() <= _ON_LANELET_M:
            return line
    return None
