"""The rules of the road: the places on the path that the ego may not drive through."""

from collections.abc import Iterator

import numpy as np
import shapely

from carve_ros.model.config import Config
from carve_ros.model.lane_map import SignalControl
from carve_ros.model.scene import Scene
from carve_ros.verifier.path import CandidatePath
from carve_ros.verifier.rights import may_go


def signal_lines(scene: Scene, path: CandidatePath, config: Config) -> Iterator[tuple[int, float]]:
    """Each signal that the ego must stop for, and how far it may go."""
    if scene.map is None or not scene.signals:
        return
    speed, braking, half = path.points.v, config.fallback_deceleration_mps2, scene.ego.length / 2
    on = speed[-1] ** 2 / (2 * braking) + half
    place = np.column_stack((path.x, path.y))[path.s <= path.end_m]
    end = place[-1] + on * np.array([np.cos(path.yaw[-1]), np.sin(path.yaw[-1])])
    centre_line = shapely.linestrings(np.vstack((place, end)))
    controls = [scene.map.signal_controls.get(lane) for lane in set(path.lanes["lane"].tolist())]
    for line in scene.map.stop_lines:
        lamps = scene.signals.get(line.group)
        turns = {c.turn for c in controls if c and c.group == line.group and c.turn}
        control = SignalControl(line.group, turns.pop() if len(turns) == 1 else None)
        if line.kind != "signal" or not lamps or may_go(scene, control):
            continue
        met = shapely.intersection(centre_line, shapely.linestrings(np.reshape(line.ends, (2, 2))))
        for centre_m in shapely.line_locate_point(
            centre_line, shapely.points(shapely.get_coordinates(met))
        ):
            front_m, needed_m = max(centre_m - half, 0.0), speed[0] ** 2 / (2 * braking)
            if "amber" in lamps and "red" not in lamps:
                binds = needed_m + speed[0] * config.fallback_delay_s <= front_m
            else:  # Red binds even an ego that cannot stop, unless it is on the line already.
                binds = centre_m >= min(half, needed_m)
            reached_s = path.candidate.reaches(min(front_m, path.end_m))
            facing = np.cos(np.interp(centre_m, path.s, path.yaw) - line.heading) > 0.5
            if binds and facing and reached_s <= config.look_ahead_s:
                yield line.group, front_m
