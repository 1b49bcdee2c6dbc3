"""Many bags: on processes, after an interruption, and on a Dask cluster on loopback."""

import json
import multiprocessing
import os
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest

from carve_ros.cli.main import main
from carve_ros.io.bags.layout import find_bags
from carve_ros.tools.audit import pieces
from carve_ros.tools.audit.fleet import audit_fleet
from carve_ros.tools.audit.options import AuditOptions
from carve_ros.tools.audit.run import audit_bag
from carve_ros.tools.audit.store import Store
from support import drives

ROOT = Path(__file__).resolve().parents[3]
PATIENCE_S = 300


@pytest.fixture(scope="module")
def fleet(tmp_path_factory):
    folder, entries = tmp_path_factory.mktemp("fleet"), list(drives.drive(10))
    for day in range(4):
        drives.write(folder / f"day{day}/car", drives.first(entries, 5 + day))
    drives.write(folder / "day1/faulty", drives.with_weak_request(entries, 3), "sqlite3")
    (folder / "broken.mcap").write_bytes(b"not a bag")
    return folder


@pytest.fixture(scope="module")
def one_by_one(fleet):
    return [audit_bag(bag) for bag in find_bags([fleet])]


def until(condition):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        assert time.monotonic() < deadline_s
        time.sleep(0.005)
    return value


def test_a_folder_is_audited_past_a_broken_bag(fleet, one_by_one, tmp_path, capsys):
    assert main(["audit", str(fleet), "--json", "--report", str(tmp_path / "all.html")]) == 1
    out, progress = capsys.readouterr()
    bags = json.loads(out)["bags"]
    assert [(bag["verdict"], bag["checked"]) for bag in bags] == [
        (summary.verdict, summary.checked) for summary in one_by_one
    ]
    assert sorted(bag["verdict"] for bag in bags) == ["failed", *["passed"] * 4, "unchecked"]
    assert "[6/6]" in progress
    pages = sorted((tmp_path / "all_bags").iterdir())
    assert len(pages) == 6
    assert all(f"all_bags/{page.name}" in (tmp_path / "all.html").read_text() for page in pages)


def test_an_interrupted_audit_resumes_and_a_finished_one_leaves_nothing(fleet, one_by_one):
    bags, seen = find_bags([fleet]), []

    def stop_after_three(summary, kept):
        seen.append((summary.bag, kept))
        if len(seen) == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        audit_fleet(bags, AuditOptions(), jobs=1, on_bag=stop_after_three)
    until(lambda: not multiprocessing.active_children())
    assert audit_fleet(bags, AuditOptions(), jobs=1, on_bag=stop_after_three) == one_by_one
    assert [bag for bag, kept in seen if kept] == [str(bag) for bag in bags[1:3]]

    del seen[2:]
    with pytest.raises(KeyboardInterrupt):
        audit_fleet(bags, AuditOptions(), jobs=1, on_bag=stop_after_three)
    assert seen[2] == (str(bags[0]), False)


def test_a_kept_result_is_not_used_for_a_changed_bag_or_other_options(tmp_path):
    bag = drives.write(tmp_path / "bag", drives.drive(2))
    summary = audit_bag(bag)

    def store(**options):
        return Store([bag], AuditOptions(**options), tmp_path / "state")

    store().save(bag, summary, "page")
    assert store().load(bag) == (summary, "page")
    assert store(config="conservative").load(bag) is None
    assert store(fail_on=("late",)).load(bag) is None
    os.utime(bag / "bag.mcap", ns=(1, 1))
    assert store().load(bag) is None


def test_a_process_that_dies_loses_no_bag(fleet, one_by_one):
    before, killed = set(multiprocessing.active_children()), []

    def kill_our_worker():
        (worker,) = until(lambda: set(multiprocessing.active_children()) - before)
        worker.kill()
        killed.append(worker.pid)

    killer = threading.Thread(target=kill_our_worker)
    killer.start()
    assert audit_fleet(find_bags([fleet])[1:3], AuditOptions(), jobs=1) == one_by_one[1:3]
    killer.join()
    assert killed


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two worker processes that listen on loopback only, with no dashboards."""
    distributed = pytest.importorskip("distributed", reason="the dask extra is not installed")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), *sys.path])}
    file = tmp_path / "scheduler.json"
    quiet = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:

        def start(program, *words):
            command = [sys.executable, "-m", f"distributed.cli.{program}", *quiet, *map(str, words)]
            process = subprocess.Popen(command, env=environment, cwd=tmp_path)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        scheduler = start("dask_scheduler", "--port", 0, "--scheduler-file", file)
        address = json.loads(until(lambda: file.exists() and file.read_text()))["address"]
        workers = {
            name: start("dask_worker", address, "--no-nanny", "--nthreads", 1, "--name", name)
            for name in ("first", "second")
        }
        client = stack.enter_context(distributed.Client(address, timeout=PATIENCE_S))
        client.wait_for_workers(2, timeout=PATIENCE_S)
        for process in (scheduler, *workers.values()):
            listening = [c for c in psutil.Process(process.pid).net_connections() if not c.raddr]
            assert {connection.laddr.ip for connection in listening} == {"127.0.0.1"}
        yield address, client, workers


def test_a_cluster_that_loses_a_worker_gives_the_local_result(
    fleet, one_by_one, cluster, monkeypatch
):
    address, client, workers = cluster
    known = client.scheduler_info()["workers"]
    (victim,) = (place for place, worker in known.items() if worker["name"] == "first")
    lost = []

    def kill_it_at_work():
        lost.extend(until(lambda: client.processing()[victim]))
        workers["first"].kill()

    killer = threading.Thread(target=kill_it_at_work)
    killer.start()
    assert audit_fleet(find_bags([fleet]), AuditOptions(), scheduler=address) == one_by_one
    killer.join()
    assert lost and workers["first"].wait() == -9
    assert [worker["name"] for worker in client.scheduler_info()["workers"].values()] == ["second"]

    monkeypatch.setattr(pieces, "PIECE_STEPS", 3)
    monkeypatch.setattr("carve_ros.tools.audit.crew.Judge", None)  # Nothing is judged here.
    faulty = [summary for summary in one_by_one if summary.verdict == "failed"]
    assert audit_fleet([fleet / "day1/faulty"], AuditOptions(), scheduler=address) == faulty
