"""Checks the certificate of a declared lattice, by finding the options that it stands for."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from carve_ros.model.arrays import Floats
from carve_ros.model.certificate import Certificate, EgoEdit
from carve_ros.model.config import Config
from carve_ros.model.declared import EGO, DeclaredLattice
from carve_ros.verifier.claims import ROUNDING, differs, request_faults

_MOST_SUMS = 20_000
"""More ways than this to read one repair are not all tried. That can only fail a certificate."""


def declared_faults(lattice: DeclaredLattice, claim: Certificate, config: Config) -> Iterator[str]:
    """Margins, requests, costs and the ego-only fallback."""
    values = np.array([margin.value for margin in lattice.margins], dtype=np.float64)
    fallback = claim.fallback
    if claim.trajectory is not None or fallback.stop or fallback.action:
        yield "the certificate has a motion, but a declared lattice has none"
    if spare := fallback.ego_repair:
        ways = _ego_gains(lattice, spare.ego_edits, spare.cost)
        if not _reaches([ways], -values):
            yield "the ego-only fallback is no repair of the lattice at its stated cost"
    if not claim.accepted:
        return

    owners = {EGO: _ego_gains(lattice, claim.ego_edits, claim.cost.ego)}
    agents = {agent.id: agent for agent in lattice.agents}
    for request in claim.requests:
        name = request.agent_id
        if (agent := agents.get(name)) is None:
            yield f"{name} is asked to yield, but is not in the lattice"
            continue
        reaction_s = config.yield_reaction_s
        yield from request_faults(request, agent.kind, agent.role, agent.speed, reaction_s, config)
        cost = claim.cost.agents.get(name, np.nan) / config.weight(agent.role)
        owners[name] = _agent_gains(lattice, name, request.speed_reduction_mps, cost)
    if unknown := [name for name, ways in owners.items() if not len(ways)]:
        yield f"no options of {', '.join(unknown)} add up to the stated amount and cost"
    elif not _reaches(list(owners.values()), -values):
        yield "the repair leaves a margin negative"
    elif len(claim.margins) != len(values) or any(
        (stated.rule, stated.agent_id) != (true.rule, true.agent_id)
        or differs(stated.before, true.value)
        for stated, true in zip(claim.margins, lattice.margins, strict=True)
    ):
        yield "the margins before repair are not those of the lattice"
    elif not _reaches(list(owners.values()), [m.after for m in claim.margins] - values):
        yield "a margin after repair is stated wider than it is"


def _ego_gains(lattice: DeclaredLattice, edits: Sequence[EgoEdit], cost: float) -> Floats:
    """The summed gains of each way to make just these edits at this cost."""
    wanted = Counter((edit.type, edit.amount) for edit in edits)
    menus = [
        [
            [*(key == (operator.type, o.theta) for key in wanted), o.cost, *o.gains]
            for o in operator.options
            if (operator.type, o.theta) in wanted
        ]
        for operator in lattice.operators
        if operator.owner == EGO
    ]
    return _gains(menus, np.array([*wanted.values(), cost]), len(lattice.margins))


def _agent_gains(lattice: DeclaredLattice, name: str, amount: float, cost: float) -> Floats:
    """The summed gains of each way to ask an agent for this amount at this unweighted cost."""
    menus = [
        [[o.theta, o.cost, *o.gains] for o in operator.options]
        for operator in lattice.operators
        if operator.owner == name
    ]
    return _gains(menus, np.array([amount, cost]), len(lattice.margins))


def _gains(menus: list[list[list[float]]], totals: Floats, margins: int) -> Floats:
    """Sum at most one row of each menu so that the first columns make `totals`; give the rest."""
    width, slack = len(totals), ROUNDING * np.maximum(1, totals)
    sums = np.zeros((1, width + margins))
    for menu in menus:
        sums = _add(sums, np.array([[0.0] * (width + margins), *menu]))
        sums = sums[(sums[:, :width] <= totals + slack).all(axis=1)][-_MOST_SUMS:]
    return sums[(sums[:, :width] >= totals - slack).all(axis=1) & np.isfinite(slack).all(), width:]


def _reaches(owners: list[Floats], needed: Floats) -> bool:
    """Whether one row of each owner's gains adds up to at least what is needed."""
    if not all(map(len, owners)):
        return False
    spare = sum(ways.max(axis=0) for ways in owners) - needed[None]
    for ways in owners:
        spare = _add(spare, ways - ways.max(axis=0))
        spare = spare[(spare >= -1e-8 - 1e-12 * np.abs(needed)).all(axis=1)]
        spare = spare[np.argsort(spare.min(axis=1))][-_MOST_SUMS:]
    return len(spare) > 0


def _add(sums: Floats, rows: Floats) -> Floats:
    return np.unique((sums[:, None] + rows).reshape(-1, sums.shape[1]).round(12), axis=0)
