"""How the ego responds to an order. Every stopping distance of the certifier comes from here.

The vehicle keeps its acceleration for the delay. Its braking then builds up within the jerk, which
counts as a step in the middle of that time. That never gives too short a distance.
"""

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from carve_ros.model.config import Config
    from carve_ros.model.scene import Ego

QUICKEST_MPS2 = 4.0
"""No vehicle is relied on to speed up faster."""
_STILL_COMFORTABLE = 1.25


class Vehicle(NamedTuple):
    """Its present state and its declared limits, in SI units. A jerk of zero is no limit."""

    speed: float
    acceleration: float
    delay_s: float
    hardest: float
    comfortable: float
    speeding_up: float
    braking_jerk: float
    release_jerk: float
    time_constant_s: float

    @classmethod
    def of(cls, config: "Config", speed: float, acceleration: float | None = None) -> "Vehicle":
        """In this state. One that stands is not taken to move off before it is told to."""
        rate = float(acceleration or 0.0)
        return cls(
            float(speed),
            rate if speed > 0 else min(rate, 0.0),
            float(config.fallback_delay_s),
            float(config.fallback_deceleration_mps2),
            float(config.ego_deceleration_mps2),
            float(config.ego_acceleration_mps2),
            float(config.braking_jerk_mps3),
            float(config.release_jerk_mps3),
            float(config.stopping_time_constant_s),
        )

    @classmethod
    def at_start(cls, config: "Config", ego: "Ego") -> "Vehicle":
        """In the state in which a candidate begins."""
        return cls.of(config, ego.speed[0], ego.acceleration)

    def stop(
        self, speed: float, acceleration: float, delay_s: float, rate: float
    ) -> tuple[float, float]:
        """The length of a stop from any state, and the highest speed on the way.

        The orders that are still on their way may be letting go of the brakes.
        """
        if acceleration < 0:
            let_go = self.release_jerk * self.delay_s if self.release_jerk else -acceleration
            acceleration = max(min(acceleration + let_go, 0.0), -rate)
        held_s = delay_s
        if self.braking_jerk:
            held_s += (rate + acceleration) / (2 * self.braking_jerk)
        if acceleration < 0:
            held_s = min(held_s, -speed / acceleration)
        last = speed + acceleration * held_s
        peak = max(speed, last)
        fading = min(peak, rate * self.time_constant_s)
        fade_m = fading * (self.time_constant_s - fading / (2 * rate))
        return (speed + last) / 2 * held_s + last * last / (2 * rate) + fade_m, peak

    @property
    def firm(self) -> float:
        """Orders are planned with comfortable braking. Up to this rate it is not yet hard."""
        return min(_STILL_COMFORTABLE * self.comfortable, self.hardest)

    @property
    def shortest_m(self) -> float:
        """The hardest stop that can be ordered now."""
        return self.stop(self.speed, self.acceleration, self.delay_s, self.hardest)[0]

    @property
    def comfortable_m(self) -> float:
        """The comfortable stop that can be ordered now."""
        gentle_m = self.stop(self.speed, self.acceleration, self.delay_s, self.comfortable)[0]
        return max(gentle_m, self.shortest_m)

    @property
    def shortest_s(self) -> float:
        """The hardest stop has ended after this."""
        length_m, peak = self.stop(self.speed, self.acceleration, self.delay_s, self.hardest)
        return length_m / peak + peak / (2 * self.hardest) if peak else self.delay_s

    def search_m(self, spare_s: float) -> float:
        """How far to look: a comfortable stop that begins after `spare_s`, or the delay."""
        return self.stop(self.speed, 0.0, max(spare_s, self.delay_s), self.comfortable)[0]

    def braking_m(self, rate: float) -> float:
        """The length of an order to brake at this rate at once. The vehicle needs more."""
        return self.speed**2 / (2 * rate)

    def at(self, speed: float) -> "Vehicle":
        """The same vehicle at another, steady speed."""
        return self._replace(speed=float(speed), acceleration=0.0)
