"""Hypothesis strategies for motion scenes and declared lattices.

Each is a plain function of a `random.Random`, so that a sweep can call it with a seed as well.
"""

import math

import numpy as np
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st

from carve_ros.io.files.config import load_config
from carve_ros.model.declared import (
    EGO,
    DeclaredAgent,
    DeclaredLattice,
    DeclaredMargin,
    Operator,
    Option,
)
from carve_ros.model.scene import ROLES, Agent, Agents, Ego, Scene

ENCOUNTERS = ("crossing", "turning", "merging", "lead", "standing", "reversing", "pedestrian")
PROFILES = (load_config("default"), load_config("conservative"))


def seeded(examples):
    """The same examples in every run, however slow the machine."""
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        phases=[Phase.generate],  # A seed does not shrink.
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


def random_ego(rng, shapes=("straight", "straight", "curve", "lane_change")):
    """A candidate that cruises, leaves from rest or comes to a stop."""
    s = np.arange(0.0, rng.choice([70, 100, 140]), rng.choice([1.0, 2.0]))
    shape, start = rng.choice(shapes), rng.uniform(5, 30)
    heading = np.full(len(s), rng.uniform(-math.pi, math.pi))
    if shape == "curve":
        radius, side = rng.uniform(12, 60), rng.choice([-1, 1])
        heading += side * np.clip((s - start) / radius, 0, rng.uniform(0.5, 1.7))
    elif shape == "lane_change":
        heading += 0.17 * np.sin(np.pi * np.clip((s - start) / 32, 0, 1))
    x, y = (np.append(0, np.cumsum(np.diff(s) * f(heading[1:]))) for f in (np.cos, np.sin))
    speed = np.full(len(s), rng.uniform(4, 13))
    pace = rng.choice(["cruise", "cruise", "cruise", "from_rest", "stopping"])
    if pace == "from_rest":
        speed = np.minimum(speed, np.sqrt(2 * rng.uniform(0.8, 2) * s))
    elif pace == "stopping":
        speed = np.minimum(speed, np.sqrt(2 * 1.5 * (s[-1] - s)))
    return Ego(rng.uniform(3.5, 6), rng.uniform(1.6, 2.2), x, y, speed)


def random_agent(rng, ego, name, encounters=ENCOUNTERS, roles=(*ROLES, "yielding", None)):
    """An agent that gets to the ego's path at about the time that the ego is there."""
    step = np.hypot(np.diff(ego.x), np.diff(ego.y))
    time = np.cumsum(2 * step / (ego.speed[1:] + ego.speed[:-1]))
    i = min(int(np.searchsorted(time, rng.uniform(2, 8))), len(step) - 1)
    spot = np.array([ego.x[i + 1], ego.y[i + 1]])
    along = math.atan2(spot[1] - ego.y[i], spot[0] - ego.x[i])
    encounter, side = rng.choice(encounters), rng.choice([-1, 1])
    kind, size = "car", (rng.uniform(3.5, 9), rng.uniform(1.6, 2.4))
    speed, heading = rng.uniform(3, 14), along + side * rng.uniform(0.35, 2.8)
    if encounter == "pedestrian":
        kind, size, speed = "pedestrian", (0.6, 0.6), rng.uniform(0.5, 2)
    elif encounter == "reversing":
        speed = rng.uniform(0.5, 4)
    distance = speed * max(time[i] + rng.uniform(-2.5, 3.5), 0.5)
    forward, path = np.array([math.cos(heading), math.sin(heading)]), None
    place = spot - distance * forward
    if encounter == "standing":
        place, speed = spot - rng.uniform(0, 12) * forward, 0.0
    elif encounter == "lead":
        i = i // 2 + 4
        ahead = np.column_stack((ego.x, ego.y))[i:]
        heading = math.atan2(*(ahead[1] - ahead[0])[::-1])
        place, path, speed = ahead[0], ahead, max(0, ego.speed.max() + rng.uniform(-4, 2))
    elif encounter in ("turning", "merging"):
        merging = encounter == "merging"
        back = np.arange(1.0, distance + 2)
        turned = np.clip(back / rng.uniform(10, 40), 0, rng.uniform(0.2, 1.5))
        headings = (along if merging else heading) + side * turned
        steps = np.column_stack((np.cos(headings), np.sin(headings)))
        onward = np.column_stack((ego.x, ego.y))[i + 1 :] if merging else [spot]
        path = np.vstack((spot - steps.cumsum(axis=0)[::-1], onward))
        place, heading = path[0], headings[-1]
    if encounter == "reversing":
        heading, speed = heading + math.pi, -speed
    points = None if path is None else [tuple(point) for point in path.tolist()]
    return Agent(name, kind, *place.tolist(), heading, speed, *size, rng.choice(roles), points)


def random_scene(rng, most_agents=3, encounters=ENCOUNTERS):
    ego, count = random_ego(rng), rng.randint(1, most_agents)
    return Scene(
        ego, Agents.of([random_agent(rng, ego, f"a{i}", encounters) for i in range(count)])
    )


def dense_scene(rng, agents=30):
    """A straight road with agents that would each cross it too soon after the ego."""
    ego = Ego(4.0, 2.0, np.array([0.0, 220.0]), np.zeros(2), np.full(2, 12.0))
    crossers = []
    for i, x in enumerate(np.linspace(40, 165, agents).tolist()):
        speed, side = rng.uniform(7, 12), rng.choice([-1, 1])
        y = -side * (3.3 + speed * ((x + 3.3) / 12 + rng.uniform(0.1, 0.9)))
        role = rng.choice(["equal", "yielding"])
        crossers.append(Agent(f"a{i}", "car", x, y, side * math.pi / 2, speed, 4.0, 2.0, role))
    return Scene(ego, Agents.of(crossers))


def random_declared(rng, most_agents=3):
    """Signed gains on shared margins, and owners with several operators. Numbers often tie."""
    digits = rng.choice([1, 1, 6])

    def number(low, high):
        return round(rng.uniform(low, high), digits)

    kinds = ("car", "car", "car", "truck", "pedestrian")
    agents = [
        DeclaredAgent(f"a{i}", rng.choice((*ROLES, "yielding")), number(0, 14), rng.choice(kinds))
        for i in range(rng.randint(1, most_agents))
    ]
    margins = [
        DeclaredMargin(f"rule{i}", number(-1.5, 0.4), rng.choice([None, agents[0].id]))
        for i in range(rng.randint(1, 3))
    ]
    owners = [EGO, *(agent.id for agent in agents)]
    operators = [
        Operator(
            owner,
            rng.choice(["slow", "wait"]) if owner == EGO else "yield",
            [
                Option(number(0, 5), number(0, 0.9), [number(-0.3, 1.4) for _ in margins])
                for _ in range(rng.randint(1, 3))
            ],
        )
        for owner in [*owners, *(rng.choice(owners) for _ in range(rng.randint(0, 2)))]
    ]
    return DeclaredLattice(margins, agents, operators)


def drawn(make, *arguments):
    """The strategy of one of the functions above."""
    return st.randoms(use_true_random=True).map(lambda rng: make(rng, *arguments))


configs = st.sampled_from([PROFILES[0], *PROFILES])
motion_scenes = drawn(random_scene)
declared_lattices = drawn(random_declared)
scenes = st.one_of(motion_scenes, declared_lattices)
