"""One bag in pieces: the same result however it is cut, wherever it is judged, and on resuming."""

import multiprocessing
from dataclasses import replace

import numpy as np
import pytest

from carve_ros.io.wire.own_inputs import encode_candidate, encode_objects
from carve_ros.model.scene import Agent, Agents, Ego
from carve_ros.tools.audit import crew, pieces
from carve_ros.tools.audit.fleet import audit_fleet
from carve_ros.tools.audit.judge import Judge
from carve_ros.tools.audit.options import AuditOptions
from carve_ros.tools.audit.run import audit_with_page
from support import drives


def cut_small(monkeypatch):
    for name, steps in (
        ("PIECE_STEPS", 10),
        ("REMEMBERING_PIECE_STEPS", 20),
        ("LEAD_IN_STEPS", 12),
    ):
        monkeypatch.setattr(pieces, name, steps)


def in_fleet(bag, options, **how):
    pages = []
    (summary,) = audit_fleet([bag], options, on_page=lambda _, page: pages.append(page), **how)
    return summary, *pages


def ignored_request(cycle, stamp_ns):
    """A car that is asked at the start and never slows, which is remembered to the end."""
    ego = Ego(4.0, 2.0, np.array([-30.0, 40.0]), np.zeros(2), np.full(2, 10.0))
    car = Agent("b", "car", 0.0, -42.0, np.pi / 2, 10.0, 4.0, 2.0, "yielding")
    objects = encode_objects(stamp_ns, Agents.of([car]))
    return {"objects": objects, "candidate": encode_candidate(stamp_ns, ego)}


@pytest.fixture(scope="module", params=["recorded", "compared", "replayed", "long memory"])
def case(request, tmp_path_factory):
    """A bag, its options, and its summary and page when it is judged in one piece."""
    entries, options = drives.with_weak_request(drives.clean_drive(), 3), AuditOptions(report="r")
    if request.param == "compared":
        options = replace(options, config="conservative")
    elif request.param == "replayed":
        entries = drives.without(entries, *drives.RECORDED)
        options = replace(options, map=drives.junction().path)
    elif request.param == "long memory":
        entries = drives.without(list(drives.drive(80, inputs=ignored_request)), *drives.RECORDED)
    bag = drives.write(tmp_path_factory.mktemp("pieces") / "bag", entries)
    whole = audit_with_page(bag, options)
    assert whole[0].checked == 80
    return bag, options, whole


def test_an_interrupted_audit_goes_on_from_its_last_piece(case, tmp_path, monkeypatch):
    (bag, options, whole), judged, judge = case, [], Judge.judge
    cut_small(monkeypatch)
    monkeypatch.setattr(Judge, "judge", lambda self, p: judged.append(p[0]) or judge(self, p))

    def interrupt(done, total):
        if done == 55:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        in_fleet(bag, options, state=tmp_path, on_progress=interrupt)
    (first,) = tmp_path.rglob("0.json")
    first.write_text(first.read_text().replace("true", "false"))
    judged.clear()
    assert in_fleet(bag, options, state=tmp_path) == whole
    assert set(judged) - {70} == {0, 60}
    assert not list(tmp_path.rglob("0.json"))


@pytest.mark.parametrize("case", ["replayed"], indirect=True)
def test_processes_give_the_same_result_though_one_dies(case, monkeypatch):
    (bag, options, whole), before, killed = case, set(multiprocessing.active_children()), []
    cut_small(monkeypatch)
    monkeypatch.setattr(crew, "CYCLES_PER_PROCESS", 40)
    monkeypatch.setattr(crew, "Judge", None)  # Only in this process
    monkeypatch.setattr("carve_ros.tools.audit.run._MESSAGES_PER_CALL", 1)
    submit = crew._Processes.submit

    def submit_and_kill(self, piece):
        result = submit(self, piece)
        if not killed:
            killed.extend(set(multiprocessing.active_children()) - before)
            killed[0].kill()
        return result

    monkeypatch.setattr(crew._Processes, "submit", submit_and_kill)
    assert in_fleet(bag, options, jobs=2) == whole
    assert len(killed) == 2 and set(multiprocessing.active_children()) <= before
