from dataclasses import replace

import pytest

from carve_ros.core.certify import certify
from carve_ros.model.certificate import Cost, EgoEdit, EgoRepair, Fallback, Margin
from carve_ros.model.declared import (
    DeclaredAgent,
    DeclaredLattice,
    DeclaredMargin,
    Operator,
    Option,
)
from carve_ros.verifier.verify import verify
from support.forgeries import asking, bare

LATTICE = DeclaredLattice(
    [DeclaredMargin("time_gap", -2.0)],
    [DeclaredAgent("a", "yielding", 10.0)],
    [
        Operator("ego", "wait", [Option(1.0, 0.2, [0.6])]),
        Operator("a", "yield", [Option(1.0, 0.1, [0.3]), Option(2.0, 0.2, [0.7])]),
        Operator("a", "coast", [Option(1.0, 0.1, [0.7]), Option(2.0, 0.2, [0.8])]),
    ],
)


def reasons(certificate, lattice=LATTICE):
    return " | ".join(verify(lattice, certificate).reasons)


def test_holds_although_two_sets_of_options_make_the_same_request():
    certificate = certify(LATTICE, solver="exact")
    assert (certificate.category, certificate.requests[0].speed_reduction_mps) == ("joint", 3)
    assert reasons(certificate) == ""


@pytest.mark.parametrize(
    ("amount", "reason"),
    [(2.0, "leaves a margin negative"), (0, "leaves a margin negative"), (3.5, "no options of a")],
)
def test_another_request(amount, reason):
    assert reason in reasons(asking(certify(LATTICE, solver="exact"), a=amount))


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"ego_edits": (EgoEdit("wait", 1.0),) * 2}, "no options of ego"),
        ({"cost": Cost(0.4, 0.1, {"a": 0.3})}, "no options of ego"),
        ({"cost": Cost(0.4, 0.2, {"a": 0.2})}, "no options of a"),
        ({"margins": (Margin("time_gap", None, -1.0, 0.0),)}, "not those of the lattice"),
        ({"margins": (Margin("time_gap", None, -2.0, 0.1),)}, "stated wider"),
        ({"guarded": True}, "has no stop"),
        ({"fallback": Fallback(EgoRepair((EgoEdit("wait", 1.0),), 0.2, None))}, "is no repair"),
    ],
)
def test_a_false_field(change, reason):
    assert reason in reasons(replace(certify(LATTICE, solver="exact"), **change))


@pytest.mark.parametrize(
    ("agent", "reason"),
    [
        (DeclaredAgent("a", "priority", 10.0), "has priority"),
        (DeclaredAgent("a", "yielding", 3.0), "outside its envelope"),
        (DeclaredAgent("a", "yielding", 10.0, "pedestrian"), "never asked"),
    ],
)
def test_another_agent(agent, reason):
    certificate = bare(certify(LATTICE, solver="exact"))
    assert reason in reasons(certificate, replace(LATTICE, agents=[agent]))
