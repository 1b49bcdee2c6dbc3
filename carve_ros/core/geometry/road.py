"""The ego's path on the map."""

import math

import numpy as np

from carve_ros.core.geometry.contact import PIECE, ego_pieces
from carve_ros.core.geometry.keep_clear import DEEPEST_M, Stretch, stretches
from carve_ros.core.geometry.lines import line_crossings, own_lines
from carve_ros.core.geometry.path import YAW, X, Y, ego_path, trajectory
from carve_ros.core.geometry.profile import S, V
from carve_ros.core.traffic.assumed import Assumed
from carve_ros.core.traffic.lane_facts import lane_facts
from carve_ros.core.traffic.routes import run_on_m
from carve_ros.jit import kernel
from carve_ros.model.arrays import Floats, Records
from carve_ros.model.certificate import Trajectory
from carve_ros.model.lane_map import FLASHING_RED, StopLine
from carve_ros.model.lazy import lazy

_SAME_PLACE_M = 0.02
_ROOM_M = 1.0


class Road:
    """What lies along the candidate. Each part is worked out when it is first asked for."""

    def __init__(self, assumed: Assumed) -> None:
        self.assumed, self.scene, self.config = assumed, assumed.scene, assumed.config
        self.path = ego_path(self.scene.ego)
        motion = self.path.motion
        self.planned = int(motion[:, S].searchsorted(assumed.planned_m + 0.02))
        """How many rows are the planner's own; the rest continue them."""
        self.vehicle = vehicle = assumed.vehicle._replace(speed=motion.item(0, V))
        self.shortest_m = vehicle.shortest_m
        end_m, last_mps, _ = motion[self.planned - 1].tolist()
        self.reach_m: float = end_m + vehicle.stop(last_mps, 0.0, 0.0, vehicle.hardest)[0]
        """How far the candidate takes the ego, if it then stops as soon as it can"""
        self.reach_m = max(self.reach_m, self.shortest_m - _SAME_PLACE_M)
        if last_mps and assumed.horizon_m < math.inf:
            self.reach_m = max(self.reach_m, assumed.horizon_m)

    def trajectory(self, motion: Floats, whole: bool = False) -> Trajectory:
        """A motion as it is handed out: no further than the candidate, unless it is `whole`."""
        return trajectory(self.path.poses, motion if whole else motion[: self.planned])

    def along_m(self, place: complex) -> float:
        """How far along the path a place lies; zero for one behind the ego."""
        return _along_m(self.path.poses, place.real, place.imag)

    @lazy
    def pieces(self) -> Records:
        """The `PIECE`s that the ego's footprint slides along."""
        ego, poses = self.scene.ego, self.path.poses
        beyond_m, pieces = (
            run_on_m(ego, poses.item(-1, S), self.config),
            np.empty(len(poses), PIECE),
        )
        return pieces[: ego_pieces(poses, float(ego.length), float(ego.width), beyond_m, pieces)]

    @lazy
    def lanes(self) -> Records:
        """The `EGO_LANE` under each row of the path."""
        return self.assumed.lanes_at(self.path.poses[:, S])

    def stop_lines(self, kind: str) -> list[tuple[StopLine, float]]:
        """Each line for the ego that it crosses or has just crossed, and how far from its front.

        A signal that flashes red is a stop sign.
        """
        return [crossed for crossed in self._crossed if crossed[0].kind == kind]

    @lazy
    def _crossed(self) -> list[tuple[StopLine, float]]:
        lane_map, half_m = self.scene.map, self.scene.ego.length / 2
        if lane_map is None or not lane_map.stop_lines:
            return []
        beyond_m = max(max(self.reach_m, self.shortest_m) - self.path.poses[-1, S], 0.0)
        ends = lane_facts(lane_map).line_ends
        at_m = (
            line_crossings(self.path.poses, DEEPEST_M / 2, beyond_m + half_m + 1.0, ends) - half_m
        )
        order = sorted(np.flatnonzero(at_m < np.inf).tolist(), key=at_m.__getitem__)
        crossed = [(lane_map.stop_lines[index], float(at_m[index])) for index in order]
        return [
            (line._replace(kind="stop_sign") if self._flashes_red(line) else line, front_m)
            for line, front_m in own_lines(crossed, self.assumed, half_m)
        ]

    def _flashes_red(self, line: StopLine) -> bool:
        return line.kind == "signal" and self.scene.signals.get(line.group) == FLASHING_RED

    @lazy
    def keep_clear(self) -> list[Stretch]:
        """Where the ego should not come to rest, in order."""
        if (lane_map := self.scene.map) is None:
            return []
        size = float(self.scene.ego.length), float(self.scene.ego.width)
        return stretches(lane_map, self.path.poses, self.lanes, size, self.shortest_m)

    def stretches_at(self, at_m: float) -> list[Stretch]:
        """Those that an ego at this place is in."""
        return [stretch for stretch in self.keep_clear if stretch.from_m < at_m <= stretch.to_m]

    def waiting_m(self, rest_m: float, soonest_m: float) -> float:
        """The furthest place up to `rest_m` that is outside them, as far as `soonest_m` allows.

        Stretches with no room to stand between them are one.
        """
        room_m = 0.0
        for from_m, to_m, _ in reversed(self.keep_clear):
            if soonest_m <= from_m < rest_m <= to_m + room_m:
                rest_m, room_m = from_m, _ROOM_M
        return rest_m

    def junction_entry_m(self, line_m: float) -> float:
        """Where the ego is in the junction beyond a line: past it, its front on shared ground."""
        assert self.scene.map is not None
        length_m, shared, lanes = self.scene.ego.length, self.scene.map.shared_m, self.lanes[::-1]
        starts_m = dict(zip(lanes["lane"].tolist(), lanes["lane_from"].tolist(), strict=True))
        entries_m = [
            start_m + shared[lane][0] - length_m / 2
            for lane, start_m in starts_m.items()
            if lane in shared and start_m + shared[lane][1] + length_m / 2 > line_m
        ]
        entry_m = min(entries_m, default=math.inf)
        return max(entry_m if entry_m < line_m + DEEPEST_M else -math.inf, line_m + length_m)

    @lazy
    def speed_ceiling(self) -> Floats:
        """The speed at each row that an edit may not take the ego past: limits and bends."""
        config, limits = self.config, lane_facts(self.scene.map).lanes.speed_limit
        own_mps = (
            math.inf if self.scene.ego.speed_limit is None else float(self.scene.ego.speed_limit)
        )
        usual_mps, lateral = config.speed_limit_mps, config.ego_lateral_acceleration_mps2
        return _ceiling(self.path.poses, self.lanes, limits, own_mps, usual_mps, lateral)


@kernel
def _along_m(poses: Floats, x: float, y: float) -> float:
    least, along_m = math.inf, 0.0
    for i in range(len(poses) - 1):
        dx, dy = poses[i + 1, X] - poses[i, X], poses[i + 1, Y] - poses[i, Y]
        px, py, square = x - poses[i, X], y - poses[i, Y], dx * dx + dy * dy
        share = (px * dx + py * dy) / max(square, 1e-12)
        on = min(max(share, 0.0), 1.0)
        apart = (px - on * dx) ** 2 + (py - on * dy) ** 2
        if apart < least:
            least, along_m = apart, poses[i, S] + share * math.sqrt(square)
    return max(along_m, 0.0)


@kernel
def _ceiling(
    poses: Floats, lanes: Records, limits: Floats, own_mps: float, usual_mps: float, lateral: float
) -> Floats:
    ceiling = np.empty(len(poses))
    for i in range(len(poses)):
        limit = min(limits[lanes[i]["lane"]], own_mps) if lanes[i]["lane"] >= 0 else own_mps
        ceiling[i] = limit if limit < math.inf else usual_mps
    for i in range(1, len(poses)):
        turn = abs(poses[i, YAW] - poses[i - 1, YAW])
        if turn > 1e-9:
            bend = math.sqrt(lateral * (poses[i, S] - poses[i - 1, S]) / turn)
            ceiling[i - 1], ceiling[i] = min(ceiling[i - 1], bend), min(ceiling[i], bend)
    return ceiling
