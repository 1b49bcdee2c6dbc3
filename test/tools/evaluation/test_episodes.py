"""Mining, the methods and the metrics, on generated traffic whose outcome is known."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from carve_ros.core.certify import certify
from carve_ros.io.files.tracks import find_recordings, load_recording
from carve_ros.io.maps.load import load_map
from carve_ros.model.config import Config
from carve_ros.model.digest import scene_digest
from carve_ros.model.scene import Agent, Agents, Ego, Scene
from carve_ros.tools.evaluation import metrics, trial
from carve_ros.tools.evaluation.judging import is_blame_consistent
from carve_ros.tools.evaluation.methods import methods
from carve_ros.tools.evaluation.mining import mine
from support.maps import interaction_dir

CONFIG = Config()


def mined(recording):
    funnel = Counter()
    found = mine(recording, load_map(recording.map_path), CONFIG, funnel)
    return {episode.ego.id: episode for episode in found}, funnel


def tried(episode):
    return trial.run_trial(episode, "Cross", "000", methods(CONFIG))


@pytest.fixture(scope="module")
def recording(data_set):
    return load_recording(find_recordings(data_set)[0])


@pytest.fixture(scope="module")
def episodes(recording):
    return mined(recording)[0]


def test_each_criterion_drops_the_pair_that_breaks_it(recording):
    episodes, funnel = mined(recording)
    assert {ego: e.agent.id for ego, e in episodes.items()} == {"1": "2", "2": "1", "13": "P1"}
    assert funnel == {
        "paths_meet": 11,
        "conflict_point": 9,
        "onset": 9,
        "whole_tracks": 7,
        "vetoed": 5,
        "resolved": 3,
        "distinct": 3,
    }


def test_the_scene_holds_nothing_of_the_agents_future(recording, episodes):
    agent = recording.tracks["2"]
    state = agent.state.copy()
    state[agent.frames > episodes["1"].frame, 3] *= 0.5
    state[agent.frames > episodes["1"].frame + 40, 0] += 5
    changed = replace(recording, tracks={**recording.tracks, "2": replace(agent, state=state)})
    scene = mined(changed)[0]["1"].scene
    assert scene_digest(scene) == scene_digest(episodes["1"].scene)
    assert not scene.agents.paths
    assert np.ptp(scene.ego.speed) == 0


def test_a_false_veto_is_recovered_only_by_asking(episodes):
    result = tried(episodes["1"])
    assert (result.role, result.role_source, result.false_veto) == ("yielding", "regulatory", True)
    assert [name for name, answer in result.results.items() if answer.accepted] == [
        "universal_yield",
        "alpha_only",
        "carve_greedy",
        "carve_exact",
    ]
    answer = result.results["carve_greedy"]
    assert answer.cpa and answer.rha_type and answer.any_fallback
    assert not answer.fallback
    assert result.replays and not result.rejections


def test_asking_a_priority_agent_counts_against_the_ablations(episodes):
    scene = episodes["1"].scene
    episode = replace(
        episodes["1"],
        scene=replace(scene, agents=replace(scene.agents, roles={"2": "priority"})),
        conflicts=[replace(conflict, role="priority") for conflict in episodes["1"].conflicts],
    )
    rows = metrics.summary([tried(episode)], methods(CONFIG))["methods"]
    wrong = [name for name, row in rows.items() if row["priority_false_positives"]]
    assert wrong == ["universal_yield", "alpha_only"]
    assert rows["carve_greedy"]["fvrr"] == {"numerator": 0, "denominator": 1}
    assert rows["carve_greedy"]["fvrr_without_priority"] == {"numerator": 0, "denominator": 0}


def test_a_driver_who_did_otherwise_lowers_cpa_and_rha(episodes):
    episode = episodes["1"]
    state = episode.agent.state.copy()
    state[5:, 3] = 0.0
    tracks = {**episode.recording.tracks, "2": replace(episode.agent, state=state)}
    stopped = replace(episode, recording=replace(episode.recording, tracks=tracks))
    answer = tried(stopped).results["carve_greedy"]
    assert (answer.cpa, answer.rha_type, answer.rha_magnitude) == (False, True, False)
    assert tried(replace(episode, ego_passed_first=False)).results["carve_greedy"].rha_type is False


def test_integrity_notices_a_wrong_certificate(episodes, monkeypatch):
    def halving(scene, config, solver):
        made = certify(scene, config, solver=solver)
        less = (replace(r, speed_reduction_mps=r.speed_reduction_mps / 2) for r in made.requests)
        return replace(made, requests=tuple(less))

    scene = episodes["1"].scene
    assert not trial.replays(scene, CONFIG, halving(scene, CONFIG, "greedy"))
    monkeypatch.setattr(trial, "certify", halving)
    failures = metrics.integrity([tried(episodes["1"])])["failures"]
    assert [failure["method"] for failure in failures] == ["carve_greedy", "carve_exact"]


def test_blame_is_inconsistent_where_the_lower_duty_bears_what_the_higher_could():
    ego = Ego(4.5, 1.8, np.array([-20.0, 50]), np.zeros(2), np.full(2, 10.0), speed_limit=10)
    roles = {"near": "yielding", "far": "equal"}
    cars = [
        Agent("near", "car", 0, -31, np.pi / 2, 10, 4.5, 1.8, "yielding"),
        Agent("far", "car", 0, 90, -np.pi / 2, 10, 4.5, 1.8, "equal"),
    ]
    scene = Scene(ego, Agents.of(cars))
    certificate = certify(scene)
    assert is_blame_consistent(scene, CONFIG, certificate, roles)
    misplaced = replace(certificate, requests=(replace(certificate.requests[0], agent_id="far"),))
    assert not is_blame_consistent(scene, CONFIG, misplaced, roles)


def test_recorded_traffic_keeps_the_guarantees():
    paths = [p for p in find_recordings(interaction_dir()) if p.stem.endswith("_000")]
    episodes, _ = mined(load_recording(min(paths, key=lambda path: path.stat().st_size)))
    trials = [tried(episode) for episode in episodes.values()]
    assert trials
    assert not metrics.integrity(trials)["failures"]
    assert metrics.method_metrics(trials, "carve_greedy")["priority_false_positives"] == 0
