"""A planner and a vehicle that close the loop through a running certifier.

The ego drives east, and a van that must give way comes from the north. The van hears requests, as
it might over V2X, and slows. With `-p van_yields:=false` it does not, and the ego lets it pass.
"""

import math

import numpy as np
import rclpy
from rclpy.node import Node

from carve_ros.msg import (
    CandidateManeuver,
    Certificate,
    RepairedTrajectory,
    TrackedObject,
    TrackedObjects,
)

CROSSING_X, GOAL_X, CRUISE_MPS = 50.0, 65.0, 9.0


def seconds(stamp):
    return stamp.sec + stamp.nanosec * 1e-9


class Drive(Node):
    def __init__(self):
        super().__init__("own_planner")
        self.van_yields = self.declare_parameter("van_yields", True).value
        self.x, self.speed = 0.0, CRUISE_MPS
        self.van_y, self.van_speed, self.van_aim = 52.0, 8.0, 8.0
        self.order, self.last_s, self.states, self.first = None, None, {}, None
        self.objects = self.create_publisher(TrackedObjects, "carve/objects", 1)
        self.candidates = self.create_publisher(CandidateManeuver, "carve/candidate", 1)
        self.create_subscription(RepairedTrajectory, "carve/trajectory", self.on_order, 1)
        self.create_subscription(Certificate, "carve/certificate", self.on_certificate, 10)
        self.create_timer(0.1, self.step)

    def on_order(self, message):
        """`carve/trajectory` is what to drive, whatever the advice."""
        if self.last_s is not None:  # Anything earlier was meant for another run.
            self.order = message

    def on_certificate(self, certificate):
        """Pass each request on, and follow what becomes of it."""
        for request in certificate.requests:
            if self.van_yields:
                self.van_aim = min(self.van_aim, self.van_speed - request.speed_reduction_mps)
        for request in certificate.request_states:
            if self.states.get(request.agent_id) != request.state:
                self.states[request.agent_id] = request.state
                print(f"request to {request.agent_id}: {request.state}", flush=True)

    def step(self):
        stamp = self.get_clock().now().to_msg()
        if self.order:  # The world stands still until the certifier has answered once.
            self.move(seconds(stamp), seconds(stamp) - self.last_s)
        self.last_s = seconds(stamp)
        for publisher, message in ((self.objects, self.perceive()), (self.candidates, self.plan())):
            message.header.stamp, message.header.frame_id = stamp, "map"
            publisher.publish(message)

    def move(self, now_s, step_s):
        """The vehicle takes the ordered speed. An empty order means: brake in the lane."""
        motion, age_s = self.order.trajectory, now_s - seconds(self.order.header.stamp)
        speed = np.interp(age_s, motion.time_s, motion.speed_mps) if motion.time_s else 0.0
        self.speed = max(float(speed), self.speed - 4 * step_s)
        self.van_speed = max(self.van_aim, self.van_speed - 3 * step_s)
        self.x, self.van_y = self.x + self.speed * step_s, self.van_y - self.van_speed * step_s
        if self.first is None and (self.x > CROSSING_X or self.van_y < 0):
            self.first = "the van" if self.van_y < 0 else "the ego"
            apart_m = math.hypot(self.x - CROSSING_X, self.van_y)
            print(f"{self.first} crosses first, {apart_m:.1f} m from the other", flush=True)

    def perceive(self):
        van = TrackedObject(id="van", kind="car", role="yielding", length_m=5.5, width_m=2.0)
        van.x_m, van.y_m, van.yaw_rad = CROSSING_X, self.van_y, -math.pi / 2
        van.speed_mps = self.van_speed
        return TrackedObjects(objects=[van])

    def plan(self):
        """Straight on from where the vehicle is, up to the cruising speed. It sees nobody."""
        ahead = np.arange(80.0)
        speeds = np.minimum(np.sqrt(self.speed**2 + 3 * ahead), max(CRUISE_MPS, self.speed))
        candidate = CandidateManeuver(length_m=4.5, width_m=1.8, speed_limit_mps=CRUISE_MPS)
        candidate.x_m, candidate.y_m = (self.x + ahead).tolist(), [0.0] * len(ahead)
        candidate.speed_mps = speeds.tolist()
        return candidate


if __name__ == "__main__":
    rclpy.init()
    drive = Drive()
    while drive.x < GOAL_X:
        rclpy.spin_once(drive)
    print("arrived")
    rclpy.shutdown()
