"""Checks the values of a scene or declared lattice before anything is computed from them."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from carve_ros.errors import InputError
from carve_ros.model import scene as limits
from carve_ros.model.arrays import Floats
from carve_ros.model.declared import EGO, DeclaredLattice
from carve_ros.model.scene import KINDS, LAMPS, ROLES, Agents, Ego, Scene

_FAR, _FAST, _LARGE = limits.MAX_COORDINATE_M, limits.MAX_SPEED_MPS, limits.MAX_SIZE_M
_HARDEST_MPS2 = 12.0
_TINY = 1e-6
_HUGE = 1e9
_AGENT_FIELDS = ("x", "y", "yaw", "speed", "length", "width")
_AGENT_LOW = np.array([-_FAR, -_FAR, -_HUGE, -_FAST, _TINY, _TINY])
_AGENT_HIGH = np.array([_FAR, _FAR, _HUGE, _FAST, _LARGE, _LARGE])


def check_scene(scene: Scene | DeclaredLattice) -> None:
    """Raise an `InputError` that names the first field that cannot be used."""
    if isinstance(scene, DeclaredLattice):
        _check_lattice(scene)
        return
    check_ego(scene.ego)
    _check_agents(scene.agents)
    for group, lamps in scene.signals.items():
        for lamp in lamps:
            _check_choice(f"signals[{group}]", lamp, LAMPS)
    for name, age in scene.asked_s_ago.items():
        _check_number(f"asked_s_ago[{name}]", age, 0, _HUGE)
    for name, rate in scene.accelerations.items():
        _check_number(f"accelerations[{name}]", rate, -_HUGE, _HUGE)


def check_ego(ego: Ego) -> None:
    """Raise an `InputError` unless the ego's footprint and candidate can be used."""
    _check_number("ego.length", ego.length, _TINY, _LARGE)
    _check_number("ego.width", ego.width, _TINY, _LARGE)
    if ego.speed_limit is not None:
        _check_number("ego.speed_limit", ego.speed_limit, 0, _FAST)
    if ego.acceleration is not None:
        most = limits.MAX_ACCELERATION_MPS2
        _check_number("ego.acceleration", ego.acceleration, -most, most)
    if ego.z is not None:
        _check_number("ego.z", ego.z, -_FAR, _FAR)
    count = len(ego.x)
    if not 2 <= count <= limits.MAX_POINTS:
        raise InputError(f"ego.trajectory needs 2 to {limits.MAX_POINTS} points, and has {count}")
    for name, column, low, high in (
        ("x", ego.x, -_FAR, _FAR),
        ("y", ego.y, -_FAR, _FAR),
        ("speed", ego.speed, 0, _FAST),
        ("yaw", ego.yaw, -_HUGE, _HUGE),
        ("t", ego.time, -_HUGE, _HUGE),
    ):
        if column is not None:
            _check_column(name, np.asarray(column), count, low, high)
    x, y = np.asarray(ego.x), np.asarray(ego.y)
    length_m = float(np.hypot(x[1:] - x[:-1], y[1:] - y[:-1]).sum())
    if length_m > limits.MAX_PATH_M:
        raise InputError(
            f"ego.trajectory is {length_m:.0f} m long, over the limit of {limits.MAX_PATH_M:.0f} m"
        )
    if length_m < 0.01 and ego.speed[0] ** 2 > 2 * _HARDEST_MPS2 * 0.01:
        raise InputError("ego.trajectory stays at one spot although its speed is not zero")
    if length_m < 0.01 and ego.yaw is None:
        raise InputError("ego.trajectory stays at one spot, so its points need a yaw")


def _check_number(name: str, value: float, low: float, high: float) -> None:
    if not math.isfinite(value):
        raise InputError(f"{name} is {value}, not a finite number")
    if value < low:
        least = "positive" if low == _TINY else f"at least {low:g}"
        raise InputError(f"{name} is {value:g}, and must be {least}")
    if value > high:
        raise InputError(f"{name} is {value:g}, over the limit of {high:g}")


def _check_choice(name: str, value: str, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(f"{name} is {value!r}, not one of {', '.join(choices)}")


def _check_unique(ids: Sequence[str]) -> None:
    if len(set(ids)) != len(ids):
        raise InputError(f"agents: the id {Counter(ids).most_common(1)[0][0]!r} is used twice")


def _check_column(name: str, column: Floats, count: int, low: float, high: float) -> None:
    if column.shape != (count,):
        raise InputError(f"ego.trajectory has {count} values of x and {column.size} of {name}")
    if not low <= column.min() <= column.max() <= high:
        index = int(np.argmin((column >= low) & (column <= high)))
        _check_number(f"ego.trajectory[{index}].{name}", float(column[index]), low, high)


def _check_agents(agents: Agents) -> None:
    count = len(agents)
    if count > limits.MAX_AGENTS:
        raise InputError(f"agents: {count} are over the limit of {limits.MAX_AGENTS}")
    if agents.state.shape != (count, 6) or len(agents.kinds) != count:
        raise InputError("agents: ids, kinds and state differ in length")
    _check_unique(agents.ids)
    usable = (agents.state >= _AGENT_LOW) & (agents.state <= _AGENT_HIGH)
    if not usable.all():
        row, column = np.argwhere(~usable)[0]
        name = f"agents[{row}].{_AGENT_FIELDS[column]} (id {agents.ids[row]})"
        _check_number(name, agents.state[row, column], _AGENT_LOW[column], _AGENT_HIGH[column])
    for kind in set(agents.kinds):
        _check_choice("an agent's kind", kind, KINDS)
    for name, role in agents.roles.items():
        _check_choice(f"the role of agent {name}", role, ROLES)
    for name, path in agents.paths.items():
        if path.ndim != 2 or path.shape[1] != 2 or not 1 <= len(path) <= limits.MAX_POINTS:
            raise InputError(f"the path of agent {name} needs 1 to {limits.MAX_POINTS} points")
        _check_number(f"a point in the path of agent {name}", np.abs(path).max(), 0, _FAR)


def _check_lattice(lattice: DeclaredLattice) -> None:
    ids = [agent.id for agent in lattice.agents]
    if not lattice.margins:
        raise InputError("margins is empty, so there is nothing to certify")
    if EGO in ids:
        raise InputError(f"agents: the id {EGO!r} is kept for the ego")
    _check_unique(ids)
    for index, margin in enumerate(lattice.margins):
        _check_number(f"margins[{index}].value", margin.value, -_HUGE, _HUGE)
    for index, agent in enumerate(lattice.agents):
        _check_number(f"agents[{index}].speed", agent.speed, -_FAST, _FAST)
        _check_choice(f"agents[{index}].role", agent.role, ROLES)
        _check_choice(f"agents[{index}].kind", agent.kind, KINDS)
    for index, operator in enumerate(lattice.operators):
        _check_choice(f"operators[{index}].owner", operator.owner, [EGO, *ids])
        for place, option in enumerate(operator.options):
            name = f"operators[{index}].options[{place}]"
            _check_number(f"{name}.theta", option.theta, -_HUGE * (operator.owner == EGO), _HUGE)
            _check_number(f"{name}.cost", option.cost, 0, _HUGE)
            if len(option.gains) != len(lattice.margins):
                raise InputError(
                    f"{name}.gains has {len(option.gains)} entries, "
                    f"and needs one for each of the {len(lattice.margins)} margins"
                )
            for gain in option.gains:
                _check_number(f"{name}.gains", gain, -_HUGE, _HUGE)
