"""A planner and a vehicle that close the loop through `carve_ros.Cycle`, with no ROS."""

import numpy as np

from carve_ros import Agent, Agents, Config, Cycle, Ego, Scene

cycle, x, speed = Cycle(Config()), 0.0, 9.0
for now in np.arange(0, 12, 0.1):
    ahead = np.arange(80.0)  # The plan: straight on, and up to 9 m/s.
    ego = Ego(4.5, 1.8, x + ahead, 0 * ahead, np.minimum(np.sqrt(speed**2 + 3 * ahead), 9))
    van = Agent("van", "car", 35, 34 - 8 * now, -np.pi / 2, 8, 5.5, 2, role="yielding")
    decision = cycle.step(now, Scene(ego, Agents.of([van])))
    made = decision.certificate
    motion = made.fallback.action.trajectory if decision.fallback_active else made.trajectory
    x, speed = (np.interp(0.1, motion[:, 0], motion[:, column]) for column in (1, 4))
    print(f"{now:4.1f} s  x {x:5.1f} m  van {van.y:5.1f} m  {made.advice}")
