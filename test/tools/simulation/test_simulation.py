import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

pytest.importorskip("libsumo", reason="SUMO is not installed")
pytest.importorskip("sumo", reason="SUMO is not installed")

from carve_ros.cli.main import main
from carve_ros.model.config import Config
from carve_ros.tools.simulation.drive import drive
from carve_ros.tools.simulation.network import build_site
from carve_ros.tools.simulation.scenario import Scenario
from carve_ros.tools.simulation.summary import wilson
from carve_ros.tools.simulation.vehicle import Vehicle
from carve_ros.tools.simulation.world import open_world
from support.live import require


@pytest.fixture(scope="module")
def crossing(tmp_path_factory):
    return build_site("crossing", tmp_path_factory.mktemp("sites"))


def test_sumo_has_the_ego_where_the_certifier_does(crossing):
    scenario = replace(Scenario.of(0), route=("s_in", "w_out"))
    itinerary = crossing.itineraries[scenario.route]
    with open_world(scenario, crossing) as world:
        world.insert_ego()
        for row in range(1, len(itinerary.x)):
            world.step(itinerary.front_m[row] - itinerary.front_m[row - 1])
            assert world.ego_centre() == pytest.approx(
                (itinerary.x[row], itinerary.y[row]), abs=0.1
            )


def test_an_ego_that_ignores_conflicts_collides_where_carve_does_not(crossing):
    scenarios = (Scenario.of(seed) for seed in range(4, 800, 8))
    crash = next(
        scenario
        for scenario in scenarios
        if drive(scenario, crossing, "ignore_conflicts", Config()).ending == "collision"
    )
    assert drive(crash, crossing, "carve", Config()).ending == "arrived"


def test_a_left_turner_that_moves_off_is_hit_only_by_an_ego_that_does_not_allow_for_it(crossing):
    scenario = Scenario.of(6952)
    assert drive(scenario, crossing, "carve", Config()).ending == "arrived"
    assert drive(scenario, crossing, "carve", Config(move_off_mps2=0.0)).cause == "other_sped_up"


def test_the_vehicle_brakes_after_the_delay_and_within_its_limit():
    vehicle, speeds = Vehicle(10.0, Config()), []
    for _ in range(5):
        vehicle.step(None)
        speeds.append(vehicle.speed_mps)
    assert np.allclose(speeds, [10, 10, 10, 9.6, 9.2])


def test_no_collision_in_few_runs_does_not_mean_a_rate_of_zero():
    assert wilson(0, 100) == pytest.approx([0, 0.037], abs=1e-4)


def test_a_seed_gives_the_same_figures_alone_and_among_other_policies(tmp_path, capsys):
    assert main(["simulate", "--runs", "1", "--json", "--out", str(tmp_path)]) == 0
    policies = json.loads(capsys.readouterr().out)["policies"]
    assert len(policies) == 7
    assert policies["hard_gate"]["mean_requests"] == policies["ego_only"]["mean_requests"] == 0
    assert {path.suffix for path in tmp_path.iterdir()} == {".json", ".md", ".png"}
    assert main(["simulate", "--trace", "0", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["policies"]["carve"] == policies["carve"]


@pytest.mark.parametrize(("seed", "warned"), [("24", True), ("25", False)])
def test_the_tables_say_when_not_even_the_control_collided(seed, warned, capsys):
    assert main(["simulate", "--seed", seed, "--runs", "1", "--policy", "ignore_conflicts"]) == 0
    assert ("say nothing about safety" in capsys.readouterr().out) == warned


def test_one_run_cannot_have_many_seeds(capsys):
    assert main(["simulate", "--trace", "1", "--runs", "5"]) == 2
    assert "one run" in capsys.readouterr().err


def simulated(*flags):
    command = [sys.executable, "-m", "carve_ros", "simulate", "--json", *flags]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)[
        "policies"
    ]


def test_the_figures_do_not_depend_on_the_number_of_jobs():
    flags = ("--runs", "4", "--policy", "carve")
    assert simulated(*flags, "--jobs", "2") == simulated(*flags)


def test_the_live_certifier_drives_a_run_as_the_state_machine_does():
    require("rclpy")
    live, direct = (simulated("--seed=2", "--policy=carve", how) for how in ("--ros", "--runs=1"))
    assert live["carve"]["mean_requests"] == direct["carve"]["mean_requests"] > 0
    assert live["carve"]["mean_delay_s"] == pytest.approx(direct["carve"]["mean_delay_s"], abs=0.5)
