import errno
import json
import re
import tracemalloc
from pathlib import Path
from xml.etree import ElementTree

import pytest

from carve_ros.cli.main import main
from carve_ros.io.bags.writer import BagWriter
from carve_ros.io.wire import topics
from carve_ros.tools.audit import pieces
from carve_ros.tools.audit.run import audit_bag
from support import drives
from support.bags import chatter_bag, shared_bag, storage_file


@pytest.fixture(scope="module")
def bags(tmp_path_factory):
    folder, clean = tmp_path_factory.mktemp("bags"), drives.first(drives.clean_drive(), 6)
    drives.write(folder / "clean", clean)
    drives.write(folder / "unsound", drives.with_weak_request(clean, 3))
    drives.write(folder / "late", drives.drive(6, slow={2}))
    drives.write(folder / "no_inputs", drives.without(clean, topics.OBJECTS, topics.CANDIDATE))
    chatter_bag(folder / "chatter")
    return folder


@pytest.fixture(autouse=True)
def _beside_the_bags(bags, monkeypatch):
    monkeypatch.chdir(bags)


@pytest.mark.parametrize(
    ("words", "code", "said"),
    [
        ("clean", 0, "PASSED clean: no unsound certificate; 6 of 6 cycles checked"),
        ("clean --fail-on any", 0, "findings  none"),
        ("unsound", 1, "unsound at 0.30 s (cycle 3)"),
        ("unsound --fail-on late", 1, "FAILED"),
        ("late", 0, "late at 0.20 s"),
        ("late --fail-on missed-repair,late", 1, "1 late"),
        ("no_inputs", 2, "nothing was checked"),
        ("no_inputs --fail-on any", 2, "/carve/certificate"),
        ("chatter", 2, "50  /chatter  std_msgs/msg/String"),
        ("absent", 2, "no such file or folder"),
        ("clean --fail-on lat", 2, "did you mean 'late'"),
        ("clean --map absent.osm", 2, "absent.osm"),
        ("clean --config absent.yaml", 2, "absent.yaml"),
        ("clean --report late", 2, "it is a folder"),
        ("clean --junit clean/metadata.yaml/a.xml", 2, "Not a directory"),
        ("clean --report same --junit same", 2, "the same file"),
        ("clean --junit /dev/full", 2, "PASSED"),
        ("unsound --report /dev/full", 1, "No space left"),
    ],
)
def test_exit_codes(capsys, words, code, said):
    assert main(["audit", *words.split()]) == code
    assert said in "".join(capsys.readouterr())


@pytest.mark.parametrize(
    "name", ["empty", "mcap_service_events", "sqlite_talker", "autoware_odometry_only.db3"]
)
def test_a_real_bag_with_nothing_to_check_is_no_success(capsys, name):
    assert main(["audit", str(shared_bag(name)), "--json"]) == 2
    (bag,) = json.loads(capsys.readouterr().out)["bags"]
    assert bag["checked"] == 0 and bag["topics"]


def test_a_report_never_overwrites_a_bag(bags):
    file = storage_file(bags / "late")
    before = file.read_bytes()
    assert main(["audit", "--report", str(file), "clean"]) == 2
    assert file.read_bytes() == before


@pytest.mark.parametrize(("flag", "name"), [("--junit", "package.xml"), ("--report", "index.html")])
def test_only_a_file_of_ours_is_replaced(tmp_path, capsys, flag, name):
    file = tmp_path / name
    assert [main(["audit", "clean", flag, str(file)]) for _ in range(2)] == [0, 0]
    theirs = file.read_text().splitlines()[0] + "\n<package/>"
    file.write_text(theirs)
    capsys.readouterr()
    assert main(["audit", "clean", flag, str(file)]) == 2
    assert (file.read_text(), capsys.readouterr().out) == (theirs, "")


def test_a_disk_that_fills_up_costs_only_the_report(tmp_path, capsys, monkeypatch):
    words = ["--report", str(tmp_path / "r.html"), "--junit", str(tmp_path / "j.xml")]
    assert main(["audit", "clean", *words]) == 0
    before, write = (tmp_path / "r.html").read_bytes(), Path.write_bytes

    def write_little(path, content):
        if write(path, content[:9000]) < len(content):
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", write_little)
    assert main(["audit", "unsound", *words]) == 1
    out, err = capsys.readouterr()
    assert "FAILED unsound" in out and "r.html: No space left" in err
    assert ElementTree.parse(tmp_path / "j.xml").getroot().get("failures") == "1"
    assert (tmp_path / "r.html").read_bytes() == before
    assert sorted(file.name for file in tmp_path.iterdir()) == ["j.xml", "r.html"]


def test_an_error_of_ours_loses_no_finding(capsys, monkeypatch):
    monkeypatch.setattr("carve_ros.tools.report.page.AuditPage.render", lambda *_: 1 / 0)
    assert main(["audit", "unsound", "--report", "lost.html"]) == 1
    assert "There is no report: internal error" in capsys.readouterr().out
    assert main(["audit", "clean", "--report", "lost.html"]) == 2


def test_empty_topics_are_counted_and_not_listed(capsys):
    with BagWriter("silent") as writer:
        for number in range(30):
            writer.add_topic(f"/silent{number}", "std_msgs/msg/String", "string data")
        writer.write("/silent7", 1, b"\0\1\0\0")
    assert main(["audit", "silent"]) == 2
    out = capsys.readouterr().out
    assert out.count("/silent") == 1 and "29 more with no message" in out


def test_the_manuals_record_lines_take_all_that_an_audit_needs():
    manual = (Path(__file__).parents[2] / "docs/audit.md").read_text()
    plain, autoware = re.findall(r"^ros2 bag record -e '(.*)'$", manual, re.MULTILINE)
    ours = [f"/car/{topic.name}" for topic in (*drives.RECORDED, *topics.INPUTS.values())]
    assert all(re.search(plain, name) for name in ours)
    assert all(re.search(autoware, name) for name in (*ours, *topics.AUTOWARE_NAMES.values()))


def test_json_and_junit_tell_the_same(capsys):
    assert main(["audit", "unsound", "--json", "--junit", "out/a.xml", "--fail-on", "late"]) == 1
    result = json.loads(capsys.readouterr().out)
    assert (result["verdict"], result["checked"], result["counts"]["unsound"]) == ("failed", 6, 1)
    root = ElementTree.parse("out/a.xml").getroot()
    assert [root.get(key) for key in ("tests", "failures", "errors")] == ["3", "1", "0"]
    failure = root.find("testsuite/testcase[@name='no unsound']/failure")
    assert result["bags"][0]["findings"][0]["explanation"] in failure.text


def test_junit_stays_xml_and_shows_an_unchecked_bag_as_an_error():
    chatter_bag("odd\x1b<", topic="/\x01<&")
    assert main(["audit", "odd\x1b<", "--junit", "a.xml"]) == 2
    assert ElementTree.parse("a.xml").getroot().get("errors") == "1"


def test_memory_at_ten_times_the_length_stays_within_a_fifth(monkeypatch):
    """Allocations are traced: in the resident size, the libraries would drown them."""

    def peak_bytes(name, cycles):
        drives.write(name, drives.drive(cycles, inputs=parked_cars), "sqlite3")
        tracemalloc.start()
        try:
            assert audit_bag(name).checked == cycles
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    def parked_cars(cycle, stamp_ns):
        return drives.own_inputs(20, stamp_ns, parked=30)

    monkeypatch.setattr(pieces, "PIECE_STEPS", 5)
    peak_bytes("warm", 2)
    assert peak_bytes("long", 150) < 1.2 * peak_bytes("short", 15)
