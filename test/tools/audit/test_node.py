"""The audit node, in a process of its own."""

from carve_ros.io.wire.topics import FINDING, SUMMARY
from carve_ros.nodes.process import node_command, running
from support import drives, live


def test_an_unsound_certificate_is_published_even_to_a_late_subscriber(tmp_path):
    entries = drives.with_weak_request(drives.first(drives.clean_drive(), 3), 0)
    parameters = {"bag": drives.write(tmp_path / "bag", entries), "keep_alive": True}
    with live.Peer() as peer:
        peer.listen(SUMMARY)
        command = [*node_command("audit", parameters), "-r", f"__ns:={peer.namespace}"]
        with running(command) as audit:
            (summary,) = peer.wait(lambda: peer.heard[SUMMARY], patience_s=live.COMPILING_S)
            peer.listen(FINDING)
            (finding,) = peer.wait(lambda: [f for f in peer.heard[FINDING] if f.kind == "unsound"])
    assert (summary.verdict, summary.checked) == ("failed", 3)
    assert {count.name: count.count for count in summary.findings}["unsound"] == 1
    assert (finding.severity, finding.id.sequence) == ("error", 0)
    assert audit.returncode == 1
