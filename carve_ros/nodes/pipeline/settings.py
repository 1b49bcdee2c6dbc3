"""How messages become scenes and what is published. The method's own values are in `Config`."""

import hashlib
from dataclasses import replace
from functools import lru_cache
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator

from carve_ros.errors import ConfigError
from carve_ros.io.wire import topics
from carve_ros.io.wire.topics import INPUT_TYPES, InputRole, Topic
from carve_ros.model.config import Config

_CHOICES = {
    "candidate_type": INPUT_TYPES["candidate"],
    "objects_type": INPUT_TYPES["objects"],
    "signals_type": ("", *INPUT_TYPES["signals"]),
}
FIXED_AT_START = frozenset(
    {*_CHOICES, "publish_map", "autoware_trajectories", "velocity_limit"}
    | {"gate", "planning_factors", "operation_mode"}
)
"""The settings that decide which topics exist. The others may change while the node runs."""


def _number(default: float, low: float, high: float, description: str) -> float:
    return Field(default=default, ge=low, le=high, description=description, strict=True)


class Settings(BaseModel):
    """The vehicle's dimensions have the names of Autoware's vehicle_info.param.yaml, in metres.

    They count only for Autoware's candidate types, whose points are the rear axle.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    map_frame: str = Field(default="map", min_length=1, description="The frame of every input")
    solver: Literal["greedy", "exact"] = Field(
        default="greedy", description="greedy, or exact to improve on it within the latency budget"
    )
    verify: bool = Field(
        default=True, description="Publish nothing as certified that the verifier has not passed"
    )
    candidate_type: str = Field(
        default=topics.CANDIDATE_TYPE, description="Message type of the candidate topic"
    )
    objects_type: str = Field(
        default=topics.OBJECTS_TYPE, description="Message type of the objects topic"
    )
    signals_type: str = Field(
        default="", description="Message type of the signals topic; empty for no such topic"
    )

    wheel_base: float = _number(2.79, 0.1, 30, "From the rear axle to the front axle, in m")
    front_overhang: float = _number(1.0, 0, 10, "From the front axle to the front, in m")
    rear_overhang: float = _number(1.1, 0, 10, "From the rear axle to the rear, in m")
    wheel_tread: float = _number(1.64, 0.1, 10, "Between the left and right wheels, in m")
    left_overhang: float = _number(0.128, 0, 5, "From the left wheels to the left side, in m")
    right_overhang: float = _number(0.128, 0, 5, "From the right wheels to the right side, in m")
    vehicle_height: float = _number(2.5, 0.1, 20, "From the road to the roof, in m")
    max_road_grade: float = _number(
        0.12, 0, 1, "An object above or below the path stays if a road this steep could join them"
    )
    max_path_offset_m: float = _number(
        2.0, 0.1, 20, "A trajectory that passes further than this from the ego is invalid"
    )

    lift_stops: bool = Field(
        default=False, description="Lift a stop that stands just before a conflict; needs a map"
    )
    lift_distance_m: float = _number(
        10.0, 0, 30, "A stop is lifted only if the conflict begins within this distance of it"
    )
    lift_speed_mps: float = _number(
        4.0, 0.5, 20, "Speed at which to go on past a lifted stop, if the ego is not faster"
    )

    publish_map: bool = Field(
        default=True, description="Publish the map, so that a bag is enough to audit"
    )
    autoware_trajectories: bool = Field(
        default=False, description="Also publish repair and fallback as Autoware Trajectory"
    )
    velocity_limit: bool = Field(
        default=False, description="Send an active fallback to Autoware as a VelocityLimit"
    )
    gate: bool = Field(
        default=False, description="Pass Autoware's trajectory on, with the speeds to be driven"
    )
    controller: Literal["trajectory_follower", "simple_pure_pursuit"] = Field(
        default="trajectory_follower", description="The controller that drives the gate's output"
    )
    faster_than_planned: bool = Field(
        default=False, description="Let the gate order more speed than the plan has"
    )
    planning_factors: bool = Field(
        default=False, description="Publish our stops as planning factors, and read Autoware's"
    )
    operation_mode: bool = Field(
        default=False, description="Follow Autoware's operation mode, and never brake a person"
    )

    @field_validator(*_CHOICES)
    @classmethod
    def _check_type(cls, value: str, info: ValidationInfo) -> str:
        choices = _CHOICES[str(info.field_name)]
        if value not in choices:
            raise ValueError("must be one of " + ", ".join(map(repr, choices)))
        return value

    @property
    def length_m(self) -> float:
        """Of the ego's footprint."""
        return self.rear_overhang + self.wheel_base + self.front_overhang

    @property
    def width_m(self) -> float:
        """Of a footprint that is centred on the axles and holds the wider side."""
        return self.wheel_tread + 2 * max(self.left_overhang, self.right_overhang)

    @property
    def axle_to_centre_m(self) -> float:
        """How far the footprint's centre lies ahead of the rear axle."""
        return self.length_m / 2 - self.rear_overhang

    def input_topics(self) -> dict[InputRole, Topic]:
        """What to subscribe to. Autoware's candidate types need odometry; our own does not."""
        types: dict[InputRole, str] = {
            "candidate": self.candidate_type,
            "objects": self.objects_type,
            "odometry": topics.ODOMETRY_TYPE * (self.candidate_type != topics.CANDIDATE_TYPE),
            "signals": self.signals_type,
            "factors": topics.AUTOWARE_FACTORS_TYPE * self.planning_factors,
        }
        return {role: replace(topics.INPUTS[role], type=t) for role, t in types.items() if t}

    def output_topics(self) -> list[Topic]:
        """Every topic that a pipeline with these settings may publish on."""
        outputs = [topics.CERTIFICATE, topics.FALLBACK, topics.TRAJECTORY, topics.CONFIGURATION]
        outputs += [topics.MOTION, topics.STATUS, topics.MARKERS, topics.DIAGNOSTICS]
        if self.publish_map:
            outputs.append(topics.MAP)
        if self.autoware_trajectories:
            outputs += [topics.AUTOWARE_REPAIRED, topics.AUTOWARE_FALLBACK]
        if self.velocity_limit:
            outputs += [topics.VELOCITY_LIMIT, topics.CLEAR_VELOCITY_LIMIT]
        return outputs + [topics.GATE] * self.gate + [topics.OUR_FACTORS] * self.planning_factors

    def completed(self, config: Config) -> Config:
        """With the time constant of simple_pure_pursuit's stock gain, unless one is declared."""
        if self.controller != "simple_pure_pursuit" or config.stopping_time_constant_s:
            return config
        return config.model_copy(update={"stopping_time_constant_s": 1.0})

    def check(self, *, has_map: bool) -> None:
        """Raise ConfigError for settings that do not go together."""
        if self.lift_stops and not has_map:
            raise ConfigError(
                "lift_stops needs a map, to tell stops for signals and signs from others"
            )
        if self.lift_stops and self.candidate_type == topics.CANDIDATE_TYPE:
            raise ConfigError("lift_stops needs one of Autoware's types as candidate_type")
        if self.gate and self.candidate_type != topics.AUTOWARE_TRAJECTORY_TYPE:
            raise ConfigError(f"gate needs {topics.AUTOWARE_TRAJECTORY_TYPE} as candidate_type")
        if self.gate and self.velocity_limit:
            raise ConfigError("the gate brakes the vehicle itself: turn velocity_limit off")


@lru_cache(maxsize=16)
def settings_digest(settings: Settings) -> str:
    """Sixteen hex digits over the values that differ from the defaults."""
    return hashlib.sha256(settings.model_dump_json(exclude_defaults=True).encode()).hexdigest()[:16]
