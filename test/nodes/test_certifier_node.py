"""One live certifier with our own message types, over DDS."""

import json
import math
import time
from dataclasses import replace

import numpy as np
import pytest

from carve_ros.io.wire import topics
from carve_ros.io.wire.inputs import decode_input
from carve_ros.io.wire.own_inputs import encode_candidate, encode_objects
from carve_ros.io.wire.topics import CERTIFICATE, FALLBACK, TRAJECTORY, Qos
from carve_ros.io.wire.typestore import nanoseconds
from carve_ros.model.config import Config
from carve_ros.model.scene import Agents
from carve_ros.nodes.pipeline.settings import Settings
from support import live
from support.messages import CROSSING_CAR, CROSSING_EGO

services = live.require("rcl_interfaces.srv")
TYPES = {"objects": topics.OBJECTS_TYPE, "candidate": topics.CANDIDATE_TYPE}


@pytest.fixture(scope="module")
def peer():
    with live.Peer() as peer:
        peer.listen(CERTIFICATE, FALLBACK, TRAJECTORY, topics.DIAGNOSTICS)
        yield peer


@pytest.fixture(scope="module")
def node(peer, tmp_path_factory):
    with live.certifier(
        peer, tmp_path_factory.mktemp("node"), clearance_m=0.3, release_s=0
    ) as node:
        yield node


@pytest.fixture
def feed(peer, node):
    with live.Feed(peer, TYPES) as feed:
        yield feed


def sender(feed, name, ego=CROSSING_EGO, agents=(CROSSING_CAR,), frame="map", shift_s=0):
    def send():
        now_ns = time.time_ns() + shift_s * 10**9
        objects = encode_objects(now_ns, Agents.of(agents))
        feed.send(objects=objects, candidate=encode_candidate(now_ns, ego, frame=frame, name=name))

    return send


def verdict(feed, name, category, **inputs):
    return feed.peer.expect(
        CERTIFICATE,
        lambda c: (c.candidate, c.category) == (name, category),
        sender(feed, name, **inputs),
    )


def partner(peer, topic, certificate):
    return peer.wait(lambda: next((m for m in peer.heard[topic] if m.id == certificate.id), None))


def proposed_ns(certificate):
    return next((nanoseconds(i.stamp) for i in certificate.inputs if i.role == "candidate"), None)


def set_parameter(peer, name, value):
    changes = [live.parameter(name, value)]
    reply = peer.call(services.SetParameters, "carve_certifier/set_parameters", parameters=changes)
    return reply.results[0]


def get_parameter(peer, name):
    return peer.call(services.GetParameters, "carve_certifier/get_parameters", names=[name]).values[
        0
    ]


def test_a_candidate_gets_a_certificate_a_fallback_and_a_repaired_trajectory(peer, feed):
    certificate = verdict(feed, "crossing", "elicited")
    (request,) = certificate.requests
    assert (request.agent_id, request.envelope_mps) == ("b", 8.0)
    assert 0 < certificate.latency_ms < certificate.budget_ms
    age_s = (nanoseconds(certificate.header.stamp) - proposed_ns(certificate)) * 1e-9
    assert partner(peer, FALLBACK, certificate).commit_by_s == pytest.approx(1.42 - age_s, abs=0.03)
    assert partner(peer, TRAJECTORY, certificate).trajectory.x_m[0] == pytest.approx(
        -30 + 10 * age_s, abs=0.011
    )


def test_a_certificate_names_the_candidate_that_was_sent(feed):
    certificate = verdict(feed, "named", "satisfied", agents=())
    sent = encode_candidate(proposed_ns(certificate), CROSSING_EGO, name="named")
    digests = {name.role: name.digest for name in certificate.inputs}
    assert digests.keys() == {"candidate", "objects"}
    assert digests["candidate"] == decode_input(topics.CANDIDATE_TYPE, sent).name.digest


def test_a_late_subscriber_gets_the_configuration(peer, feed):
    certificate = verdict(feed, "late", "satisfied", agents=())
    peer.listen(topics.CONFIGURATION)
    heard = peer.heard[topics.CONFIGURATION]
    (first, *_) = peer.wait(
        lambda: [c for c in heard if c.config_digest == certificate.config_digest]
    )
    assert first.run == certificate.id.run
    assert json.loads(first.config_json)["latency_budget_ms"] == 10_000


def test_best_effort_publishers_connect(peer, node):
    with live.Feed(peer, TYPES, Qos(reliable=False, latched=False, depth=1)) as feed:
        assert verdict(feed, "best effort", "satisfied", agents=()).accepted


@pytest.mark.parametrize(
    ("inputs", "cause"),
    [
        ({"ego": replace(CROSSING_EGO, x=np.array([0, math.nan]))}, "finite"),
        ({"ego": replace(CROSSING_EGO, x=[0], y=[0], speed=[1])}, "point"),
        ({"agents": [replace(CROSSING_CAR, id="broken", speed=math.inf)]}, "broken"),
        ({"frame": "odom"}, "odom"),
    ],
)
def test_invalid_input_is_refused_with_its_cause_and_a_fallback(peer, feed, inputs, cause):
    def names_it(certificate):
        return certificate.category == "invalid_input" and cause in certificate.explanation

    certificate = peer.expect(CERTIFICATE, names_it, sender(feed, cause, **inputs))
    assert not certificate.accepted
    assert partner(peer, FALLBACK, certificate).active


def test_inputs_that_stop_are_refused_with_no_candidate_to_trigger_it(peer, feed):
    verdict(feed, "stops", "satisfied", agents=())
    certificate = peer.expect(CERTIFICATE, lambda c: c.category == "stale_input" and not c.inputs)
    assert "objects" in certificate.explanation
    assert partner(peer, FALLBACK, certificate).active


def test_stamps_from_another_clock_name_use_sim_time(peer, feed):
    send = sender(feed, "bag", shift_s=-(10**8))
    certificate = peer.expect(CERTIFICATE, lambda c: "use_sim_time" in c.explanation, send)
    assert certificate.category == "stale_input"


def test_the_newest_of_a_burst_wins_and_the_rest_are_counted(peer, feed):
    verdict(feed, "burst", "satisfied", agents=())
    crowd = Agents.of([replace(CROSSING_CAR, id=f"c{n}", x=n / 20) for n in range(400)])

    def burst():
        """The crowd keeps the node busy. Inputs are best effort, so a burst may need repeating."""
        stamps_ns = [time.time_ns() + step for step in range(10)]
        feed.send(objects=encode_objects(stamps_ns[0], crowd))
        for stamp_ns in stamps_ns:
            feed.send(candidate=encode_candidate(stamp_ns, CROSSING_EGO, name="burst"))
        peer.spin(2.0)
        served = [c for c in peer.heard[CERTIFICATE] if proposed_ns(c) in stamps_ns]
        skipped = sum(c.skipped for c in served)
        newest_won = served and proposed_ns(served[-1]) == stamps_ns[-1]
        return newest_won and skipped > 0 and len(served) + skipped == len(stamps_ns)

    assert peer.wait(burst)


def test_every_setting_is_a_described_parameter(peer, node):
    names = [*Config.model_fields, *Settings.model_fields, "map", "config"]
    reply = peer.call(
        services.DescribeParameters, "carve_certifier/describe_parameters", names=names
    )
    described = {descriptor.name: descriptor for descriptor in reply.descriptors}
    assert list(described) == names
    assert all(descriptor.description for descriptor in described.values())
    (allowed,) = described["beta_yielding"].floating_point_range
    assert (allowed.from_value, allowed.to_value) == (0, 1)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("clearance_m", -1.0),
        ("clearance_m", 99),
        ("clearance_m", math.nan),
        ("clearance_m", "wide"),
        ("clearance_m", None),
        ("ego_deceleration_mps2", 9.0),
        ("slow_steps_mps", [1.0, -1.0]),
        ("solver", "fastest"),
        ("map", "other.osm"),
        ("velocity_limit", True),
        ("lift_stops", True),
    ],
)
def test_a_bad_value_is_rejected_and_the_old_one_stays(peer, node, name, value):
    before = get_parameter(peer, name)
    result = set_parameter(peer, name, value)
    assert not result.successful
    assert name in result.reason
    assert get_parameter(peer, name) == before


def test_a_new_budget_is_published_and_a_cycle_past_it_is_a_timeout(peer, feed):
    peer.listen(topics.CONFIGURATION)
    assert set_parameter(peer, "latency_budget_ms", 0.001).successful
    try:
        certificate = verdict(feed, "slow", "timeout")
    finally:
        assert set_parameter(peer, "latency_budget_ms", 10_000).successful
    assert partner(peer, FALLBACK, certificate).active
    heard = peer.heard[topics.CONFIGURATION]
    assert peer.wait(lambda: any(c.config_digest == certificate.config_digest for c in heard))
    (status,) = peer.expect(topics.DIAGNOSTICS).status
    values = {pair.key: pair.value for pair in status.values}
    assert {"objects_age_s", "latency_p50_ms", "overruns"} <= values.keys()
    peer.expect(
        topics.DIAGNOSTICS,
        lambda d: {v.key: v.value for v in d.status[0].values}["overruns"] != "0",
    )


def test_markers_come_once_someone_listens(peer, feed):
    peer.listen(topics.MARKERS)
    drawn = peer.expect(topics.MARKERS, lambda m: len(m.markers) > 2, sender(feed, "drawn"))
    assert any(marker.text for marker in drawn.markers)


def test_incompatible_qos_is_named_in_the_log(peer, node):
    peer.listen(replace(CERTIFICATE, qos=Qos(reliable=True, latched=True, depth=1)))
    assert peer.wait(lambda: "incompatible QoS" in node.log)
    assert "DURABILITY" in node.log


def test_a_publisher_of_another_type_is_named_in_the_log(peer, node):
    with live.Feed(peer, {"objects": "std_msgs/msg/String"}):
        assert peer.wait(lambda: "is published as std_msgs/msg/String" in node.log)
