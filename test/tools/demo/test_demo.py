"""The whole demo, with its three processes."""

import subprocess
import sys
from pathlib import Path

from support import live


def test_the_demo_shows_each_kind_of_verdict_passes_its_audit_and_names_its_report(tmp_path):
    command = [sys.executable, "-m", "carve_ros.tools.demo", "--out", tmp_path]
    result = subprocess.run(command, capture_output=True, text=True, timeout=live.COMPILING_S)
    assert result.returncode == 0, result.stderr
    for category in ("satisfied", "ego_only", "elicited", "joint", "over_budget"):
        assert f" {category}, " in result.stdout
    report = Path(result.stdout.splitlines()[-1].removeprefix("report: "))
    assert "<html" in report.read_text()
