"""Intel's ad-rss checking the same pairs of vehicles. It says safe or not, and repairs nothing."""

import warnings
from collections.abc import Sequence
from typing import Any

from carve_ros.core.view import conflict_views
from carve_ros.model.config import Config
from carve_ros.model.conflict_view import ConflictView
from carve_ros.model.scene import Agent, Scene
from carve_ros.tools.bench.timing import Figures, spread, timed

with warnings.catch_warnings():
    warnings.simplefilter("ignore", RuntimeWarning)
    from ad_rss import rss

_WORLD = rss.world
_LANE_M = 3.5
_ROLES = {
    "priority": _WORLD.ConstellationType.IntersectionObjectHasPriority,
    "equal": _WORLD.ConstellationType.IntersectionSamePriority,
    "yielding": _WORLD.ConstellationType.IntersectionEgoHasPriority,
}


def measure_rss(scenes: Sequence[Scene]) -> Figures:
    """Building its world model from conflicts that are already found, and its check alone."""
    rss.core.setLogLevel("off")
    building, checking = [], []
    for scene in scenes:
        views = {view.agent_id: view for view in conflict_views(scene, Config())}
        build_ms, world = timed(_world, scene, list(views.values()))
        check, response = rss.core.RssCheck(), rss.state.ProperResponse()
        check_ms, worked = timed(check.calculateProperResponse, world, response)
        if not worked:
            raise RuntimeError("ad-rss rejected the world model")
        building.append(build_ms + check_ms)
        checking.append(check_ms)
    return {"check": spread(checking), "model_and_check": spread(building)}


def _world(scene: Scene, views: list[ConflictView]) -> Any:
    world, dynamics = _WORLD.WorldModel(), _dynamics()
    world.time_index, world.default_ego_vehicle_rss_dynamics = 1, dynamics
    ego = scene.ego
    own = Agent("", "car", ego.x[0], ego.y[0], 0.0, ego.speed[0], ego.length, ego.width)
    for number, view in enumerate(views, start=2):
        other = scene.agents[scene.agents.ids.index(view.agent_id)]
        pair = _WORLD.Constellation()
        pair.ego_vehicle_rss_dynamics = pair.object_rss_dynamics = dynamics
        pair.ego_vehicle = _vehicle(1, own, _WORLD.ObjectType.EgoVehicle, segment=1)
        pair.ego_vehicle_road = _road(1, view.ego_m[0] + own.length, view.kind != "lead")
        if view.kind == "lead":
            pair.constellation_type = _WORLD.ConstellationType.SameDirection
            pair.object = _vehicle(number, other, _WORLD.ObjectType.OtherVehicle, segment=3)
        else:
            pair.constellation_type = _ROLES[view.role]
            pair.object = _vehicle(number, other, _WORLD.ObjectType.OtherVehicle, segment=2)
            pair.intersecting_road = _road(2, view.agent_m[0] + other.length, True)
        world.constellations.append(pair)
    return world


def _road(segment: int, approach_m: float, crosses: bool) -> Any:
    """An approach, and then segment 3, which both parties share."""
    road, kinds = _WORLD.RoadArea(), _WORLD.RoadSegmentType
    shared = kinds.Intersection if crosses else kinds.Normal
    for name, length_m, kind in ((segment, approach_m, kinds.Normal), (3, 10.0, shared)):
        lane, part = _WORLD.LaneSegment(), _WORLD.RoadSegment()
        lane.id, lane.driving_direction = name, _WORLD.LaneDrivingDirection.Positive
        lane.length.minimum = lane.length.maximum = length_m
        lane.width.minimum = lane.width.maximum = _LANE_M
        part.type = kind
        part.minimum_length_before_intersecting_area = 0.0
        part.minimum_length_after_intersecting_area = 0.0
        part.lane_segments.append(lane)
        road.append(part)
    return road


def _vehicle(number: int, agent: Agent, kind: Any, segment: int) -> Any:
    thing, region, speed = _WORLD.Object(), _WORLD.OccupiedRegion(), abs(float(agent.speed))
    thing.object_id, thing.object_type, region.segment_id = number, kind, segment
    region.lon_range.minimum, region.lon_range.maximum = 0.0, 0.1
    region.lat_range.minimum, region.lat_range.maximum = 0.25, 0.75
    thing.occupied_regions.append(region)
    thing.velocity.speed_lon_min = thing.velocity.speed_lon_max = speed
    thing.velocity.speed_lat_min = thing.velocity.speed_lat_max = 0.0
    state = thing.state
    state.yaw = state.yaw_rate = state.steering_angle = 0.0
    state.center_point.x, state.center_point.y = float(agent.x), float(agent.y)
    state.dimension.length, state.dimension.width = agent.length, agent.width
    state.speed_range.minimum = state.speed_range.maximum = speed
    return thing


def _dynamics() -> Any:
    dynamics = _WORLD.RssDynamics()
    along, across = dynamics.alpha_lon, dynamics.alpha_lat
    along.accel_max, along.brake_max, along.brake_min, along.brake_min_correct = (
        1.0,
        -8.0,
        -4.0,
        -3.0,
    )
    across.accel_max, across.brake_min = 0.2, -0.8
    dynamics.response_time, dynamics.max_speed_on_acceleration = 0.5, 50.0
    dynamics.lateral_fluctuation_margin = dynamics.min_longitudinal_safety_distance = 0.0
    unused = dynamics.unstructured_settings  # They must be valid all the same.
    unused.pedestrian_turning_radius, unused.drive_away_max_angle = 2.0, 2.4
    unused.vehicle_yaw_rate_change, unused.vehicle_min_radius = 0.3, 3.5
    unused.vehicle_trajectory_calculation_step = 0.2
    return dynamics
