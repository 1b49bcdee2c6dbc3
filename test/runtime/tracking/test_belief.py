"""A tracker is believed as far as it has shown."""

import math
from dataclasses import replace

import numpy as np
import pytest

from carve_ros import Agent, Config, Cycle, load_config
from carve_ros.io.wire import records
from support.maps import OsmFile
from support.rig import each_profile
from support.rolling import roll
from support.scenes import car, crossing_car, scene_of, straight_ego

ROAD = [(-300, 0), (900, 0)]
TWO_LANES = OsmFile().lanelet(1, ROAD).lanelet(2, [(-300, 3.5), (900, 3.5)]).index()
ZEBRA = OsmFile().lanelet(1, ROAD).lanelet(2, [(0, -2), (0, 6)], subtype="crosswalk").index()


def small(x, y, yaw=0.0, speed=0.0, kind="unknown", name="u"):
    return Agent(name, kind, x, y, yaw, speed, 0.6, 0.6)


def blurred(real, seed):
    """With 0.15 m, 1.1 degrees and 0.3 m/s of noise, which has a memory of 0.5 s."""
    rng, errors, kept = np.random.default_rng(seed), {}, math.exp(-0.2)

    def one(agent):
        before = errors.get(agent.id, rng.normal(size=4))
        errors[agent.id] = kept * before + math.sqrt(1 - kept**2) * rng.normal(size=4)
        x, y, yaw, speed = errors[agent.id] * (0.15, 0.15, 0.02, 0.3)
        return replace(
            agent, x=agent.x + x, y=agent.y + y, yaw=agent.yaw + yaw, speed=agent.speed + speed
        )

    return lambda t: list(map(one, real(t)))


@each_profile
@pytest.mark.parametrize("frames", [2, 3])
@pytest.mark.parametrize("kind", ["unknown", "pedestrian", "car"])
def test_a_ghost_costs_little_speed(profile, frames, kind):
    ghost = [small(30, 0, kind=kind)]
    run = roll(profile, 0, 10, 5, seen=lambda t: ghost * (0.95 < t < 0.95 + frames / 10))
    assert 7.5 < run.speed.min() < 10


@pytest.mark.parametrize(
    ("kind", "frames", "cycles"), [("unknown", 4, 3), ("pedestrian", 7, 17), ("unknown", 80, 50)]
)
def test_a_lost_track_is_remembered_in_proportion(kind, frames, cycles):
    cycle, ego = Cycle(Config()), straight_ego()
    scenes = [scene_of(ego), *[scene_of(ego, small(0, 0, kind=kind))] * frames]
    steps = enumerate([*scenes, *[scene_of(ego)] * 60])
    assert sum(bool(cycle.step(n / 10, s).carryover.vanished) for n, s in steps) == cycles


@each_profile
def test_a_stray_cluster_on_the_car_ahead_moves_with_it(profile):
    def lead(t):
        return [car(30 + 10 * t, 0, 0, 10)]

    run = roll(
        profile, 0, 10, 4, lead, lambda t: lead(t) + [small(28.5 + 10 * t, 0.3)] * (1 < t < 1.4)
    )
    assert run.advice == {"proceed"}


@each_profile
def test_a_thing_that_falls_from_the_car_ahead_is_stopped_for(profile):
    def real(t):
        return [car(30 + 10 * t, 0, 0, 10)] + [small(39, 0)] * (t > 0.95)

    run = roll(profile, 0, 10, 7, real)
    assert run.gap_m > 0.3 and run.decisions[11].certificate.binding_rule == "collision"


@each_profile
@pytest.mark.parametrize("pace", [1.0, 1.5, 4.0])
def test_an_object_that_crosses_with_a_twist_of_zero_is_not_hit(profile, pace):
    run = roll(profile, 0, 10, 8, lambda t: [small(45, pace * (t - 4.3), yaw=0.4)])
    assert run.gap_m > 0.3
    assert run.decisions[10].carryover.motions == {"u": pytest.approx((math.pi / 2, pace), 1e-3)}


@each_profile
def test_a_box_that_grows_or_jumps_once_has_not_moved(profile):
    def hedge(t):
        return [
            Agent("h", "unknown", 30, -4 - t, math.pi / 2, 0, 2 + 2 * t, 1),
            small(40, -3 - (t > 1)),
        ]

    assert not any(d.carryover.motions for d in roll(profile, 0, 10, 2, hedge).decisions)


@each_profile
@pytest.mark.parametrize("seed", range(3))
def test_a_wavering_heading_is_no_drift(profile, seed):
    def trucks(t):
        return [Agent(f"t{n}", "truck", 40 + 60 * n + 23 * t, 0, 0, 23, 16, 2.55) for n in range(2)]

    assert roll(profile, 0, 33, 11, trucks, blurred(trucks, seed), map=TWO_LANES, y=3.5).braking < 3


@each_profile
@pytest.mark.parametrize("seed", range(3))
def test_noise_does_not_hide_a_real_cut_in(profile, seed):
    def truck(t):
        y = min(max(t - 2, 0), 3.5)
        return [Agent("t", "truck", 75 + 23 * t, y, (0 < y < 3.5) / 23, 23, 16, 2.55)]

    assert roll(profile, 0, 31, 11, truck, blurred(truck, seed), map=TWO_LANES, y=3.5).gap_m > 0.3


@each_profile
@pytest.mark.parametrize("seed", range(3))
def test_somebody_who_walks_past_a_crosswalk_causes_no_hard_braking(profile, seed):
    def walker(t):
        return [small(1.4 * t - 6, -3, 0, 1.4, "pedestrian")]

    assert roll(profile, -60, 12, 8, walker, blurred(walker, seed), map=ZEBRA).braking < 3


@each_profile
def test_a_parked_car_that_rolls_out_is_in_conflict(profile):
    rolling = scene_of(straight_ego(), car(0, -2.9, math.radians(8), 1.0), map=TWO_LANES)
    parked = scene_of(straight_ego(), car(0, -2.9, math.radians(8), 0.0), map=TWO_LANES)
    decisions = [roll_once(profile, scene) for scene in (rolling, parked)]
    assert [bool(decision.certificate.margins) for decision in decisions] == [True, False]


def roll_once(profile, scene):
    return Cycle(load_config(profile)).step(0.0, scene)


@each_profile
@pytest.mark.parametrize("every_s", [0.3, 1.5])
def test_new_ids_do_not_renew_the_wait_for_a_bystander(profile, every_s):
    def bystander(t):
        return [small(0, -3, t, kind="pedestrian", name=f"p{int(t / every_s)}")]

    run = roll(profile, -30, 8, 16, bystander, map=ZEBRA)
    assert run.speed.min() < 0.5 and run.x[-1] > 10


def test_two_vehicles_that_swap_ids_keep_their_own_histories():
    cycle = Cycle(Config())
    for step in range(8):
        names = "ab" if step < 6 else "ba"
        braking = crossing_car(60 - step, 10 - 0.3 * step, name=names[0])
        steady = crossing_car(60 - step / 2, 5, at_x=20, name=names[1])
        decision = cycle.step(step / 10, scene_of(straight_ego(), braking, steady))
    assert decision.carryover.accelerations == {"b": -3.0}


def test_a_vehicle_that_is_lost_in_its_turn_keeps_turning():
    bend = [(10 * math.sin(a) - 10, 10 * math.cos(a) + 5) for a in np.linspace(0, math.pi / 2, 12)]
    osm = OsmFile().lanelet(1, ROAD).lanelet(2, [(-60, 15), (-10, 15)])
    road = osm.lanelet(3, bend, (0, -90)).lanelet(4, [(0, 5), (0, -60)]).index()
    cycle, ego = Cycle(Config()), straight_ego(-35)
    cycle.step(0.0, scene_of(ego, car(-11, 15, 0, 5), map=road))
    decisions = [cycle.step(step / 10, scene_of(ego, map=road)) for step in range(1, 10)]
    assert decisions[-1].carryover.vanished[0].yaw < -0.2
    assert decisions[-1].certificate.binding_rule == "collision"


@each_profile
@pytest.mark.parametrize(("rate", "kept"), [(2.0, {"b": 2.0}), (-2.0, {})])
def test_a_crossing_car_that_is_lost_keeps_only_the_worse_change_of_speed(profile, rate, kept):
    cycle, ego = Cycle(load_config(profile)), straight_ego()
    for t in np.arange(8) / 10:
        cycle.step(t, scene_of(ego, crossing_car(40 - 8 * t - rate * t * t / 2, 8 + rate * t)))
    carryover = cycle.step(0.8, scene_of(ego)).carryover
    assert carryover.vanished[0].speed == pytest.approx(8 + 0.7 * rate)
    assert carryover.accelerations == kept


def test_somebody_who_is_lost_beside_a_crosswalk_walks_on_along_the_pavement():
    cycle, ego = Cycle(Config()), straight_ego()
    cycle.step(0.0, scene_of(ego, small(-1, -3, 0, 1.4, "pedestrian"), map=ZEBRA))
    (lost,) = cycle.step(0.5, scene_of(ego, map=ZEBRA)).carryover.vanished
    assert (lost.x, lost.y) == pytest.approx((-0.3, -3))


def test_what_was_believed_is_published_with_the_certificate():
    decision = roll("default", 0, 10, 1, lambda t: [small(45, 1.5 * t - 6)]).decisions[-1]
    data = records.encode_certificate(records.Record(records.CycleId("", 0), 0, "", decision))
    assert records.decode_certificate(data).decision.carryover.motions == {"u": (1.5708, 1.5)}


@pytest.mark.parametrize("seed", range(3))
def test_the_heading_of_a_noisy_walker_with_no_twist_settles(seed):
    def walker(t):
        return [small(45, 8 + 1.4 * t, kind="pedestrian")]

    noisy = blurred(walker, seed)
    run = roll("default", 0, 5, 6, walker, lambda t: [replace(a, speed=0.0) for a in noisy(t)])
    motions = [decision.carryover.motions for decision in run.decisions[20:]]
    assert np.std([motion["u"][0] for motion in motions if motion]) < 0.1


def walking_off(x, y, from_s):
    """Somebody who stands, and then speeds up at 1.5 m/s^2 to cross the road at 1.5 m/s."""

    def at(t):
        walked_s = max(t - from_s, 0.0)
        speed = min(1.5 * walked_s, 1.5)
        gone = speed**2 / 3 + 1.5 * max(walked_s - 1, 0.0)
        return [small(x, y - math.copysign(gone, y), -math.copysign(1.571, y), speed, "pedestrian")]

    return at


def missed(real, from_s, to_s):
    return lambda t: real(t) * (not from_s - 0.05 < t < to_s - 0.05)


@each_profile
@pytest.mark.parametrize("from_s", [3.4, 3.6])
def test_somebody_who_is_lost_while_setting_off_is_not_hit(profile, from_s):
    person = walking_off(70, -3.5, 3.0)
    assert roll(profile, 0, 12, 9, person, missed(person, from_s, from_s + 0.5)).gap_m > 0.3


@each_profile
def test_a_lost_cyclist_still_caps_the_speed(profile):
    def cyclist(t):
        return [Agent("b", "bicycle", 40 + 5 * t, -2.0, 0.0, 5.0, 1.8, 0.6)]

    always, once_lost = (roll(profile, 0, 12, 6, cyclist, s) for s in (None, missed(cyclist, 4, 5)))
    assert always.speed.min() < 8
    assert once_lost.speed == pytest.approx(always.speed, abs=0.3)


@each_profile
def test_dropouts_do_not_renew_the_wait_for_a_bystander(profile):
    def bystander(t):
        return [small(0, -3, kind="pedestrian")]

    run = roll(profile, -30, 8, 16, bystander, lambda t: bystander(t) * (t % 1 < 0.75), map=ZEBRA)
    assert np.count_nonzero(np.diff(run.speed < 0.5)) == 2
    assert np.diff(run.speed[run.speed.argmin() :]).min() >= 0


@each_profile
def test_one_cycle_that_looks_safe_does_not_end_a_hard_stop_for_a_person(profile):
    def person(t):
        return [small(50, -3 + 1.2 * (t - 2), math.pi / 2, 1.2, "pedestrian")] * (t >= 1.5)

    def once_far(t):
        return [replace(one, y=-5.0, speed=0.5) if t == 2.4 else one for one in person(t)]

    certificate = roll(profile, 0, 12, 2.5, person, once_far).decisions[24].certificate
    assert certificate.category == "satisfied"
    assert certificate.fallback.action.kind == "stop"


@each_profile
def test_one_cycle_that_looks_safe_ends_a_hard_stop_for_a_vehicle(profile):
    run = roll(profile, 0, 12, 2.5, lambda t: [car(50, 2.9 * (t == 2.4), 0, 0)] * (t >= 1.5))
    before, now = (decision.certificate.fallback.action for decision in run.decisions[23:])
    assert np.interp(1.0, *before.trajectory[:, (0, 4)].T) < run.speed[23] - 2.5
    assert now.kind == "ego_repair"
