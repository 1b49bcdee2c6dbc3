"""Each kind of fault is planted in a bag and found, and nothing else is."""

import random
from dataclasses import replace

import pytest

from carve_ros.core.certify import certify, choose
from carve_ros.io.wire import records, topics
from carve_ros.io.wire.inputs import ROLE_OF_TYPE, decode_input
from carve_ros.model.certificate import Cost, Fallback
from carve_ros.model.config import Config
from carve_ros.model.formats import config_digest
from carve_ros.nodes.pipeline.scenes import SceneBuilder
from carve_ros.nodes.pipeline.settings import Settings
from carve_ros.tools.audit.options import AuditOptions
from carve_ros.tools.audit.run import audit_bag
from support import drives
from support.bags import cut_off, storage_file
from support.drives import drive, first, record_of, with_certificate, without


@pytest.fixture
def audit(tmp_path):
    def run(entries, storage="mcap", **options):
        bag = drives.write(tmp_path / f"bag{len(list(tmp_path.iterdir()))}", entries, storage)
        return audit_bag(bag, AuditOptions(**options))

    return run


@pytest.fixture
def short():
    return first(drives.clean_drive(), 8)


def found(summary):
    return [(finding.kind, finding.cycle) for finding in summary.findings]


def issued_under(entries, cycle, config):
    """What a certifier with other limits says to a cycle, passed off as the default's answer."""
    inputs = {
        ROLE_OF_TYPE[e.type]: decode_input(e.type, e.data)
        for e in entries
        if e.cycle == cycle and e.type in ROLE_OF_TYPE
    }
    scene = SceneBuilder(inputs, config, Settings(), drives.junction()).build().scene
    scene = record_of(entries, cycle).decision.carryover.apply(scene)
    changes = {"config_digest": config_digest(Config()), "proven_minimal": False}
    return with_certificate(entries, cycle, certify(scene, config), **changes)


def test_a_clean_bag_has_no_finding(audit):
    summary = audit(drives.clean_drive())
    assert (summary.verdict, summary.cycles, summary.checked, found(summary)) == (
        "passed",
        80,
        80,
        [],
    )
    assert summary.categories == summary.exact_categories
    assert {"satisfied", "ego_only", "elicited"} < set(summary.categories)
    assert summary.latency_ms == {"p50": 2.0, "p99": 2.0, "max": 2.0, "budget": 50.0}


def test_advice_that_the_state_machine_holds_on_to_is_no_fault(audit):
    """A repair, then a clear road: for a while the advice stays `proceed_repaired`."""

    def inputs(cycle, stamp_ns):
        return drives.own_inputs(0 if cycle < 2 else 20, stamp_ns, name="b")

    entries = list(drive(5, inputs=inputs))
    assert record_of(entries, 4).decision.certificate.category == "satisfied"
    assert found(audit(entries)) == []


def test_a_weakened_request_is_unsound(audit, short):
    summary = audit(drives.with_weak_request(short, 3))
    assert (summary.verdict, found(summary)) == ("failed", [("unsound", 3)])
    assert "b0" in summary.findings[0].explanation
    assert (summary.findings[0].sequence, summary.findings[0].time_s) == (3, 0.3)


@pytest.mark.parametrize(
    "changes",
    [
        {"category": "satisfied", "advice": "proceed", "requests": (), "cost": Cost()},
        {"scene_digest": "0" * 16},
        {"scene_digest": ""},
        {"category": "timeout"},
        {"category": "fine"},
        {"category": "non_repairable", "accepted": False},
        {"cost": Cost(float("nan"))},
        {"trajectory": None},
        {"fallback": Fallback()},
    ],
    ids=str,
)
def test_a_false_claim_is_unsound(audit, short, changes):
    summary = audit(with_certificate(short, 2, **changes))
    assert (summary.verdict, summary.counts["unsound"]) == ("failed", 1)
    assert {cycle for _, cycle in found(summary)} == {2}


def test_a_late_commit_time_is_unsound(audit, short):
    """Only the verifier can see this: the repair and its cost are the exact solver's."""
    fallback = record_of(short, 2).decision.certificate.fallback
    stop = replace(fallback.stop, commit_by_s=fallback.stop.commit_by_s + 1)
    summary = audit(with_certificate(short, 2, fallback=replace(fallback, stop=stop)))
    assert found(summary) == [("unsound", 2)]


def test_a_sound_but_dearer_repair_is_costlier(audit, short):
    entries = issued_under(short, 0, Config(yield_step_mps=2.0))
    summary = audit(entries)
    assert (summary.verdict, found(summary)) == ("passed", [("costlier", 0)])
    (finding,) = summary.findings
    assert finding.recorded_cost == pytest.approx(2 / 3)
    assert summary.cost_gap["max"] == pytest.approx(2 / 3 - finding.exact_cost, abs=1e-5)
    assert audit(entries, fail_on=("costlier",)).verdict == "failed"


def test_a_needless_refusal_is_a_missed_repair(audit, short):
    summary = audit(issued_under(short, 0, Config(beta_yielding=0.0, ego_budget=0.0)))
    assert found(summary) == [("missed_repair", 0)]
    assert summary.findings[0].exact_category == "elicited"


def driven(entries, cycle, motion, **changes):
    """A message on the topic of the motion to drive, ahead of all others."""
    record = replace(record_of(entries, cycle), **changes)
    certificate = replace(
        record.decision.certificate, trajectory=motion(record.decision.certificate)
    )
    data = records.encode_trajectory(
        replace(record, decision=replace(record.decision, certificate=certificate))
    )
    entry = drives.Entry(
        cycle, "/car/carve/trajectory", topics.TRAJECTORY.type, drives.START_NS, data
    )
    return [entry, *drives.with_record(entries, cycle, record)]


def test_the_motion_to_drive_must_be_the_certified_one(audit, short):
    refused = issued_under(short, 0, Config(beta_yielding=0.0, ego_budget=0.0))
    for entries, right in (
        (short, lambda made: made.trajectory),
        (refused, lambda made: made.fallback.action.trajectory),
    ):
        assert audit(driven(entries, 0, right)).counts["unsound"] == 0
        for wrong in (lambda made: None, lambda made: made.fallback.stop.trajectory * 1.01):
            finding = audit(driven(entries, 0, wrong)).findings[0]
            assert finding.kind == "unsound" and "motion to drive" in finding.explanation
    assert found(audit(driven(short, 0, lambda made: None, stop_lifted=True))) == []


def test_a_cycle_that_the_live_verifier_rejected_is_a_finding_of_its_own(audit):
    entries = list(drive(3, slow={2}))
    entries = drives.with_record(entries, 2, replace(record_of(entries, 2), latency_ms=2.0))
    assert found(audit(with_certificate(entries, 2, category="unverified"))) == [("unverified", 2)]


def test_an_exact_search_that_is_ended_blames_nobody(audit, short, monkeypatch):
    def searching(problem, config, solver, deadline):
        while not deadline():
            pass
        choice = choose(problem, config, solver, None)
        return choice._replace(outcome=choice.outcome._replace(ego_cost=9.0))

    monkeypatch.setattr("carve_ros.tools.audit.checks.choose", searching)
    assert found(audit(first(short, 1))) == [("not_auditable", 0)]


def test_an_overrun_is_late(audit):
    summary = audit(drive(8, slow={4}))
    assert (found(summary), summary.checked) == ([("late", 4)], 8)
    assert "125.00 ms of a budget of 50" in summary.findings[0].explanation


def test_an_unanswered_candidate_is_missing(audit):
    summary = audit(drive(8, deaf={4}))
    assert (found(summary), summary.cycles, summary.certificates) == ([("missing", 4)], 8, 7)


def test_a_certifier_that_falls_silent_is_missing_until_the_recording_ends(audit):
    summary = audit(drive(25, deaf=range(5, 25)))
    assert found(summary) == [("missing" if i < 15 else "not_auditable", i) for i in range(5, 25)]


@pytest.mark.parametrize(
    "lost",
    [[topics.OBJECTS], [topics.CANDIDATE], *([t] for t in drives.OUTPUTS), drives.OUTPUTS],
    ids=lambda lost: "+".join(topic.name for topic in lost),
)
def test_a_message_that_the_recorder_dropped_is_not_auditable(audit, short, lost):
    summary = audit(without(short, *lost, cycles={4}))
    assert (summary.verdict, found(summary)) == ("passed", [("not_auditable", 4)])
    assert (summary.cycles, summary.checked) == (8, 7)


def test_a_cycle_that_is_lost_whole_is_noticed_at_the_next(audit, short):
    summary = audit([entry for entry in short if entry.cycle not in (4, 5)])
    assert found(summary) == [("not_auditable", 4)]
    assert summary.findings[0].explanation.startswith("2 certificates before it")


def test_a_lost_fallback_does_not_hide_a_weakened_request(audit, short):
    summary = audit(without(drives.with_weak_request(short, 3), topics.FALLBACK, cycles={3}))
    assert found(summary) == [("unsound", 3), ("not_auditable", 3)]


def test_a_recorder_that_started_late_is_no_fault(audit, short):
    summary = audit([entry for entry in short if not 0 <= entry.cycle < 5])
    assert (found(summary), summary.checked) == ([], 3)


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
@pytest.mark.parametrize("new_times", [False, True])
def test_the_recorded_order_does_not_matter(audit, short, storage, new_times):
    entries = drives.with_weak_request(short, 3)
    times = [entry.log_ns for entry in entries]
    random.Random(1).shuffle(entries)
    if new_times:
        entries = [entry._replace(log_ns=t) for entry, t in zip(entries, times, strict=True)]
    summary = audit(entries, storage)
    assert (found(summary), summary.checked) == ([("unsound", 3)], 8)


def test_a_message_that_was_recorded_twice_counts_once(audit, short):
    summary = audit(short + [entry for entry in short if entry.cycle == 4])
    assert (found(summary), summary.cycles) == ([], 8)


def test_two_certifiers_in_namespaces_are_both_audited(audit, short):
    other = drive(6, inputs=lambda i, ns: drives.own_inputs(i + 41, ns), deaf={2})
    entries = [e._replace(name=f"/left{e.name}") for e in short]
    entries += [e._replace(name=f"/right{e.name}_renamed") for e in other]
    summary = audit(entries)
    assert ([kind for kind, _ in found(summary)], summary.checked) == (["missing"], 13)


def test_a_looped_bag_pairs_each_pass_by_itself(audit):
    again = [e._replace(log_ns=e.log_ns + 5 * 10**9) for e in drive(6, deaf={2})]
    assert found(audit([*drive(6), *again])) == [("missing", 8)]


def test_a_corrupt_fallback_is_not_auditable(audit, short):
    broken = [
        e._replace(data=e.data[:80]) if e.cycle == 4 and "Fall" in e.type else e for e in short
    ]
    assert found(audit(broken)) == [("not_auditable", 4)]


def test_a_corrupt_certificate_is_damage_and_not_an_acceptance(audit, short):
    broken = [
        e._replace(data=e.data[:40]) if e.cycle == 4 and "Cert" in e.type else e for e in short
    ]
    assert found(audit(broken)) == [("damaged", -1), ("not_auditable", 4)]


@pytest.mark.parametrize("storage", ["mcap", "sqlite3"])
def test_a_cut_off_bag_is_audited_as_far_as_it_goes(tmp_path, storage):
    bag = drives.write(tmp_path / "bag", drives.with_weak_request(drives.clean_drive(), 3), storage)
    cut_off(storage_file(bag), 0.3)
    summary = audit_bag(bag)
    assert 10 < summary.checked < 60
    assert found(summary)[:2] == [("unsound", 3), ("damaged", -1)]
    assert "is cut off; its last readable message is at" in summary.findings[1].explanation


def test_findings_are_handed_over_as_they_come(tmp_path, short):
    events = []
    bag = drives.write(tmp_path / "bag", drives.with_weak_request(short, 3))
    audit_bag(bag, None, lambda finding: events.append(finding.kind), lambda *n: events.append(n))
    assert events[3:6] == [(3, 8), "unsound", (4, 8)]


def test_a_certifier_that_takes_a_moving_car_to_stand_is_unsound(audit, short):
    record = record_of(short, 3)
    carryover = replace(record.decision.carryover, standing=frozenset({"b0"}))
    lying = replace(record, decision=replace(record.decision, carryover=carryover))
    summary = audit(issued_under(drives.with_record(short, 3, lying), 3, Config()))
    assert found(summary) == [("unsound", 3)]
    assert "takes b0 to stand" in summary.findings[0].explanation
