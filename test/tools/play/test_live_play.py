"""`carve play` of a bag to a live certifier."""

import subprocess
import sys

from carve_ros.tools.audit.run import audit_bag
from support import drives, live


def test_a_bag_drives_the_clock_and_the_new_recording_is_enough_to_audit(tmp_path):
    old = drives.write(tmp_path / "old", drives.drive(10))
    command = [sys.executable, "-m", "carve_ros", "play", old, "--record", tmp_path / "new"]
    options = {"use_sim_time": True, "map": drives.junction().path, "input_timeout_s": 60}
    with live.Peer() as peer, live.certifier(peer, tmp_path, **options):
        command += ["--ros-args", "-r", f"__ns:={peer.namespace}", "-r", "/clock:=clock"]
        result = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stderr
    assert "use_sim_time" in result.stderr
    summary = audit_bag(tmp_path / "new")
    assert summary.verdict == "passed", summary.findings
    assert summary.categories.keys() & {"elicited", "ego_only"}
