"""Packs centre lines and their links into the arrays that the per-cycle kernels read."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from carve_ros.errors import MapError
from carve_ros.model.arrays import Floats, Ints
from carve_ros.model.lane_map import GRID_REACH_M, Lanes

DEFAULT_HALF_WIDTH_M = 1.75
CELL_M = 8.0
_SAME_POINT_M = 1e-6


def build_lanes(
    centre_lines: Sequence[ArrayLike],
    successors: Sequence[Sequence[int]] | None = None,
    speed_limits_mps: Sequence[float] | None = None,
) -> Lanes:
    """Index lanes given as rows of x, y and optionally half width, with each lane's successors.

    Ends that are linked move to their common mean, so that routes have no gaps.
    """
    links = [sorted(set(row)) for row in successors or [[] for _ in centre_lines]]
    lines = [_with_half_width(line) for line in centre_lines]
    _join_ends(lines, links)
    measured = [_measured(line, lane) for lane, line in enumerate(lines)]
    points = np.concatenate(measured) if measured else np.empty((0, 4))
    point_start = _starts([len(line) for line in measured])
    point_lane = np.repeat(np.arange(len(lines), dtype=np.int64), np.diff(point_start))
    limits = [np.inf] * len(lines) if speed_limits_mps is None else speed_limits_mps
    return Lanes(
        points,
        point_start,
        np.array([lane for row in links for lane in row], dtype=np.int64),
        _starts([len(row) for row in links]),
        np.array(limits, dtype=np.float64),
        *_grid(points[:, :2], np.flatnonzero(point_lane[:-1] == point_lane[1:])),
        point_lane,
        np.zeros((len(lines), 2)),
    )


def lane_points(lanes: Lanes, lane: int) -> Floats:
    """One lane's rows of x, y, distance along the lane, half width."""
    return lanes.points[lanes.point_start[lane] : lanes.point_start[lane + 1]]


def lane_successors(lanes: Lanes, lane: int) -> list[int]:
    """The lanes that continue `lane`."""
    row = lanes.successors[lanes.successor_start[lane] : lanes.successor_start[lane + 1]]
    return [int(successor) for successor in row]


def _starts(counts: Sequence[int]) -> Ints:
    return np.cumsum([0, *counts], dtype=np.int64)


def _with_half_width(line: ArrayLike) -> Floats:
    rows = np.array(line, dtype=np.float64)
    if rows.shape[1] == 2:
        return np.column_stack([rows, np.full(len(rows), DEFAULT_HALF_WIDTH_M)])
    return rows


def _join_ends(lines: list[Floats], links: list[list[int]]) -> None:
    """Move each set of linked ends to one point. An end is a lane with the row 0 or -1."""
    joints: dict[tuple[int, int], list[tuple[int, int]]] = {}
    for lane, row in enumerate(links):
        for successor in row:
            first = joints.setdefault((lane, -1), [(lane, -1)])
            second = joints.setdefault((successor, 0), [(successor, 0)])
            if first is not second:
                first.extend(second)
                joints.update(dict.fromkeys(second, first))
    for ends in {id(ends): ends for ends in joints.values()}.values():
        places = np.array([lines[lane][row, :2] for lane, row in ends])
        mean = places[0] + (places - places[0]).mean(axis=0)
        for lane, end in ends:
            lines[lane][end, :2] = mean


def _measured(line: Floats, lane: int) -> Floats:
    moved = np.hypot(*np.diff(line[:, :2], axis=0).T) > _SAME_POINT_M
    kept = line[np.concatenate([[True], moved])]
    if len(kept) < 2:
        raise MapError(f"lane {lane} has no length")
    kept[-1] = line[-1]
    along = np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(kept[:, :2], axis=0).T))])
    return np.column_stack([kept[:, :2], along, kept[:, 2]])


def _grid(xy: Floats, segments: Ints) -> tuple[Floats, Ints, Ints, Ints]:
    """Cut the segments into short pieces, and enter each in the cells that its box comes near."""
    corner = np.floor(xy.min(axis=0) - GRID_REACH_M - CELL_M) if len(xy) else np.zeros(2)
    step = xy[segments + 1] - xy[segments]
    counts = np.ceil(np.hypot(*step.T) / (CELL_M / 2)).astype(np.int64)
    owner = np.repeat(np.arange(len(segments)), counts)
    number = np.arange(len(owner)) - np.repeat(np.cumsum(counts) - counts, counts)
    piece = step[owner] / counts[owner, None]
    start = xy[segments[owner]] - corner + number[:, None] * piece
    low, high = np.minimum(start, start + piece), np.maximum(start, start + piece)
    first_cell = np.floor((low - GRID_REACH_M) / CELL_M).astype(np.int64)
    span = int(np.ceil((2 * GRID_REACH_M + CELL_M / 2) / CELL_M)) + 1
    entries = []
    for offset in np.ndindex(span, span):
        cell = first_cell + offset
        gap = np.maximum(np.maximum(cell * CELL_M - high, low - (cell + 1) * CELL_M), 0.0)
        near = np.hypot(*gap.T) <= GRID_REACH_M
        keys = cell[near, 0] * 2**32 + cell[near, 1]
        entries.append(np.column_stack([keys, segments[owner[near]]]))
    pairs = np.unique(np.concatenate(entries), axis=0)
    cell_keys, cell_start = np.unique(pairs[:, 0], return_index=True)
    return (
        np.array([*corner, CELL_M]),
        np.ascontiguousarray(cell_keys, dtype=np.int64),
        np.append(cell_start, len(pairs)).astype(np.int64),
        np.ascontiguousarray(pairs[:, 1], dtype=np.int64),
    )
