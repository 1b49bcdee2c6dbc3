"""The declared assumptions, grids, costs and limits. config/default.yaml explains each."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field, model_validator

from carve_ros.model.scene import Role
from carve_ros.model.vehicle import Vehicle

Grid = tuple[Annotated[float, Field(gt=0, le=30)], ...]
_LEAST_JERK_MPS3 = 0.1


def _number(default: float, low: float, high: float, description: str) -> float:
    return Field(default=default, ge=low, le=high, description=description, strict=True)


class Config(BaseModel):
    """Every value that a certificate depends on. A priority agent's envelope is always zero."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    look_ahead_s: float = _number(15.0, 5, 60, "Conflicts that begin within this time are checked")
    clearance_m: float = _number(0.3, 0, 5, "Footprints closer than this touch")
    time_gap_ego_first_s: float = _number(
        1.0, 0, 10, "Gap from the ego leaving to the agent entering"
    )
    time_gap_ego_second_s: float = _number(
        1.0, 0, 10, "Gap from the agent leaving to the ego entering"
    )
    following_gap_s: float = _number(1.0, 0, 10, "Gap on a shared lane, at the follower's speed")
    following_gap_m: float = _number(2.0, 0, 50, "Least gap on a shared lane")
    agent_speed_up_mps2: float = _number(0.0, 0, 5, "How hard an agent may speed up unasked")
    passing_speed_close_mps: float = _number(2.0, 0.2, 70, "Cap beside a person at the clearance")
    passing_speed_mps: float = _number(8.0, 0.2, 70, "Cap beside a person at passing_distance_m")
    passing_distance_m: float = _number(1.0, 0, 10, "Lateral distance for passing_speed_mps")
    passing_free_m: float = _number(1.5, 0, 10, "From this lateral distance on there is no cap")
    amber_passing_s: float = _number(2.0, 0, 10, "No hard braking for amber this near to its line")

    agent_braking_mps2: float = _number(8.0, 0.1, 15, "Bound: how hard the car ahead may brake")
    agent_acceleration_mps2: float = _number(2.0, 0, 5, "Bound: how hard a vehicle may speed up")
    speeding_share: float = _number(0.2, 0, 2, "Bound: how far over the limit it may speed up")
    way_out_horizon_s: float = _number(5.0, 1, 15, "How far ahead the way out is checked")

    beta_equal: float = _number(0.5, 0, 1, "Share of its reach that an equal agent may be asked")
    beta_yielding: float = _number(
        0.8, 0, 1, "Share of its reach that a yielding agent may be asked"
    )
    envelope_horizon_s: float = _number(5.0, 0.1, 30, "The envelope's horizon T")
    weight_equal: float = _number(1.5, 0.01, 100, "Responsibility weight of an equal agent")
    weight_yielding: float = _number(1.0, 0.01, 100, "Responsibility weight of a yielding agent")
    proxy_roles: bool = Field(
        default=True, description="Take roles from arrival where no rule does"
    )
    arrival_lead_s: float = _number(1.0, 0, 10, "Who arrives more than this earlier has priority")

    yield_reaction_s: float = _number(0.5, 0, 5, "An asked agent keeps its speed this long")
    yield_deceleration_mps2: float = _number(3.0, 0.1, 10, "An asked agent brakes this hard")
    yield_step_mps: float = _number(0.25, 0.05, 5, "Requests are multiples of this")
    yield_unit_mps: float = _number(3.0, 0.01, 100, "The request that costs 1, before weighting")

    slow_steps_mps: Grid = Field(
        default=(0.5, 1.0, 1.5, 2.0, 2.5, 3.0), max_length=60, description="Amounts of slow"
    )
    slow_unit_mps: float = _number(3.0, 0.01, 100, "The amount of slow that costs 1")
    wait_steps_s: Grid = Field(
        default=(0.5, 1.0, 1.5, 2.0, 2.5, 3.0), max_length=60, description="Amounts of wait"
    )
    wait_unit_s: float = _number(3.0, 0.01, 100, "The amount of wait that costs 1")
    speed_up_steps_mps: Grid = Field(
        default=(0.5, 1.0), max_length=60, description="Amounts of speed_up"
    )
    speed_up_unit_mps: float = _number(1.5, 0.01, 100, "The amount of speed_up that costs 1")
    ego_budget: float = _number(1.0, 0, 100, "Most effort that the ego's edits may cost")

    ego_deceleration_mps2: float = _number(2.0, 0.1, 10, "Braking in an edit and in a gentle stop")
    ego_acceleration_mps2: float = _number(1.0, 0.1, 10, "Acceleration in an edit")
    ego_lateral_acceleration_mps2: float = _number(2.0, 0.1, 10, "Bounds speed_up in bends")
    speed_limit_mps: float = _number(
        13.9, 0, 70, "Bounds speed_up where map and scene give no limit"
    )

    fallback_deceleration_mps2: float = _number(4.0, 0.1, 12, "The ego's hardest braking")
    fallback_delay_s: float = _number(0.3, 0, 5, "Sensing plus actuation delay")
    braking_jerk_mps3: float = _number(0.0, 0, 1000, "How fast braking builds up; 0 for at once")
    release_jerk_mps3: float = _number(0.0, 0, 1000, "How fast it lets go; 0 for at once")
    stopping_time_constant_s: float = _number(
        0.0, 0, 5, "The ego brakes by at most its speed over this time; 0 for no such limit"
    )
    cycle_s: float = _number(0.1, 0, 2, "The time from one candidate to the next")
    release_s: float = _number(0.5, 0, 10, "Steady safety needed to clear an active fallback")
    track_memory_s: float = _number(
        1.0, 0, 10, "How long a vanished agent in conflict still counts"
    )
    obstacle_memory_s: float = _number(5.0, 0, 60, "Likewise for one that was seen to stand")
    standstill_mps: float = _number(
        0.5, 0, 2, "A vehicle whose speed wavers about zero below this stands"
    )
    move_off_mps2: float = _number(
        2.0, 0, 5, "How hard a slow vehicle with right of way may move off"
    )
    move_off_wait_s: float = _number(3.0, 0, 60, "How long the halted ego leaves it the way")

    latency_budget_ms: float = _number(
        50.0, 0.001, 10_000, "A cycle that takes longer is a timeout"
    )
    input_timeout_s: float = _number(1.0, 0.01, 60, "An input older than this is stale")

    @model_validator(mode="after")
    def _check_order(self) -> "Config":
        if self.ego_deceleration_mps2 > self.fallback_deceleration_mps2:
            raise ValueError("ego_deceleration_mps2 must not exceed fallback_deceleration_mps2")
        if self.passing_speed_close_mps > self.passing_speed_mps:
            raise ValueError("passing_speed_close_mps must not exceed passing_speed_mps")
        if self.passing_distance_m > self.passing_free_m:
            raise ValueError("passing_distance_m must not exceed passing_free_m")
        for name in ("braking_jerk_mps3", "release_jerk_mps3"):
            if 0 < getattr(self, name) < _LEAST_JERK_MPS3:
                raise ValueError(f"{name} must be at least {_LEAST_JERK_MPS3}, or 0 for no limit")
        return self

    def envelope_mps(self, role: Role, speed_mps: float) -> float:
        """The paper's B = beta x min(braking x T, speed): the most that an agent may be asked."""
        beta = {"priority": 0.0, "equal": self.beta_equal, "yielding": self.beta_yielding}[role]
        return beta * min(self.yield_deceleration_mps2 * self.envelope_horizon_s, abs(speed_mps))

    def stopping_m(self, speed_mps: float) -> float:
        """The ego's shortest stop from this steady speed."""
        return Vehicle.of(self, speed_mps).shortest_m

    def weight(self, role: Role) -> float:
        """The responsibility weight. A priority agent is never asked, so has none of its own."""
        return self.weight_yielding if role == "yielding" else self.weight_equal
