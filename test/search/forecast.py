"""Where the careful driver expects others to be, as stretches of its own way over time."""

import cmath
import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from search.drive import Drive, Lamps
from search.driver import View
from search.geometry import LEVEL_M, Body
from search.road import Route
from search.traffic import may_go
from search.vehicles import STEP_S

TIMES_S = np.arange(0.0, 12.01, 0.25)
_HISTORY, _SAME_OBJECT_M, _COASTING_S = 7, 2.0, 2.0
_GRADE = 0.02
"""An object is on the ego's level if a road this steep could join the two."""
_SPEEDING_UP_MPS2 = 2.0
"""Whoever is seen to speed up may do so this hard."""
_MARGIN_M = 0.1
"""Kept on top of the clearance"""


class Track:
    """One object, followed by its place. The careful driver does not read ids."""

    def __init__(self, time_s: float, body: Body) -> None:
        self.first_s = self.last_s = time_s
        self.body, self._history = body, deque([(time_s, body)], maxlen=_HISTORY)
        self.acceleration, self.velocity = 0.0, cmath.rect(body.speed, body.yaw)
        """The velocity is the one that its places show."""

    def update(self, time_s: float, body: Body) -> None:
        self._history.append((time_s, body))
        (then_s, then), self.last_s = self._history[0], time_s
        self.velocity = (body.place - then.place) / (time_s - then_s)
        change = (body.speed - then.speed) / (time_s - then_s)
        self.acceleration = change if abs(body.speed - then.speed) > 0.5 else 0.0
        if body.speed == then.speed == 0 and abs(body.place - then.place) > 0.4:
            body = body._replace(speed=abs(self.velocity), yaw=cmath.phase(self.velocity))
        self.body = body

    def now(self, time_s: float) -> Body:
        body = self.body.later(time_s - self.last_s)
        return body._replace(speed=0.0) if body.speed < 0.35 else body


class Forecast(NamedTuple):
    """One road user on one route, at each of `TIMES_S`."""

    body: Body
    acceleration: float
    blocks: NDArray
    """Whether it is on the ego's way"""
    from_m: NDArray
    """With the ego's centre from here to `to_m`, the two are too close."""
    to_m: NDArray
    along: NDArray
    """The cosine of its heading against the way"""
    rests: bool


class Forecasting:
    def __init__(self, drive: Drive) -> None:
        self._drive, self._way, self.tracks = drive, drive.trip.way, []
        front_m = drive.trip.size_m[0] / 2 + drive.axle_m
        self._swing_m = np.clip(front_m**2 * self._way.curvature() / 2, -1.2, 1.2)
        """How far the front swings out in a bend, to the right of the way"""

    def observe(self, view: View) -> None:
        """A lost track is kept for as long as it was seen, up to a limit."""
        time_s, unmatched = view.time_s, {track: track.now(view.time_s) for track in self.tracks}
        for body in view.report.objects_now():
            if abs(body.z - view.ego.z) > LEVEL_M + _GRADE * abs(body.place - view.ego.place):
                continue
            alike = (t for t, known in unmatched.items() if known.length == body.length)
            track = min(alike, key=lambda t: abs(unmatched[t].place - body.place), default=None)
            if track and abs(unmatched[track].place - body.place) < _SAME_OBJECT_M:
                del unmatched[track]
                track.update(time_s, body)
            else:
                self.tracks.append(Track(time_s, body))
        for track in unmatched:
            if time_s - track.last_s > min(track.last_s - track.first_s, _COASTING_S):
                self.tracks.remove(track)

    def forecasts(self, view: View, lamps: Lamps) -> list[Forecast]:
        """Of those who come onto the ego's way. A new object counts from its second cycle."""
        known = (track for track in self.tracks if view.time_s - track.first_s > STEP_S / 2)
        motions = [motion for track in known for motion in self._motions(track, view, lamps)]
        if not motions:
            return []
        places, yaws = (np.array([motion[column] for motion in motions]) for column in (2, 3))
        reach_m = view.at_m + 40 + TIMES_S[-1] * view.plan.speed.max()
        at_m, left_m = self._way.locate(places, view.at_m - 40, reach_m)
        turned = yaws - np.interp(at_m, self._way.s, self._way.yaw)
        cos, sin = np.abs(np.cos(turned)), np.abs(np.sin(turned))
        swing_m = np.interp(at_m, self._way.s, self._swing_m)
        length, width = np.array([(m[0].length, m[0].width) for m in motions]).T[..., None]
        kept_m = self._drive.config.clearance_m + _MARGIN_M
        across_m = (length * sin + width * cos + view.ego.width + np.abs(swing_m)) / 2 + kept_m
        along_m = (length * cos + width * sin + view.ego.length) / 2 + kept_m
        blocks = (np.abs(left_m + swing_m / 2) < across_m) & (at_m < reach_m + 5)
        rests = np.abs(places[:, -1] - places[:, -2]) < 1e-3
        columns = zip(
            motions, blocks, at_m - along_m, at_m + along_m, np.cos(turned), rests, strict=True
        )
        return [Forecast(*motion[:2], *rest) for motion, *rest in columns if rest[0].any()]

    def _motions(
        self, track: Track, view: View, lamps: Lamps
    ) -> Iterator[tuple[Body, float, NDArray, NDArray]]:
        """Along every route of its lanes, or else straight on."""
        body, rate, road = track.now(view.time_s), track.acceleration, self._drive.road
        on_foot = body.kind in ("pedestrian", "unknown")
        rate = 0.0 if on_foot else max(rate, _SPEEDING_UP_MPS2) if rate > 0 else rate
        changing_s = np.minimum(TIMES_S, body.speed / -rate if rate < 0 else 2.0)
        gone_m = body.speed * TIMES_S + rate * changing_s * (TIMES_S - changing_s / 2)
        drives = road and not on_foot and gone_m[-1]
        lanes = road.lanes_at(body.place, body.yaw, body.z, 2.0) if drives else []
        routes = [(route, at_m) for lane, at_m in lanes for route in road.routes_from(lane)]
        for route, at_m in routes:
            near, yaw, _ = route.way.pose(at_m)
            offset, across = (v * cmath.rect(1, -yaw) for v in (body.place - near, track.velocity))
            drift = min(body.speed * math.sin(body.yaw - yaw), across.imag, key=abs)
            left_m = offset.imag + drift * np.minimum(TIMES_S, 1.5) * (abs(drift) > 0.3)
            at_m += offset.real
            for along_m in _progress_m(route, at_m, body, rate, gone_m, lamps):
                places, yaws = route.way.poses(at_m + along_m)
                yield body, rate, places + 1j * left_m * np.exp(1j * yaws), yaws
        if not routes:
            places = body.place + gone_m * cmath.rect(1, body.yaw)
            yield body, rate, places, np.full(len(places), body.yaw)


def _progress_m(
    route: Route, at_m: float, body: Body, rate: float, gone_m: NDArray, lamps: Lamps
) -> Iterator[NDArray]:
    """How far a vehicle may get along a route.

    It is trusted to halt at a red light or a stop sign while 3 m/s² can do that, and at a give-way
    line once it brakes for it. If it brakes for something else, it may also stop braking.
    """
    for line in route.lines:
        lit, room_m = lamps.get(line.group), line.at_m - at_m - body.length / 2
        holds = lit and not may_go(lit, line.turn) if line.kind == "signal" else "stop" in line.kind
        brakes_for_it = rate < 0 and gone_m[-1] < room_m + 2
        if brakes_for_it or (holds and rate <= 0 and body.speed**2 < 2 * 3.0 * room_m):
            yield np.minimum(gone_m, max(room_m, 0.0))
            return
    if rate < 0:
        yield gone_m
        gone_m = body.speed * TIMES_S
    ahead_m = np.linspace(0, max(gone_m[-1], 1e-3), 40)
    speed = np.interp(ahead_m, gone_m, np.gradient(gone_m, TIMES_S))
    speed = np.maximum(np.minimum(speed, np.interp(at_m + ahead_m, route.way.s, route.speeds)), 0.1)
    yield np.interp(
        TIMES_S, np.append(0, (2 * ahead_m[1] / (speed[1:] + speed[:-1])).cumsum()), ahead_m
    )
