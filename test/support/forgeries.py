"""False certificates whose paperwork is in order."""

from dataclasses import replace

import numpy as np

from carve_ros.model.certificate import Cost, Stop


def bare(certificate):
    """Without the digests and margins, which would give a forgery away at once."""
    return replace(certificate, scene_digest="", config_digest="", margins=(), binding_rule=None)


def asking(certificate, **amounts):
    """With other amounts asked of agents, and the costs, category and advice to match."""
    requests, shares = [], {}
    for request in certificate.requests:
        name, old = request.agent_id, request.speed_reduction_mps
        if new := amounts.get(name, old):
            requests.append(replace(request, speed_reduction_mps=new))
            shares[name] = certificate.cost.agents[name] * new / old
    forged = replace(
        bare(certificate),
        requests=tuple(requests),
        cost=Cost(certificate.cost.ego + sum(shares.values()), certificate.cost.ego, shares),
    )
    if requests:
        return forged
    category = "ego_only" if certificate.ego_edits else "satisfied"
    return replace(forged, category=category, advice="fall_back")


def late_stop(certificate, delay_s, braking=4.0):
    """With a stop that follows the certified trajectory for longer, and brakes from there."""
    rows, commit_s = certificate.trajectory, certificate.fallback.stop.commit_by_s + delay_s
    distance = np.append(0, np.hypot(*np.diff(rows[:, 1:3], axis=0).T).cumsum())
    start, speed = (np.interp(commit_s, rows[:, 0], column) for column in (distance, rows[:, 4]))
    speeds = np.linspace(speed, 0, 200)
    along = start + (speed**2 - speeds**2) / (2 * braking)
    poses = [np.interp(along, distance, rows[:, column]) for column in (1, 2, 3)]
    braked = np.column_stack([commit_s + (speed - speeds) / braking, *poses, speeds])
    stop = Stop(commit_s, np.vstack([rows[rows[:, 0] < commit_s], braked]))
    return replace(certificate, fallback=replace(certificate.fallback, stop=stop))
