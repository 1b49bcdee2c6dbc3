"""Bags with no certificates, and bags of Autoware's types."""

import math
from collections import Counter

import numpy as np
import pytest

from carve_ros.errors import ConfigError
from carve_ros.io.wire import topics
from carve_ros.nodes.pipeline.settings import Settings
from carve_ros.tools.audit.options import AuditOptions
from carve_ros.tools.audit.run import audit_bag
from support import drives, messages
from support.drives import LANE, drive, without, write

AUTOWARE = {
    "candidate_type": topics.AUTOWARE_TRAJECTORY_TYPE,
    "objects_type": topics.AUTOWARE_TRACKED_TYPE,
}
TRUCK = """/**:
  ros__parameters:
    wheel_radius: 0.5
    wheel_base: 9
    wheel_tread: 2.1
    front_overhang: 1.5
    rear_overhang: 12e-1
    left_overhang: 0.2
    right_overhang: 0.2
"""


def autoware_inputs(cycle, stamp_ns, kind=topics.AUTOWARE_TRACKED_TYPE, old_layouts=None):
    x = -40.0 + cycle
    rows = messages.points(np.arange(x - 4, 70, 5.0), -LANE)
    other = messages.Thing(x=LANE, y=-54.0 + cycle, yaw=math.pi / 2, vx=10.0)
    candidate = messages.trajectory(stamp_ns, rows)
    if old_layouts is not None:
        named = [("fast", rows), ("slow", messages.points(np.arange(x - 4, 70, 5.0), -LANE, 9.5))]
        candidate = messages.candidates(stamp_ns, named, old_layouts=old_layouts)
    return {
        "candidate": candidate,
        "objects": messages.objects(stamp_ns, [other], type_name=kind),
        "odometry": messages.odometry(stamp_ns, x, -LANE),
    }


def inputs_of(entries):
    return without(list(entries), *drives.RECORDED)


def test_the_exact_solver_says_what_the_certifier_said(tmp_path):
    entries = drives.first(drives.clean_drive(), 35)
    said = Counter(drives.record_of(entries, i).decision.certificate.category for i in range(35))
    bag = write(tmp_path / "bag", inputs_of(entries))
    summary = audit_bag(bag, AuditOptions(map=drives.junction().path))
    assert (summary.verdict, summary.certificates, summary.checked) == ("passed", 0, 35)
    assert (summary.exact_categories, summary.findings) == (said, [])
    assert any(note.startswith("There is no map") for note in audit_bag(bag).notes)


@pytest.mark.parametrize(
    ("kind", "old_layouts"),
    [
        (topics.AUTOWARE_TRACKED_TYPE, None),
        (topics.AUTO_TRACKED_TYPE, None),
        (topics.AUTOWARE_PREDICTED_TYPE, True),
        (topics.AUTOWARE_PREDICTED_TYPE, False),
    ],
)
def test_autowares_types_are_audited_with_and_without_certificates(tmp_path, kind, old_layouts):
    many = {"candidate_type": topics.AUTOWARE_CANDIDATES_TYPE} if old_layouts is not None else {}
    settings = Settings(**AUTOWARE | many | {"objects_type": kind})
    inputs = lambda *when: autoware_inputs(*when, kind, old_layouts)  # noqa: E731
    entries = list(drive(4, drives.junction(), settings=settings, inputs=inputs))
    recorded = audit_bag(write(tmp_path / "whole", entries))
    assert (recorded.checked, recorded.findings) == (8 if many else 4, [])
    assert "elicited" in recorded.categories
    bare = audit_bag(
        write(tmp_path / "bag", inputs_of(entries)), AuditOptions(map=drives.junction().path)
    )
    assert (bare.checked, bare.exact_categories) == (recorded.checked, recorded.categories)


def test_the_vehicles_dimensions_count(tmp_path):
    (tmp_path / "truck.yaml").write_text(TRUCK)
    truck = AuditOptions(vehicle=str(tmp_path / "truck.yaml"))
    sizes = {"wheel_base": 9.0, "wheel_tread": 2.1, "front_overhang": 1.5, "rear_overhang": 1.2}
    settings = Settings(**AUTOWARE, **sizes, left_overhang=0.2, right_overhang=0.2)
    entries = list(drive(3, settings=settings, inputs=autoware_inputs))
    unlabelled = write(tmp_path / "unlabelled", without(entries, topics.CONFIGURATION))
    summary = audit_bag(unlabelled)
    assert (summary.verdict, summary.counts["unsound"]) == ("unchecked", 0)
    assert "--vehicle" in summary.explanation
    assert audit_bag(unlabelled, truck).checked == 3
    notes = audit_bag(write(tmp_path / "bag", inputs_of(entries)), truck).notes
    assert "The ego is taken to be 11.70 m by 2.50 m (--vehicle)." in notes


@pytest.mark.parametrize(
    ("text", "cause"),
    [("wheel_base: 3", "has no front_overhang"), (TRUCK.replace(": 9", ": -9"), "wheel_base")],
)
def test_a_bad_vehicle_file_is_named(tmp_path, text, cause):
    (tmp_path / "car.yaml").write_text(text)
    with pytest.raises(ConfigError, match=f"car.yaml.*{cause}"):
        audit_bag(tmp_path, AuditOptions(vehicle=str(tmp_path / "car.yaml")))


def test_an_ambiguity_lists_the_choices_and_a_topic_settles_it(tmp_path):
    entries = [e._replace(name=f"/car{e.name}") for e in inputs_of(drive(3))]
    entries += [e._replace(name="/radar") for e in entries if e.type == topics.OBJECTS_TYPE]
    bag = write(tmp_path / "bag", entries)
    summary = audit_bag(bag)
    assert summary.verdict == "unchecked"
    assert "any of /car/carve/objects, /radar; name one with --topic" in summary.explanation
    assert audit_bag(bag, AuditOptions(topics=("/radar",))).checked == 3
    assert "did you mean '/radar'" in audit_bag(bag, AuditOptions(topics=("/rader",))).explanation


def test_the_usual_name_wins_and_the_choice_is_stated(tmp_path):
    entries = inputs_of(drive(3))
    entries += [e._replace(name="/debug", data=b"junk") for e in entries if "Objects" in e.type]
    summary = audit_bag(write(tmp_path / "bag", entries))
    assert summary.checked == 3
    assert "The objects topic is /carve/objects, not /debug." in summary.notes


def test_unreadable_objects_are_refused_and_not_skipped(tmp_path):
    entries = inputs_of(drive(4))
    entries[4] = entries[4]._replace(data=b"junk")
    summary = audit_bag(write(tmp_path / "bag", entries))
    assert (summary.checked, summary.exact_categories["invalid_input"]) == (3, 1)


def test_inputs_that_are_all_unusable_are_no_success(tmp_path):
    entries = inputs_of(drive(3, inputs=lambda i, ns: drives.own_inputs(i, ns) | _hour_old(i, ns)))
    summary = audit_bag(write(tmp_path / "bag", entries))
    assert (summary.verdict, summary.exact_categories) == ("unchecked", {"stale_input": 3})
    assert "use_sim_time" in summary.explanation


def _hour_old(cycle, stamp_ns):
    return {"objects": drives.own_inputs(cycle, stamp_ns - 4000 * 10**9)["objects"]}


def test_a_certifier_that_ran_and_left_no_certificate_is_reported(tmp_path):
    summary = audit_bag(write(tmp_path / "bag", drive(3, deaf=range(3))))
    assert (summary.checked, summary.counts["missing"]) == (3, 1)
