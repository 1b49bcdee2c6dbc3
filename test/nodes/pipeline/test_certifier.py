from pathlib import Path

import numpy as np
import pytest
import yaml

from carve_ros.errors import ConfigError
from carve_ros.io.maps.load import load_map
from carve_ros.io.wire import topics
from carve_ros.io.wire.inputs import decode_input
from carve_ros.model.config import Config
from carve_ros.model.digest import scene_digest
from carve_ros.nodes.pipeline.configuration import decode_configuration, decode_map
from carve_ros.nodes.pipeline.scenes import SceneBuilder
from carve_ros.nodes.pipeline.settings import Settings
from carve_ros.tools.audit.old_inputs import builder_of
from carve_ros.verifier.verify import verify
from support import messages as m
from support.messages import CROSSING_CAR
from support.rig import AUTOWARE, ROAD, THING, Rig, feed

SNAPSHOT = Path(__file__).parents[4] / "shared" / "data" / "snapshot"


def test_the_crossing_gives_its_certificate_and_says_what_it_came_from():
    rig = Rig()
    configuration = decode_configuration(rig.pipeline.start()[0].data)
    (record,) = rig.cycle([CROSSING_CAR])
    certificate = record.decision.certificate
    assert (certificate.category, certificate.advice) == ("elicited", "proceed_repaired")
    assert certificate.requests[0].speed_reduction_mps == 1.5
    assert certificate.fallback.stop.commit_by_s == pytest.approx(1.42, abs=0.03)
    assert record.decision.request_states == {"b": "pending"}
    assert (record.id, record.stamp_ns) == ((configuration.run, 0), rig.now_ns)
    assert [name[:2] for name in record.inputs] == [
        ("candidate", rig.now_ns),
        ("objects", rig.now_ns),
    ]
    assert certificate.config_digest == configuration.config_digest
    assert record.settings_digest == configuration.settings_digest


def test_a_later_cycle_can_be_replayed_by_itself():
    rig = Rig()
    rig.cycle([CROSSING_CAR])
    rig.wait(0.1)
    (record,) = rig.cycle([])
    assert [agent.id for agent in record.decision.carryover.vanished] == ["b"]
    inputs = {
        "candidate": decode_input(topics.CANDIDATE_TYPE, rig.sent["candidate"]),
        "objects": decode_input(topics.OBJECTS_TYPE, rig.sent["objects"]),
    }
    assert record.inputs == tuple(received.name for received in inputs.values())
    scene = record.decision.carryover.apply(
        SceneBuilder(inputs, Config(), Settings()).build().scene
    )
    assert scene_digest(scene) == record.decision.certificate.scene_digest
    assert verify(scene, record.decision.certificate, rig.config).holds


def test_each_of_several_candidates_gets_a_certificate_and_a_broken_one_spoils_no_other():
    rig = Rig(**AUTOWARE | {"candidate_type": topics.AUTOWARE_CANDIDATES_TYPE})
    stopping = m.points(np.arange(-35.0, -9.0), speed=[10] * 25 + [0])
    named = [("go", ROAD), ("broken", ROAD[:1]), ("stop", stopping)]
    found = feed(rig, [THING], m.candidates(rig.now_ns, named))
    assert [(r.candidate, r.candidate_index, r.id.sequence, r.budget_ms) for r in found] == [
        ("go", 0, 0, 10),
        ("broken", 1, 1, 20),
        ("stop", 2, 2, 30),
    ]
    go, broken, stop = (record.decision.certificate for record in found)
    assert go.binding_rule == "time_gap"
    assert (broken.category, stop.category) == ("invalid_input", "satisfied")


def test_a_cycle_past_the_budget_is_a_timeout_with_a_fallback():
    rig = Rig()
    rig.send_objects([])
    rig.send_candidate()
    rig.wait(0.011)
    (record,) = rig.step()
    certificate = record.decision.certificate
    assert (certificate.category, certificate.accepted) == ("timeout", False)
    assert certificate.fallback.action is not None
    assert record.latency_ms == pytest.approx(11)
    assert rig.diagnostics()[1]["overruns"] == "1"


def test_no_acceptance_is_late_wherever_the_budget_runs_out():
    categories = set()
    for step_ms in (0.01, *np.arange(0.5, 12, 0.5)):
        rig = Rig()
        rig.timer_step_s = step_ms / 1e3
        (record,) = rig.cycle([CROSSING_CAR])
        categories.add(record.decision.certificate.category)
        certificate = record.decision.certificate
        assert record.latency_ms <= 10 or not certificate.accepted
        assert certificate.accepted or certificate.fallback.action.kind == "stop"
    assert categories == {"elicited", "timeout"}


def test_signals_count_only_while_they_are_fresh():
    rig = Rig(**AUTOWARE, signals_type=topics.AUTOWARE_SIGNALS_TYPE)
    (unknown,) = feed(rig)
    rig.pipeline.receive("signals", m.signals(rig.now_ns, {3: [(m.GREEN, m.CIRCLE, m.ON)]}))
    (green,) = feed(rig)
    rig.wait(1.1)
    (stale,) = feed(rig)
    digests = [record.decision.certificate.scene_digest for record in (unknown, green, stale)]
    assert digests[0] == digests[2] != digests[1]


@pytest.mark.parametrize("off_s", [-5.0, -0.3, 5.0])
def test_a_late_or_misdated_report_does_not_replace_a_fresh_one(off_s):
    rig = Rig(**AUTOWARE, signals_type=topics.AUTOWARE_SIGNALS_TYPE)
    for stamp_ns, lamps in (
        (rig.now_ns, {3: [(m.RED, m.CIRCLE, m.ON)]}),
        (rig.now_ns + round(off_s * m.SECOND), {3: [(m.GREEN, m.CIRCLE, m.ON)]}),
        (rig.now_ns, {4: [(m.GREEN, m.CIRCLE, m.ON)]}),
    ):
        rig.pipeline.receive("signals", m.signals(stamp_ns, lamps))
    (record,) = feed(rig)
    assert record.decision.carryover.signals == {3: {"red"}}


def test_where_signals_are_subscribed_the_scene_expects_them_but_not_in_format_1():
    samples = m.sample_inputs()
    samples[topics.AUTOWARE_SIGNALS_TYPE] = m.signals(100 * m.SECOND, {3: [(m.RED, m.LEFT, m.ON)]})
    settings = Settings(signals_type=topics.AUTOWARE_SIGNALS_TYPE, **AUTOWARE)
    inputs = {r: decode_input(t.type, samples[t.type]) for r, t in settings.input_topics().items()}
    old, new = (builder_of(v)(inputs, Config(), settings).build().scene for v in (1, 2))
    assert (old.signals_expected, old.signals) == (False, {3: {"red"}})
    assert (new.signals_expected, new.signals) == (True, {3: {"red_left"}})
    del inputs["signals"]
    assert SceneBuilder(inputs, Config(), settings).build().scene.signals_expected
    assert not SceneBuilder(inputs, Config(), Settings(**AUTOWARE)).build().scene.signals_expected


def test_a_change_of_values_is_published_and_used_and_a_fixed_one_is_rejected():
    rig = Rig()
    rig.cycle([CROSSING_CAR])
    relaxed = Config(time_gap_ego_first_s=0.2)
    (output,) = rig.pipeline.reconfigure(relaxed, Settings())
    with pytest.raises(ConfigError, match="velocity_limit cannot change"):
        rig.pipeline.reconfigure(Config(), Settings(velocity_limit=True))
    with pytest.raises(ConfigError, match="needs a map"):
        rig.pipeline.reconfigure(Config(), Settings(lift_stops=True))
    certificate, published = (
        rig.cycle([CROSSING_CAR])[0].decision.certificate,
        decode_configuration(output.data),
    )
    assert (certificate.category, published.config) == ("satisfied", relaxed)
    assert certificate.config_digest == published.config_digest


@pytest.mark.skipif(not SNAPSHOT.is_dir(), reason="needs ../shared/data/snapshot")
def test_autowares_snapshot_is_certified_and_its_map_travels_with_it(tmp_path):
    """The ego stands 25 m behind a car doing 3 m/s, and its path has the lane's speed limit."""
    saved = yaml.load(
        (SNAPSHOT / "subscribed_topics.yaml").read_text(),
        getattr(yaml, "CSafeLoader", yaml.SafeLoader),
    )
    path = saved["path_with_lane_id"]
    path["points"] = [entry["point"] for entry in path["points"]]
    lane_map = load_map(SNAPSHOT / "lanelet2_map.osm")
    types = {
        "objects_type": topics.AUTOWARE_PREDICTED_TYPE,
        "signals_type": topics.AUTOWARE_SIGNALS_TYPE,
    }
    rig = Rig(lane_map=lane_map, **AUTOWARE | types)
    rig.now_ns = 69_940_000_000
    (archive,) = (decode_map(data) for topic, data in rig.pipeline.start() if topic == topics.MAP)
    assert load_map(archive.unpack(tmp_path)).digest == archive.map_digest == lane_map.digest

    def certificate_at(limit_mps):
        for point in path["points"]:
            point["longitudinal_velocity_mps"] = min(point["longitudinal_velocity_mps"], limit_mps)
        names = {
            "objects": "dynamic_object",
            "odometry": "self_odometry",
            "signals": "traffic_signal",
        }
        for role, topic in rig.settings.input_topics().items():
            rig.pipeline.receive(
                role, m.encode(topic.type, saved[names.get(role, "path_with_lane_id")])
            )
        return rig.step()[0].decision.certificate

    fast = certificate_at(13.9)
    assert (fast.accepted, fast.requests) == (False, ())
    assert fast.category in ("over_budget", "non_repairable")
    assert {margin.agent_id[:8] for margin in fast.margins if margin.before < 0} == {"2256c437"}
    assert fast.fallback.action.certified
    slow = certificate_at(2.9)  # It keeps behind that car, and meets one that may turn across it.
    assert slow.accepted
    assert {margin.agent_id[:8] for margin in slow.margins if margin.before < 0} == {"89c4b30b"}


def test_a_change_of_values_does_not_release_an_active_fallback():
    rig = Rig()
    assert rig.cycle([], frame="odom")[0].decision.fallback_active
    rig.pipeline.reconfigure(Config(clearance_m=0.4), Settings())
    assert rig.cycle([])[0].decision.fallback_active
