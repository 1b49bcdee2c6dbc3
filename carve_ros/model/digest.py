"""Fingerprints that tie a certificate to its scene."""

import hashlib

import numpy as np

from carve_ros.model.declared import DeclaredLattice
from carve_ros.model.scene import Scene


def scene_digest(scene: Scene | DeclaredLattice) -> str:
    """Sixteen hex digits that do not depend on the order of agents or operators."""
    parts = _scene_parts(scene) if isinstance(scene, Scene) else _lattice_parts(scene)
    return hashlib.sha256(b"|".join(parts)).hexdigest()[:16]


def _numbers(values: object) -> bytes:
    # Rounded, so that the last bit of a sine on another machine does not make it another scene.
    return np.rint(np.asarray(values, dtype=np.float64) * 1e6).astype("<i8").tobytes()


def _scene_parts(scene: Scene) -> list[bytes]:
    ego, agents = scene.ego, scene.agents
    order = sorted(range(len(agents)), key=agents.ids.__getitem__)
    present = set(agents.ids if agents.paths or agents.roles else ())
    with_path = sorted(agents.paths.keys() & present)
    names = (
        [(agents.ids[row], agents.kinds[row]) for row in order],
        sorted(item for item in agents.roles.items() if item[0] in present),
        with_path,
        sorted((int(group), sorted(lamps)) for group, lamps in scene.signals.items()),
        sorted((name, round(float(age), 6)) for name, age in scene.asked_s_ago.items()),
        sorted(scene.declined),
        scene.map.digest if scene.map else "",
    )
    later = (
        sorted((name, round(float(rate), 6)) for name, rate in scene.accelerations.items()),
        sorted(scene.staying),
        bool(scene.halted),
        bool(scene.signals_expected),
    )
    columns = (ego.x, ego.y, ego.speed, ego.yaw, ego.time, ego.speed_limit)
    return [
        repr(names + later * any(later)).encode(),  # Stored digests were made without these.
        _numbers((ego.length, ego.width, *[ego.acceleration] * bool(ego.acceleration))),
        *(b"" if column is None else _numbers(column) for column in columns),
        _numbers(agents.state.take(order, axis=0)),
        *(_numbers(agents.paths[name]) for name in with_path),
        *([] if ego.z is None else [b"z", _numbers(ego.z)]),
    ]


def _lattice_parts(lattice: DeclaredLattice) -> list[bytes]:
    margins = [(m.rule, m.agent_id, float(m.value)) for m in lattice.margins]
    agents = sorted((a.id, a.role, a.kind, float(a.speed)) for a in lattice.agents)
    operators = sorted(
        (op.owner, op.type, sorted([*map(float, (o.theta, o.cost, *o.gains))] for o in op.options))
        for op in lattice.operators
    )
    return [repr((margins, agents, operators)).encode()]
